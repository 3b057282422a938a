"""Recordings as other programs write them."""

import json

import numpy as np
import pytest
from gnuradio import blocks, ftnslp, gr
from gnuradio.ftnslp.channels.profiles import complex_normal
from gnuradio.ftnslp.io.recordings.reader import Recording
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import wavfile
from support import command

SAMPLES = (0.15 * complex_normal(np.random.default_rng(0), (3000,))).astype(np.complex64)
PARTS = SAMPLES.view(np.float32)
STORED = {
    "cf32": PARTS,
    "cf64": PARTS.astype(float),
    "ci16": (PARTS * 2**15).round().astype("<i2"),
    "ci8": (PARTS * 128).round().astype("i1"),
    "cu8": (PARTS * 128 + 128).round().astype("u1"),
}


def assert_holds_the_samples(recording):
    np.testing.assert_allclose(recording.read(7, 10**6), SAMPLES[None, 7:], atol=0.006)


@pytest.mark.parametrize("kind", STORED)
def test_raw_files_of_any_name(tmp_path, kind):
    for name in ("samples", "a.dat", f"a.{kind.upper()}"):
        STORED[kind].tofile(tmp_path / name)
    assert_holds_the_samples(Recording(tmp_path / "samples", raw_type=kind))
    assert_holds_the_samples(Recording(tmp_path / f"a.{kind.upper()}"))
    assert not Recording(tmp_path / "a.dat", raw_type=kind).type_doubt()
    other = "ci16" if kind == "cf32" else None
    assert Recording(tmp_path / "a.dat", raw_type=other).type_doubt().endswith(f"--raw-type {kind}")


@pytest.mark.parametrize("kind", ["cf32", "cf64", "ci16", "cu8"])
def test_iq_wav(tmp_path, kind):
    wavfile.write(path := tmp_path / "A.WAV", 2_000_000, STORED[kind].reshape(-1, 2))
    assert_holds_the_samples(Recording(path))
    assert Recording(path).settings == {"sample_rate": 2e6}
    path.write_bytes(path.read_bytes()[:-1600])
    with pytest.warns(ftnslp.LinkWarning, match="truncated"):
        Recording(path)


def test_bad_recordings_name_the_cause(tmp_path):
    wavfile.write(tmp_path / "mono.wav", 8000, PARTS)
    wavfile.write(tmp_path / "iq.wav", 8000, PARTS.reshape(-1, 2))
    PARTS.tofile(tmp_path / "a.dat")
    for name, kind, cause in [
        ("mono.wav", None, "needs two, for I and Q"),
        ("iq.wav", "ci16", "header says cf32"),
        ("a.dat", "ci12", "unknown --raw-type"),
    ]:
        with pytest.raises(ValueError, match=cause):
            Recording(tmp_path / name, raw_type=kind)


@pytest.mark.parametrize("detached", [False, True])
def test_the_file_meta_sink(tmp_path, detached):
    import pmt

    extra = pmt.dict_add(pmt.make_dict(), pmt.intern("rx_freq"), pmt.from_double(2.4e9))
    path = str(tmp_path / "a.bin")
    sink = blocks.file_meta_sink(8, path, 2e6, 1, blocks.GR_FILE_FLOAT, True, 700, extra, detached)
    graph = gr.top_block()
    graph.connect(blocks.vector_source_c(SAMPLES), sink)
    graph.run()
    sink.close()
    assert_holds_the_samples(Recording(path))
    assert Recording(path).settings == {"sample_rate": 2e6}


@settings(max_examples=25)
@given(st.dictionaries(st.integers(0, 2999), st.integers(0, 40), max_size=5), st.integers(0, 99))
def test_sigmf_with_a_header_in_any_capture(tmp_path_factory, headers, offset):
    folder, starts = tmp_path_factory.mktemp("sigmf"), sorted({0, *headers})
    pieces = zip(starts, np.split(SAMPLES, starts[1:]), strict=True)
    data = b"".join(b"\xff" * headers.get(start, 0) + each.tobytes() for start, each in pieces)
    captures = [
        {"core:sample_start": offset + start, "core:header_bytes": headers.get(start, 0)}
        for start in starts
    ]
    facts = {"core:datatype": "cf32_le", "core:offset": offset, "core:trailing_bytes": 3}
    (folder / "A.SIGMF-DATA").write_bytes(data + b"end")
    (folder / "A.SIGMF-META").write_text(json.dumps({"global": facts, "captures": captures}))
    for name in ("A", "A.SIGMF-META", "A.SIGMF-DATA"):
        assert_holds_the_samples(Recording(folder / name))


def test_rx_names_the_type_that_then_decodes(tmp_path):
    (tmp_path / "file").write_bytes(data := np.random.default_rng(0).bytes(500))
    link = "--users", 1, "--antennas", 1, "--radio", "file"
    command("tx", "file", *link, "--channel", "flat", "--path", "air.cf32", cwd=tmp_path)
    parts = np.fromfile(tmp_path / "air.cf32", np.float32)
    (parts / abs(parts).max() * 20000).astype("<i2").tofile(tmp_path / "usrp.dat")
    rx = "rx", *link, "--user", 0, "--path", "usrp.dat"
    assert "--raw-type ci16" in command(*rx, cwd=tmp_path, status=1).stderr
    command(*rx, "--raw-type", "ci16", cwd=tmp_path)
    assert (tmp_path / "user0.bin").read_bytes() == data
