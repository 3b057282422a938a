"""The GRC definitions and the example flowgraphs."""

import os
import re
import shutil
import subprocess
import sys

import pytest
import yaml
from gnuradio.ftnslp.cli.companion import companion_environment
from gnuradio.ftnslp.io.link_file import LINK_KEYS
from support import ROOT, command

DEFINITIONS = [yaml.safe_load(path.read_text()) for path in sorted(ROOT.glob("grc/*.yml"))]


def compiled(name, folder):
    command("grc", ROOT / "examples" / f"{name}.grc", "--compile", folder)
    return folder / f"{name}.py"


def python(*arguments, cwd, prefix=()):
    done = subprocess.run(
        [*prefix, sys.executable, *arguments],
        cwd=cwd,
        env=companion_environment(),
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def xvfb():
    if not shutil.which("xvfb-run"):
        pytest.skip("xvfb-run is not installed")
    return "xvfb-run", "-a", f"--server-num={100 + os.getpid() % 5000}"


def under_qt(program, cwd):
    training = "from PyQt5 import Qt\napp = Qt.QApplication([])\n"
    closing = "\nimport os, sys\nsys.stdout.flush()\nos._exit(0)"  # Qt's teardown order is not ours
    return python("-c", training + program + closing, cwd=cwd, prefix=xvfb())


def error_rates(report):
    symbols, rates = re.search(
        r"(\d+) symbols per user, symbol error rates ([-+.e\d ]+)", report
    ).groups()
    assert symbols == "64000"
    return [float(rate) for rate in rates.split()]


def test_headless_loopback(tmp_path):
    assert max(error_rates(python(compiled("loopback", tmp_path), cwd=tmp_path))) < 1e-3


def test_transmit_to_file_then_receive(tmp_path):
    python(compiled("transmit_to_file", tmp_path), cwd=tmp_path)
    byte_error_rates = error_rates(python(compiled("receive_from_file", tmp_path), cwd=tmp_path))
    assert max(byte_error_rates) < 1e-3


def test_qt_loopback_follows_its_sliders(tmp_path):
    compiled("loopback_qt", tmp_path)
    program = """
from loopback_qt import loopback_qt
graph = loopback_qt()
graph.start()
graph.show()
def error_rate(symbols):
    errors, start = graph.meter.errors()[0], graph.meter.symbols()
    while graph.meter.symbols() < start + symbols:
        app.processEvents()
        Qt.QThread.msleep(20)
    return (graph.meter.errors()[0] - errors) / (graph.meter.symbols() - start)
rates = [error_rate(30000)]
for slide in (lambda: graph.set_sinr_db(3), lambda: graph.set_noise_db(-15)):
    slide()
    error_rate(350000)  # what the buffers hold
    rates.append(error_rate(30000))
graph.stop()
graph.wait()
print(*rates)
"""
    clean, weak, quiet = map(float, under_qt(program, tmp_path).split()[-3:])
    assert clean < 1e-3 and weak > 0.05 and quiet < 1e-3


def test_the_closed_loop_example_delivers_packets(tmp_path):
    compiled("closed_loop_qt", tmp_path)
    program = """
from closed_loop_qt import closed_loop_qt
graph = closed_loop_qt()
graph.start()
graph.show()
while min(graph.receiver0.decoder.delivered(), graph.receiver1.decoder.delivered()) < 30:
    app.processEvents()
    Qt.QThread.msleep(20)
graph.set_snr_db(15)
graph.set_doppler_hz(3)
while not graph.history.past.any(axis=1).all():
    app.processEvents()
    Qt.QThread.msleep(20)
graph.stop()
graph.wait()
print(graph.receiver0.decoder.lost(), graph.receiver1.decoder.lost())
"""
    assert under_qt(program, tmp_path).split()[-2:] == ["0", "0"]


@pytest.mark.parametrize("name", ["loopback_qt", "closed_loop_qt"])
def test_the_qt_examples_open_whole_and_close_quietly(name, tmp_path):
    compiled(name, tmp_path)
    program = f"""
from PyQt5 import Qt
import {name} as example
def look(graph):
    bars = graph.top_scroll.horizontalScrollBar(), graph.top_scroll.verticalScrollBar()
    print("hidden", sum(bar.maximum() for bar in bars), flush=True)
    graph.close()
class Watched(example.{name}):
    def show(self):
        super().show()
        Qt.QTimer.singleShot(2000, lambda: look(self))
import sys
sys.stderr = sys.stdout
example.main(Watched)
"""
    said = python("-c", program, cwd=tmp_path, prefix=xvfb())
    assert "hidden 0" in said and "Traceback" not in said


@pytest.mark.parametrize("name", ["usrp_transmitter_2", "usrp_transmitter_4", "usrp_receiver"])
def test_usrp_examples_compile_and_need_a_frequency(name, tmp_path):
    compiled(name, tmp_path)
    program = f"""
from gnuradio import uhd
uhd.usrp_sink = uhd.usrp_source = None  # nothing here may open a device
import {name}
try:
    {name}.{name}(feedback="inproc://feedback")
except ValueError as error:
    print(error)
"""
    assert "needs a frequency and a gain" in python("-c", program, cwd=tmp_path)


def test_variables_may_be_named_as_the_settings_and_any_may_change(tmp_path):
    graph = yaml.safe_load((ROOT / "examples/loopback.grc").read_text())
    link = next(each for each in graph["blocks"] if each["name"] == "link")
    (definition,) = (each for each in DEFINITIONS if each["id"] == "variable_ftnslp_link")
    for parameter in definition["parameters"]:
        name, value = parameter["id"], {"value": str(parameter["default"])}
        if parameter["dtype"] != "enum" and name != "fec":  # Companion keeps that name for gr-fec
            link["parameters"][name] = name
            graph["blocks"].append({**link, "name": name, "id": "variable", "parameters": value})
    (tmp_path / "named.grc").write_text(yaml.safe_dump(graph))
    command("grc", tmp_path / "named.grc", "--compile", tmp_path)
    program = """
from loopback import loopback
graph = loopback()
for alpha in (0.9, 5):
    graph.set_alpha(alpha)
graph.set_noise_variance(0.25)
print("now", graph.link.alpha, graph.channel.link.noise_variance)
"""
    said = python("-c", program, cwd=tmp_path)
    assert "now 0.8 0.25" in said
    assert said.count("needs a restart") == said.count("alpha cannot change") == 1


def test_every_parameter_that_a_variable_can_give_has_a_callback():
    for definition in DEFINITIONS:
        callbacks = "".join(definition["templates"]["callbacks"])
        for each in definition["parameters"]:
            assert each["dtype"] == "enum" or f"${{{each['id']}}}" in callbacks, definition["id"]


def test_the_link_block_has_every_setting():
    (link,) = (each for each in DEFINITIONS if each["id"] == "variable_ftnslp_link")
    names = [parameter["id"] for parameter in link["parameters"]]
    of_presets = ("preset", "packet_mcs", "packet_nyquist_period")
    assert tuple(name for name in names if name not in of_presets) == LINK_KEYS


def test_every_definition_builds_its_block_with_its_ports(tmp_path):
    program = """
from gnuradio import ftnslp, gr
from gnuradio.grc.core.platform import Platform
platform = Platform(version=gr.version(), prefs=gr.prefs())
platform.build_library()
graph = platform.make_flow_graph()
from gnuradio.ftnslp.io.recordings.writer import RecordingWriter
RecordingWriter("recording", ftnslp.Link(), 1).close()
link = graph.new_block("variable_ftnslp_link")
for key, value in {"id": "link", "users": "3", "antennas": "5"}.items():
    link.params[key].set_value(value)
for key in platform.blocks:
    if key.startswith("ftnslp_"):
        block = graph.new_block(key)
        block.params["id"].set_value(key)
        if "file" in block.params and "channel" in block.params:
            block.params["channel"].set_value("'eva'")
        graph.rewrite()
        graph.rewrite()
        block.validate()
        assert all("not connected" in error for _, error in block.iter_error_messages()), key
        if key.startswith(("ftnslp_usrp", "ftnslp_soapy")):  # they would open a device
            continue
        made = eval(block.templates.render("make"), graph.namespace).to_basic_block()
        for ports, signature in (
            (block.active_sinks, made.input_signature()),
            (block.active_sources, made.output_signature()),
        ):
            assert sum(port.domain == "stream" for port in ports) == signature.max_streams(), key
        print("built", key)
link.params["users"].set_value("6")
graph.rewrite()
link.validate()
assert not link.is_valid()
"""
    assert python("-c", program, cwd=tmp_path).count("built ftnslp_") == len(DEFINITIONS) - 5
    assert all(each["documentation"] and each["asserts"] for each in DEFINITIONS)


@pytest.mark.parametrize("precoder", ["own", "ofdm"])
def test_the_precoder_is_a_parameter(tmp_path, precoder):
    graph = yaml.safe_load((ROOT / "examples/loopback.grc").read_text())
    for block in graph["blocks"]:
        if block["id"] in ("ftnslp_transmitter", "ftnslp_receiver"):
            block["parameters"]["precoder"] = repr(precoder)
        if block["id"] == "ftnslp_transmitter":
            block["parameters"]["own"] = f"{ROOT}/examples/my_precoder.py:Regularised"
        if block["name"] == "link":
            block["parameters"] |= {"padding": "'cyclic'", "subcarriers": "1000", "alpha": "1"}
    (tmp_path / "other.grc").write_text(yaml.safe_dump(graph))
    command("grc", tmp_path / "other.grc", "--compile", tmp_path)
    assert ("Regularised" in (tmp_path / "loopback.py").read_text()) == (precoder == "own")
    assert max(error_rates(python("loopback.py", cwd=tmp_path))) < 0.05


def test_the_flowgraph_in_the_guide_delivers_its_bytes(tmp_path):
    guide = (ROOT / "docs/how-to/flowgraphs.md").read_text()
    (program,) = re.findall(r"```python\n(.*?)```", guide, re.S)
    assert "All bytes arrived: True" in python("-c", program, cwd=tmp_path)


def test_the_packet_receiver_gives_bytes_with_its_symbol_output_off(tmp_path):
    states = {"state": "enabled"}
    parts = {
        "link": ("variable_ftnslp_link", {"preset": "packet"}),
        "silence": ("blocks_vector_source_x", {"vector": "[0] * 9000", "repeat": "False"}),
        "receiver": ("ftnslp_packet_receiver", {"stream": "True"}),
        "sink": ("blocks_file_sink", {"type": "byte", "file": "received"}),
    }
    options = {"id": "graph", "generate_options": "no_gui", "run_options": "run"}
    graph = {
        "options": {"parameters": options, "states": states},
        "blocks": [
            {"name": name, "id": kind, "parameters": parameters, "states": states}
            for name, (kind, parameters) in parts.items()
        ],
        "connections": [["silence", "0", "receiver", "0"], ["receiver", "1", "sink", "0"]],
        "metadata": {"file_format": 1},
    }
    (tmp_path / "graph.grc").write_text(yaml.safe_dump(graph))
    command("grc", tmp_path / "graph.grc", "--compile", tmp_path)
    python("graph.py", cwd=tmp_path)
    assert (tmp_path / "received").read_bytes() == b""
