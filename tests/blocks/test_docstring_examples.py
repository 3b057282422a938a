"""The examples in the docstrings of the blocks' public functions."""

import doctest
import inspect

import pytest
from gnuradio.ftnslp import blocks

FUNCTIONS = [name for name in blocks.__all__ if inspect.isfunction(getattr(blocks, name))]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_example_prints_what_it_shows(name):
    examples = doctest.DocTestParser().get_doctest(getattr(blocks, name).__doc__, {}, name, "", 0)
    result = doctest.DocTestRunner(verbose=False).run(examples)
    assert result.attempted and not result.failed
