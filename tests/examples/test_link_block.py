"""The presets of Companion's Link block, through Companion's own compiler."""

import importlib.util

import pytest
import yaml
from gnuradio import ftnslp, gr
from gnuradio.grc.core.platform import Platform
from support import ROOT, command

# For every field, a value that is not its default. Together they make a valid link of each kind.
CHANGES = {
    "users": 3,
    "antennas": 5,
    "subcarriers": 48,
    "alpha": 0.9,
    "beta": 0.95,
    "rolloff": 0.3,
    "constellation": "8psk",
    "target_sinr_db": 15.0,
    "noise_variance": 0.5,
    "padding": "cyclic",
    "guard": 9,
    "delay": 4,
    "lookahead": 8,
    "nyquist_period": 2e-6,
    "packet_nyquist_period": 4e-6,
    "sample_rate": 2e6,
    "power_limit_db": 25.0,
    "expected_csi_error_db": -20.0,
    "work_budget": 50,
    "tolerance_db": 0.2,
    "papr_db": 7.0,
    "transmit_snr_db": 18.0,
    "frame_symbols": 8192,
    "sounding_taps": 96,
    "peak_backoff_db": 4.0,
    "fec": True,
    "adaptive": True,
    "frame_version": 2,
}
FIELDS = {name: repr(value) for name, value in CHANGES.items()}
MCS = {"constellation", "fec", "target_sinr_db", "noise_variance"}
FIXED_BY_BOTH = {"padding", "lookahead", "adaptive", "frame_version"}
NOT_IN_PAPER = FIXED_BY_BOTH | {"packet_nyquist_period", "tolerance_db", "papr_db"}
NOT_IN_PACKET = FIXED_BY_BOTH | {"subcarriers", "nyquist_period", "frame_symbols"}
NOT_IN_PACKET |= {"guard", "delay", "work_budget", "transmit_snr_db"}
HIDDEN = {
    ("custom", "adaptive"): {"packet_nyquist_period"},
    ("custom", "fixed"): {"packet_nyquist_period"},
    ("paper", "adaptive"): NOT_IN_PAPER,
    ("paper", "fixed"): NOT_IN_PAPER,
    ("packet", "adaptive"): NOT_IN_PACKET | MCS,
    ("packet", "fixed"): NOT_IN_PACKET,
}


@pytest.fixture(scope="module")
def platform():
    platform = Platform(
        version=gr.version(), version_parts=gr.version().split(".")[:3], prefs=gr.prefs()
    )
    platform.build_library([*platform.config.block_paths, str(ROOT / "grc")])
    return platform


def write_flowgraph(folder, fields, **variables):
    blocks = [("link", "variable_ftnslp_link", fields)]
    blocks += [(name, "variable", {"value": value}) for name, value in variables.items()]
    states = {"state": "enabled"}
    graph = {
        "options": {"parameters": {"id": "graph", "generate_options": "no_gui"}, "states": states},
        "blocks": [
            {"name": name, "id": kind, "parameters": parameters, "states": states}
            for name, kind, parameters in blocks
        ],
        "connections": [],
        "metadata": {"file_format": 1},
    }
    (path := folder / "graph.grc").write_text(yaml.safe_dump(graph))
    return path


def instance_of(program):
    spec = importlib.util.spec_from_file_location("graph", program)
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module.graph()


@pytest.fixture
def build(platform, tmp_path):
    """Gives the block as the editor has it, and the generated flowgraph, whose links must agree."""

    def built(fields, **variables):
        path = write_flowgraph(tmp_path, fields, **variables)
        edited, program = platform.load_and_generate_flow_graph(str(path), str(tmp_path))
        graph = instance_of(program)
        assert edited.namespace["link"] == graph.link
        return edited.get_block("link"), graph

    return built


def test_a_flowgraph_that_names_no_preset_keeps_the_released_defaults(build):
    _, graph = build({})
    assert graph.link == ftnslp.Link(users=2, antennas=2, lookahead="auto")


@pytest.mark.parametrize("preset", ["paper", "packet"])
def test_grcc_gives_the_preset_for_the_blocks_two_users(preset, tmp_path):
    command("grc", write_flowgraph(tmp_path, {"preset": preset}), "--compile", tmp_path)
    link = instance_of(tmp_path / "graph.py").link
    assert link == ftnslp.Link.preset(preset, users=2, antennas=2)


def test_a_fixed_mcs_turns_adaptation_off_even_with_the_default_constellation(build):
    _, graph = build({"preset": "packet", "packet_mcs": "fixed"})
    assert graph.link == ftnslp.Link.preset("packet", users=2, antennas=2, adaptive=False)


@pytest.mark.parametrize(("preset", "mcs"), HIDDEN)
def test_exactly_the_fields_that_are_shown_reach_the_link(build, preset, mcs):
    block, graph = build(FIELDS | {"preset": preset, "packet_mcs": mcs})
    assert set(block.params) - set(FIELDS) == {"id", "comment", "preset", "packet_mcs"}
    assert {name for name in FIELDS if block.params[name].hide == "all"} == HIDDEN[preset, mcs]
    assert (block.params["packet_mcs"].hide == "all") == (preset != "packet")
    shown = {
        name.removeprefix("packet_"): value
        for name, value in CHANGES.items()
        if name not in HIDDEN[preset, mcs]
    }
    expected = ftnslp.Link(**shown) if preset == "custom" else ftnslp.Link.preset(preset, **shown)
    assert graph.link == expected


@pytest.mark.parametrize(("preset", "mcs"), HIDDEN)
def test_a_value_out_of_range_in_a_hidden_field_is_no_error(build, preset, mcs):
    block, _ = build(
        dict.fromkeys(HIDDEN[preset, mcs], "-1") | {"preset": preset, "packet_mcs": mcs}
    )
    assert block.is_valid()


@pytest.mark.parametrize(("preset", "mcs"), HIDDEN)
def test_a_variable_changes_the_link_only_through_fields_that_are_shown(build, preset, mcs):
    live = ["target_sinr_db", "noise_variance", "power_limit_db", "papr_db", "transmit_snr_db"]
    fields = FIELDS | dict.fromkeys(live, "slider") | {"preset": preset, "packet_mcs": mcs}
    _, graph = build(fields, slider="10")
    before = graph.link
    graph.set_slider(11)
    assert graph.link == before.replace(**dict.fromkeys(set(live) - HIDDEN[preset, mcs], 11))


@pytest.mark.parametrize(
    ("example", "users", "antennas", "nyquist_period"),
    [
        ("ip_tunnel", 1, 2, 5e-6),
        ("usrp_receiver", 2, 2, 1.25e-6),
        ("usrp_transmitter_2", 2, 2, 1.25e-6),
        ("usrp_transmitter_4", 4, 4, 1.25e-6),
    ],
)
def test_the_packet_examples_have_the_packet_link(
    platform, example, users, antennas, nyquist_period
):
    graph = platform.make_flow_graph(str(ROOT / "examples" / f"{example}.grc"))
    graph.rewrite()
    assert graph.namespace["link"] == ftnslp.Link.preset(
        "packet", users=users, antennas=antennas, nyquist_period=nyquist_period
    )
