"""CSI files, link files and recordings, as people and other programs save them."""

import json
import pickle
import tarfile

import h5py
import numpy as np
import pytest
from gnuradio import ftnslp
from gnuradio.ftnslp.channels.profiles import complex_normal
from gnuradio.ftnslp.io.recordings.reader import Recording
from gnuradio.ftnslp.io.recordings.writer import RecordingWriter
from scipy.io import savemat
from support import command, command_json

VALUES = complex_normal(np.random.default_rng(0), (3, 2, 2, 5)).round(4)
AXES = {
    "taps": {},
    "paths": {"delays": np.array([0, 30, 70, 90, 410]) * 1e-9},
    "response": {"freq_hz": np.array([-8e6, -3e6, 1e6, 2e6, 8e6])},
}


def save_v73(path, variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            value = np.atleast_2d(value).T
            if np.iscomplexobj(value):
                value = np.rec.fromarrays([value.real, value.imag], names="real,imag")
            file.create_dataset(name, data=value).attrs["MATLAB_class"] = np.bytes_("double")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def csv_text(values=VALUES[0], first=0, cell="{0.real},{0.imag}", header="real,imag"):
    rows = [
        ",".join([*(str(i + first) for i in index), cell.format(values[index])])
        for index in np.ndindex(values.shape)
    ]
    return "\n".join([f"user,antenna,tap,{header}", *rows]) + "\n"


def save_csv(path, variables):
    values = variables.pop("H").reshape(-1, 2, 2, 5)
    (name, axis), *_ = *variables.items(), ("tap", range(5))
    rows = [
        f"{s},{k},{n},{axis[i]},{values[s, k, n, i]}" for s, k, n, i in np.ndindex(values.shape)
    ]
    path.write_text("\n".join([f"snapshot,user,antenna,{name},value", *rows[::-1]]))


WRITERS = {
    "a.npz": lambda path, variables: np.savez(path, **variables, note="text is passed over"),
    "v5.mat": savemat,
    "struct.mat": lambda path, variables: savemat(path, {"channel": variables}),
    "v73.mat": save_v73,
    "a.csv": save_csv,
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("kind", AXES)
@pytest.mark.parametrize("values", [VALUES, VALUES[0]])
def test_the_same_channel_from_every_format(tmp_path, name, kind, values):
    WRITERS[name](tmp_path / name, {"H": values, **AXES[kind]})
    csi = ftnslp.load_csi(tmp_path / name)
    assert csi.kind == kind
    np.testing.assert_array_equal(csi.values, values.reshape(-1, 2, 2, 5))
    for axis in AXES[kind].values():
        np.testing.assert_array_equal(csi.delays if kind == "paths" else csi.frequencies, axis)


@pytest.mark.parametrize("save", [savemat, save_v73])
def test_matlabs_dropped_and_reordered_axes(tmp_path, save):
    def read(variables, **hints):
        save(tmp_path / "a.mat", variables)
        return ftnslp.load_csi(tmp_path / "a.mat", **hints).values

    flat = VALUES[..., 0]
    np.testing.assert_array_equal(read({"h": flat[0]}), VALUES[:1, ..., :1])
    np.testing.assert_array_equal(read({"gains": flat, "delays": [0.0]}), VALUES[..., :1])
    np.testing.assert_array_equal(
        read({"h": flat}, axes="snapshot,user,antenna,tap"), VALUES[..., :1]
    )
    first = VALUES.transpose(3, 0, 1, 2)
    np.testing.assert_array_equal(read({"H": first, **AXES["response"]}), VALUES)
    last = VALUES.transpose(1, 2, 3, 0)
    with pytest.raises(ValueError, match=r"\(2, 2, 5, 3\), which may be .* --csi-axes"):
        read({"h": last})
    np.testing.assert_array_equal(read({"h": last}, axes="user,antenna,tap,snapshot"), VALUES)


CLEAN = csv_text()


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace(",", "\t").encode("utf-16-le"),
        CLEAN.replace(",", ";").replace(".", ",").encode(),
        ("Mesure du 3 février, salle 2\n\n" + CLEAN.upper().replace("\n", ",,\n,,,\n")).encode(
            "cp1252"
        ),
        CLEAN.split("\n", 1)[1].encode(),
        CLEAN.replace("\n", ",remark\n").encode(),
        ("# " + CLEAN.replace(",", " ")).encode(),
        csv_text(first=1).encode(),
        csv_text(cell="{0.real} {0.imag:+}i", header="H").encode(),
        csv_text(cell='"{0}"', header="coeff").encode(),
    ],
)
def test_csv_as_people_save_it(tmp_path, data):
    (tmp_path / "a.csv").write_bytes(data)
    np.testing.assert_array_equal(ftnslp.load_csi(tmp_path / "a.csv").values, VALUES[:1])


