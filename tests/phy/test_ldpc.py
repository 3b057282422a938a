"""The LDPC code, against another encoder's words, and in white noise."""

import re
import zlib

import numpy as np
import pytest
from gnuradio.ftnslp.channels.profiles import complex_normal
from gnuradio.ftnslp.kernel import ldpc
from gnuradio.ftnslp.model.constellation import constellation
from gnuradio.ftnslp.phy.ldpc_field import qam_points, segmentation
from gnuradio.ftnslp.phy.mcs import LDPC_MCS_TABLE, MCS_TABLE, UNCODED
from hypothesis import given
from hypothesis import strategies as st
from support import shared_file


def block(rng, code):
    data = rng.bytes(code.data_bytes - 4)
    return data + zlib.crc32(data).to_bytes(4, "big")


def loss(number, sinr_db, blocks=20, spoil=lambda symbols: symbols):
    _, _, code, width = segmentation(30_000, number)
    rng, noise, wrong = np.random.default_rng(number), 10 ** (-sinr_db / 10), 0
    for _ in range(blocks):
        bits = code.encode(data := block(rng, code)).reshape(width, -1)
        symbols = qam_points(width)[2 ** np.arange(width)[::-1] @ bits]
        symbols = spoil(symbols) + np.sqrt(noise) * complex_normal(rng, symbols.shape)
        ratios = ldpc.HeardSymbols(symbols, np.array([noise])).ratios(width)
        wrong += code.decode(ratios.reshape(1, -1))[0].tobytes() != data
    return wrong / blocks


def test_code_words_are_those_of_another_encoder():
    words = np.load(shared_file("nr_ldpc/words.npz"))
    names = [name.removesuffix("_data") for name in words if name.endswith("_data")]
    for name in names:
        bits, sent, graph, lifting = map(int, re.findall(r"\d+", name))
        code = ldpc.Code(bits // 8, sent)
        assert (code.base_graph, code.lifting) == (graph, lifting)
        for data, word in zip(words[f"{name}_data"], words[f"{name}_word"], strict=True):
            np.testing.assert_array_equal(code.encode(np.packbits(data).tobytes()), word)
    assert len(names) >= 6


@given(st.integers(16, 1056), st.floats(0.1, 0.9), st.integers(0, 2**32))
def test_any_block_is_decoded_without_noise_and_noise_alone_is_not(size, rate, seed):
    code, rng = ldpc.Code(size, round(8 * size / rate)), np.random.default_rng(seed)
    clean = 30 - 60 * code.encode(data := block(rng, code)).astype(np.int8)
    decoded, iterations = code.decode(
        np.array([clean, rng.integers(-128, 128, len(clean))], np.int8)
    )
    assert decoded[0].tobytes() == data and iterations[0] > 0 and iterations[1] == 0


@pytest.mark.parametrize("number", range(0, len(LDPC_MCS_TABLE), 2))
def test_the_table_gives_each_waterfall(number):
    sinr_db = LDPC_MCS_TABLE[number].sinr_db
    assert loss(number, sinr_db + 0.3) <= 0.05 and loss(number, sinr_db - 0.8, 6) > 0.6


def test_the_ladder_has_small_steps_and_gains_2_db_on_version_2():
    bits, sinrs = np.array([(mcs.bits, mcs.sinr_db) for mcs in LDPC_MCS_TABLE]).T
    assert bits[0] <= 0.3 and (np.diff(bits) > 0).all() and np.diff(sinrs).max() < 1.5
    assert (sinrs > 10 * np.log10(2**bits - 1)).all()
    for old in (mcs for mcs in MCS_TABLE if mcs.rate is not UNCODED):
        number = int(np.searchsorted(bits, old.bits - 1e-9))
        assert loss(number, old.sinr_db - 2, 10) == 0, old


def test_soft_bits_bear_pushed_points_and_bursts():
    number = [mcs.name for mcs in LDPC_MCS_TABLE].index("16qam 2/3")
    rng, sinr_db = np.random.default_rng(0), LDPC_MCS_TABLE[number].sinr_db

    def pushed(symbols):
        parts = symbols.view(float)
        return (parts * (1 + (abs(parts) > 0.9) * rng.exponential(0.3, len(parts)))).view(complex)

    def burst(symbols):
        symbols[512:768] += 3 * complex_normal(rng, (256,))
        return symbols

    assert loss(number, sinr_db, spoil=pushed) == 0
    assert loss(number, sinr_db + 3, spoil=burst) == 0


@pytest.mark.parametrize(("name", "width"), [("qpsk", 2), ("16qam", 4), ("256qam", 8)])
def test_the_points_are_those_of_ts_38_211(name, width):
    points = qam_points(width)
    assert sorted(constellation(name).labels(points)) == list(range(1 << width))
    # Section 5.1: zeros alone give 1 + j, 1 + j and 5 + 5j, and the first bit is the real sign.
    corner = {2: 1 / 2**0.5, 4: 1 / 10**0.5, 8: 5 / 170**0.5}[width] * (1 + 1j)
    assert points[0] == pytest.approx(corner)
    assert points[1 << width - 1] == pytest.approx(-corner.conjugate())


@pytest.mark.parametrize(("size", "sent"), [(3, 100), (1057, 20_000), (100, 799)])
def test_impossible_blocks_are_refused(size, sent):
    with pytest.raises(ValueError, match="code block"):
        ldpc.Code(size, sent)
