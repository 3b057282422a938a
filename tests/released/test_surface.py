"""Every name of every release is still there."""

import pytest
from support import ROOT
from surface import surface


@pytest.mark.parametrize("listed", sorted(ROOT.glob("tests/released/*/surface.txt")), ids=str)
def test_every_released_name_argument_flag_and_parameter_is_still_there(listed):
    assert not set(listed.read_text().splitlines()) - set(surface(ROOT))