def test_a_bare_column_needs_its_shape(tmp_path):
    (tmp_path / "a.csv").write_text("\n".join(f"{v.real}{v.imag:+}i" for v in VALUES[0].flat))
    with pytest.raises(ValueError, match="--users and --antennas"):
        ftnslp.load_csi(tmp_path / "a.csv")
    csi = ftnslp.load_csi(tmp_path / "a.csv", users=2, antennas=2)
    np.testing.assert_array_equal(csi.values, VALUES[:1])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no table"),
        (CLEAN.replace("imag", "imga"), 'did you mean "imag"'),
        (CLEAN + "0,0,1,1,1\n", "lines 3 and 22"),
        (CLEAN + "0,0,7,1\n", "line 22 has 4 values"),
        (CLEAN + "0,0,7,1,nan\n", "line 22.*NaN"),
        (CLEAN + "0,0,999999999,1,1\n", "limit of 2047"),
        (CLEAN[: CLEAN.rindex("1,1,4")], "no row for user 1, antenna 1, tap 4"),
        (CLEAN.replace(".", ","), "line 2 has 7 values"),
    ],
)
def test_bad_csv_names_the_cause(tmp_path, text, cause):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(ValueError, match=cause):
        ftnslp.load_csi(tmp_path / "a.csv")


def test_bad_arrays_name_the_cause_and_nothing_is_unpickled(tmp_path):
    np.savez(tmp_path / "two.npz", a=VALUES, b=VALUES[0])
    np.save(tmp_path / "turned.npy", VALUES[0].T)
    np.save(tmp_path / "nan.npy", VALUES * np.nan)
    np.save(tmp_path / "objects.npy", np.array([{}], object))
    (tmp_path / "pickle.npy").write_bytes(pickle.dumps(VALUES))
    (tmp_path / "cut.npz").write_bytes((tmp_path / "two.npz").read_bytes()[:500])
    with (tmp_path / "huge.npy").open("wb") as file:
        header = {"descr": "<c16", "fortran_order": False, "shape": (10**9, 2, 2, 5)}
        np.lib.format.write_array_header_1_0(file, header)
    for name, cause in {
        "two.npz": r"a \(3, 2, 2, 5\), b \(2, 2, 5\).*--csi-variable",
        "turned.npy": "5 users and 2 antennas.*--csi-axes",
        "nan.npy": "NaN",
        "objects.npy": "never loaded",
        "pickle.npy": "not a .npy file",
        "cut.npz": "cut short",
        "huge.npy": "limit of 33554432",
    }.items():
        with pytest.raises(ValueError, match=f"{name}: .*{cause}"):
            ftnslp.load_csi(tmp_path / name)
    assert ftnslp.load_csi(tmp_path / "two.npz", variable="b").values.shape == (1, 2, 2, 5)


@pytest.mark.parametrize("kind", AXES)
def test_the_csi_command(tmp_path, kind):
    np.savez(tmp_path / "a.npz", H=np.ones((2, 3, 5)) * [[[1]], [[10]]], **AXES[kind])
    result = command_json("csi", "a.npz", cwd=tmp_path)
    assert (result["kind"], result["users"], result["antennas"], result["length"]) == (
        kind,
        2,
        3,
        5,
    )
    assert result["gain_db"][1] - result["gain_db"][0] == pytest.approx(20)
    assert (tmp_path / "csi.png").stat().st_size


LINK_TEXT = 'users = 2\nconstellation = "16qam"\nsample_rate = 2.4e9\nnyquist_period = 2e-9\n'


@pytest.mark.parametrize(
    "data",
    [
        LINK_TEXT.encode("utf-8-sig"),
        LINK_TEXT.replace("\n", "\r\n\r\n").encode("utf-16"),
        LINK_TEXT.upper().replace("16QAM", "16-QAM").replace("_", "-").encode(),
        b'users = "2"\nconstellation = 16-QAM\nsample_rate = 2.4G # fast\nnyquist_period = "2 ns"',
    ],
)
def test_link_files_as_people_save_them(tmp_path, data):
    (tmp_path / "link.toml").write_bytes(data)
    wanted = ftnslp.Link(users=2, constellation="16qam", sample_rate=2.4e9, nyquist_period=2e-9)
    assert ftnslp.load_link(tmp_path / "link.toml") == wanted


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("subcarrier = 8", 'did you mean "subcarriers"'),
        ("[link]\nusers = 2", 'unknown key "link"'),
        ("alpha = 0,8", "alpha must be a finite number, not '0,8'"),
        ("users = 1\nUSERS = 2", "given twice"),
        ("My link\nusers = 2", "line 1.*My link"),
        ("version = 2", "format version 2"),
        ("\n", "empty"),
    ],
)
def test_bad_link_files_name_the_cause(tmp_path, text, cause):
    (tmp_path / "link.toml").write_text(text)
    with pytest.raises(ValueError, match=cause):
        ftnslp.load_link(tmp_path / "link.toml")


