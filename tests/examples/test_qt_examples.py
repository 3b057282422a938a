"""The Qt examples as a talk uses them: the precoder menu, the readings, and the layout."""

import json
import re
import runpy
import subprocess
import sys
import types

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio.ftnslp.cli.companion import companion_environment
from support import ROOT, command

EXAMPLES = ["closed_loop_qt", "loopback_qt"]
# Every wait is for a result, and not for a time, so that a slow machine only takes longer.
PROGRAM = """
import json, os, sys
from PyQt5 import Qt
import {name} as example
app = Qt.QApplication([])
graph = example.{name}()
example.snippets_main_after_init(graph)
graph.show()
def wait_until(condition):
    while not condition():
        app.processEvents()
        Qt.QThread.msleep(20)
def choose(name):
    menu = graph._precoder_combo_box
    menu.setCurrentIndex(menu.findText(f"({{name}})", Qt.Qt.MatchEndsWith))
def reading(number):
    return getattr(graph, f"_reading{{number}}_label").text()
{body}
graph.stop()
graph.wait()
print("RESULT", json.dumps(result), flush=True)
os._exit(0)  # the order in which Qt destroys its objects is not ours
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("qt")
    for name in EXAMPLES:
        command("grc", ROOT / "examples" / f"{name}.grc", "--compile", folder)
    return folder


def result_of(name, body, folder):
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM.format(name=name, body=body)],
        cwd=folder,
        env=companion_environment() | {"QT_QPA_PLATFORM": "offscreen"},
        capture_output=True,
        text=True,
        timeout=120,
    )
    said = done.stdout + done.stderr
    assert done.returncode == 0 and not re.search("Traceback|as it was|needs a restart", said), said
    return json.loads(re.search("RESULT (.*)", done.stdout)[1])


def values(reading):
    return re.findall("<b>(.*?)</b>", reading)


def test_the_loopbacks_menu_changes_the_power_and_the_error_rate(folder):
    body = """
from gnuradio.ftnslp.precoding.registry import scheme_for
graph.start()
result = {}
for name in ("slp", "ci-mmse", "rzf", "linear-zf"):
    choose(name)
    feed, kind = graph.transmitter._precoder._feed, scheme_for(graph.link, name)
    wait_until(lambda: type(feed._scheme) is kind)
    start = graph.history.nitems_read(0)
    wait_until(lambda: graph.history.nitems_read(0) > start + 6)  # the buffers, and one reading
    wait_until(lambda: [reading(each) for each in range(3)] == graph.history.readings)
    result[name] = [reading(each) for each in range(3)]
"""
    shown = result_of("loopback_qt", body, folder)
    rate = {name: float(values(texts[1])[0]) for name, texts in shown.items()}
    power = {name: float(values(texts[2])[0].removesuffix(" dB")) for name, texts in shown.items()}
    assert power["ci-mmse"] < power["slp"] < power["linear-zf"] - 3
    assert rate["slp"] < 2e-4 and 5e-4 < rate["rzf"] < 0.02 and 5e-4 < rate["linear-zf"] < 0.02


def test_the_closed_loop_delivers_and_shows_readings_with_each_precoder(folder):
    body = """
from gnuradio.ftnslp.precoding.registry import scheme_for
graph.start()
result, decoders = [], (graph.receiver0.decoder, graph.receiver1.decoder)
for name in ("linear-zf", "rzf", "ci-mmse", "slp"):
    choose(name)
    wait_until(lambda: graph.transmitter.transmitter.kind is scheme_for(graph.link, name))
    for user, decoder in enumerate(decoders):
        start = decoder.delivered()
        wait_until(lambda: decoder.delivered() > start + 50 and reading(user).count("%") == 2)
        result.append([reading(user), decoder.lost()])
"""
    shown = result_of("closed_loop_qt", body, folder)
    assert len(shown) == 8
    for reading, lost in shown:
        pattern = r"(QPSK|\d+QAM) \d+/\d+, \d+\.\d%, \d+\.\d%, \d+\.\d\d Mbit/s"
        assert re.fullmatch(pattern, ", ".join(values(reading))) and lost == 0


@pytest.mark.parametrize("name", EXAMPLES)
def test_constellations_are_square_in_any_window_and_legends_name_only_the_curves(name, folder):
    body = """
result = {"canvases": []}
for size in ((1280, 800), (1920, 1080), (1600, 600), (1100, 1000)):
    graph.resize(*size)
    for _ in range(30):  # each change of the layout takes one turn of the event loop
        app.processEvents()
    result["canvases"] += [(each.canvas.width(), each.canvas.height()) for each in graph.squares]
entries = [each for each in graph.findChildren(Qt.QWidget) if each.inherits("QwtLegendLabel")]
result["legends"] = [each.property("plainText") for each in entries if each.isVisible()]
"""
    shown = result_of(name, body, folder)
    assert all(abs(width - height) <= 2 and width > 150 for width, height in shown["canvases"])
    assert set(shown["legends"]) - {"New precoder"} == {"User 0", "User 1"}


def test_the_closed_loops_readings_and_plot_follow_from_the_statistics(folder):
    module = runpy.run_path(folder / "closed_loop_qt_history.py")
    clock = [0.0]
    fake_time = types.SimpleNamespace(monotonic=lambda: clock[0], sleep=lambda seconds: None)
    module["History"].work.__globals__["time"] = fake_time
    history, points = module["History"](), module["POINTS"]
    for mcs, evm, *totals in [
        ("16qam 3/4", 0.1, 25_000, 9, 1),
        ("16qam 3/4", 0.1, 50_000, 19, 1),
        ("qpsk 1/2", 0.4, 125_000, 57, 3),
    ]:
        stats = dict(zip(module["TOTALS"], totals, strict=True), user=1, mcs=mcs, evm=evm)
        history.count(pmt.to_pmt(stats))
    clock[0], outputs = 0.5, np.zeros((3, points))
    assert history.work([], outputs) == points
    assert values(history.readings[0]) == ["none", "-", "-", "0.00 Mbit/s"]
    assert values(history.readings[1]) == ["16QAM 3/4", "24.5%", "5.0%", "2.00 Mbit/s"]
    assert outputs[:2, -2:].tolist() == [[0, 0], [0, 2]]
    for _ in range(module["RECENT"]):  # the user is no longer served
        clock[0] += 0.5
        history.work([], outputs)
    assert history.readings[1] == history.readings[0]
    assert np.flatnonzero(outputs[1]).tolist() == [points - 1 - module["RECENT"]]


def test_a_change_of_precoder_is_marked_and_the_mark_scrolls_with_the_plot(folder):
    module = runpy.run_path(folder / "loopback_qt_history.py")
    graph, history, points = gr.top_block(), module["History"]("slp"), module["POINTS"]
    sinks = [blocks.vector_sink_f() for _ in range(4)]
    for user, rates in enumerate([[0.25, 0, 0.5], [0, 0, 0]]):
        graph.connect(blocks.vector_source_f(rates), (history, user))
    for port, sink in enumerate(sinks):
        graph.connect((history, port), sink)
    history.precoder = "rzf"
    graph.run()
    marks = [(*divmod(tag.offset, points), str(tag.value)) for tag in sinks[1].tags()]
    assert marks == [(plot, points - 1 - plot, "rzf") for plot in range(3)]
    assert sinks[2].data()[-3:] == pytest.approx([0.25, module["FLOOR"], 0.5])
