"""A preset means the same link in Python, in a file and in the commands."""

import pytest
from gnuradio import ftnslp
from gnuradio.ftnslp.io.link_file import link_table
from support import command, command_json


def test_paper_is_what_link_gives():
    assert ftnslp.Link.preset("paper") == ftnslp.Link()


@pytest.mark.parametrize("changes", [{}, {"constellation": "16qam"}, {"target_sinr_db": [3, 6]}])
def test_packet_is_what_transfer_sends(changes, tmp_path):
    (tmp_path / "a").write_bytes(b"a")
    flags = [f"--{key.replace('_', '-')}={str(each).strip('[]')}" for key, each in changes.items()]
    sent = command_json("transfer", "a", "a", *flags, "--out", "got", cwd=tmp_path)["link"]
    assert sent == link_table(ftnslp.Link.preset("packet", users=2, antennas=2, **changes))
    assert sent["adaptive"] == (not changes)


@pytest.mark.parametrize("name", ["paper", "packet"])
def test_a_flag_and_a_key_give_the_same_link(name, tmp_path):
    (path := tmp_path / "link.toml").write_text(f"preset = {name}\nalpha = 0.9")
    link = ftnslp.Link.preset(name, alpha=0.9)
    assert ftnslp.load_link(path) == link
    for flags in (["--config", path], ["--preset", name, "--alpha", 0.9]):
        assert command_json("loopback", "--blocks", 2, *flags)["link"] == link_table(link)


def test_what_does_not_go_with_a_preset_is_named():
    with pytest.raises(ValueError, match='unknown preset "pakcet": did you mean "packet"'):
        ftnslp.Link.preset("pakcet")
    said = command("loopback", "--preset", "paper", "--padding", "cyclic", status=2).stderr
    assert 'the preset "paper" has padding = "zero"' in said
    said = command("loopback", "--preset", "paper", "--precoder", "rzf", status=2).stderr
    assert 'the precoder "rzf" needs padding = "cyclic", but the preset "paper"' in said


def test_loopback_names_the_constellation_that_it_sends():
    assert ", qpsk, " in command("loopback", "--preset", "packet", "--blocks", 2).stdout