def test_a_saved_link_comes_back(tmp_path):
    link = ftnslp.Link(users=2, constellation=[1, 2j, -1], target_sinr_db=[3, 4], fec=True, guard=2)
    ftnslp.save_link(tmp_path / "link.toml", link)
    assert ftnslp.load_link(tmp_path / "link.toml") == link


SAMPLES = (np.arange(-60, 60) / 64).view(complex).reshape(2, 30)


def foreign(path, samples, datatype, **facts):
    kind = np.dtype(
        {"le": "<", "be": ">"}.get(datatype[-2:], "")
        + datatype[1]
        + str(int(datatype[2:].split("_")[0]) // 8)
    )
    parts = np.ascontiguousarray(samples.T).view(float)
    if kind.kind != "f":
        parts = (parts + (kind.kind == "u")) * 2.0 ** (8 * kind.itemsize - 1)
    parts.astype(kind).tofile(path.with_suffix(".sigmf-data"))
    metadata = {"global": {"core:datatype": datatype, **facts}}
    path.with_suffix(".sigmf-meta").write_text(json.dumps(metadata))


@pytest.mark.parametrize(
    "datatype", ["cf32_le", "cf64_le", "cf32_be", "ci16_le", "ci16_be", "ci32_le", "ci8", "cu8"]
)
def test_sigmf_types_with_only_the_required_field(tmp_path, datatype):
    foreign(tmp_path / "a", SAMPLES, datatype, **{"core:num_channels": 2})
    np.testing.assert_array_equal(Recording(tmp_path / "a").read(3, 99), SAMPLES[:, 3:])


def test_sigmf_collections_and_archives(tmp_path):
    for name, row in zip("ab", SAMPLES, strict=True):
        foreign(tmp_path / name, row[None], "ci16_le", **{"core:sample_rate": 2e6})
    collection = {"collection": {"core:streams": [{"name": "a"}, ["b", "hash"]]}}
    (tmp_path / "both.sigmf-collection").write_text(json.dumps(collection))
    recording = Recording(tmp_path / "both.sigmf-collection")
    np.testing.assert_array_equal(recording.read(0, 30), SAMPLES)
    assert recording.settings == {"sample_rate": 2e6}
    with tarfile.open(tmp_path / "b.sigmf", "w") as archive:
        for path in tmp_path.glob("b.sigmf-*"):
            archive.add(path, f"b/{path.name}")
    np.testing.assert_array_equal(Recording(tmp_path / "b.sigmf").read(0, 30), SAMPLES[1:])


def test_bad_sigmf_names_the_cause(tmp_path):
    foreign(tmp_path / "a", SAMPLES, "rf32_le")
    with pytest.raises(ValueError, match="rf32_le, not a complex type"):
        Recording(tmp_path / "a")
    RecordingWriter(tmp_path / "a", ftnslp.Link(), 1).close()
    meta = tmp_path / "a.sigmf-meta"
    meta.write_text(meta.read_text().replace('"ftnslp:version": 1', '"ftnslp:version": 9'))
    with pytest.raises(ValueError, match="format version 9"):
        Recording(meta)


def test_a_truncated_recording_decodes_up_to_the_cut(tmp_path):
    data = np.random.default_rng(0).bytes(8000)
    (tmp_path / "file").write_bytes(data)
    radio = "--radio", "file", "--path", "air"
    command("tx", "file", *radio, "--users", 1, "--antennas", 1, cwd=tmp_path)
    with (tmp_path / "air.sigmf-data").open("r+b") as file:
        file.truncate(int(1.7 * 24636) * 8 + 3)  # in the second frame
    done = command("rx", *radio, "--user", 0, cwd=tmp_path, status=1)
    part = (tmp_path / "user0.bin.partial").read_bytes()
    assert "is truncated" in done.stderr and 3500 < len(part) < 5000 and data.startswith(part)
