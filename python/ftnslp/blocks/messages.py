"""The PMT forms of CSI, statistics and stream tags."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pmt

from ..channels.paths import checked_taps, finite_array
from ..io.text import check_version
from ..mac.delivery import Payloads
from ..mac.reports import KEYS, Report, report_fields, report_from
from ..mac.state import UserState
from ..model.arrays import ArrayLike, Reals
from ..model.checks import MAX_TAPS, real, whole
from ..model.link import Link
from ..net import wire
from ..phy.data_coding import SEQUENCE_MODULUS
from ..precoding.csi_schedule import Estimate
from ..precoding.stats import Stats
from ..precoding.timing import Timing
from ..waveform.block_map import BlockFormat

CSI_VERSION = 1
FORMAT_KEY = pmt.intern("ftnslp_format")  # on the first item of a run of blocks
FRAME_KEY = pmt.intern("ftnslp_frame")  # on the first symbol of a received frame
RECEIVE_TIME = pmt.intern("rx_time")  # a radio sets it at the start and after each overflow
BURST_START, BURST_TIME, BURST_END = map(pmt.intern, ("tx_sob", "tx_time", "tx_eob"))
RECEIVE_RATE = pmt.intern("rx_rate")
BURST_LENGTH = pmt.intern("tx_length")  # for sinks that take a length tag
PACER_KEY = pmt.intern("ftnslp_pacer")  # on a burst's first sample: who sent it, and at what rate
END_KEY = pmt.intern("ftnslp_end")  # on the first item that is filling, or a filter's tail


def to_dict(values: dict[str, Any]) -> Any:
    """A PMT dictionary of numbers, strings and real arrays."""
    result = pmt.make_dict()
    for key, value in values.items():
        if isinstance(value, np.ndarray | tuple):
            flat = np.asarray(value, float).ravel().tolist()
            item = pmt.init_f64vector(len(flat), flat)
        elif isinstance(value, dict):
            item = to_dict(value)
        elif value is None:
            continue
        else:
            item = pmt.to_pmt(value.item() if isinstance(value, np.generic) else value)
        result = pmt.dict_add(result, pmt.intern(key), item)
    return result


def field(dictionary: Any, key: str, default: Any = None) -> Any:
    """One number or real vector from a PMT dictionary that anybody may have made."""
    if not pmt.is_dict(dictionary):
        raise ValueError("the message's metadata is not a dictionary")
    value = pmt.dict_ref(dictionary, pmt.intern(key), pmt.PMT_NIL)
    if pmt.is_null(value):
        return default
    if pmt.is_f64vector(value):
        return tuple(pmt.f64vector_elements(value))
    if pmt.is_uint64(value):
        return pmt.to_uint64(value)
    if pmt.is_integer(value):
        return pmt.to_long(value)
    return pmt.to_double(value) if pmt.is_real(value) else pmt.write_string(value)[:40]


def csi_message(taps: ArrayLike, block: int | None = None, error_db: float | None = None) -> Any:
    """Build the message of channel state information (CSI) for a `csi` port.

    Parameters
    ----------
    taps : array_like, shape (K, N, ν+1)
        The complex channel taps at the symbol rate. A user whose taps are all zero is not served.
    block : int, optional
        The block, counted from 0, at which the taps take effect. By default they take effect at the
        first block boundary after the precoder has prepared them.
    error_db : float, optional
        The power of the taps' error, in dB relative to the channel, from -120 to 0. The precoder
        regularises for it.

    Returns
    -------
    pmt.pmt_base
        A protocol data unit (PDU) of complex values.

    Examples
    --------
    >>> import numpy as np, pmt
    >>> from gnuradio import ftnslp
    >>> message = ftnslp.blocks.csi_message(np.ones((2, 3, 4)), block=10)
    >>> pmt.to_python(pmt.car(message))["block"], pmt.length(pmt.cdr(message))
    (10, 24)
    """
    taps = finite_array("CSI taps", taps, complex)
    if taps.ndim != 3:
        raise ValueError(f"CSI taps must have shape (users, antennas, taps), not {taps.shape}")
    return estimate_message(Estimate(taps, error_db), block)


def estimate_message(csi: Estimate, block: int | None = None) -> Any:
    """The same, with the frame that was measured."""
    metadata = {"version": CSI_VERSION, "users": len(csi.taps), "antennas": csi.taps.shape[1]}
    extras = {"block": block, "error_db": csi.error_db, "frame": csi.frame}
    return complex_pdu(metadata | extras, csi.taps)


def report_message(report: Report) -> Any:
    """The PDU for a `report` or `feedback` port."""
    return pmt.deserialize_str(wire.serialised(*report_fields(report)))


def parse_report(link: Link, message: Any) -> Report:
    """The inverse."""
    metadata, values = parse_complex_pdu(message, link.antennas * link.sounding_taps)
    return report_from(link, {key: field(metadata, key) for key in KEYS}, values)


def complex_pdu(metadata: dict[str, Any], values: np.ndarray) -> Any:
    """A PDU of complex128 values."""
    return pmt.cons(to_dict(metadata), pmt.init_c64vector(values.size, values.ravel().tolist()))


def parse_complex_pdu(message: Any, most: int) -> tuple[Any, np.ndarray]:
    """The metadata and the values, `most` at most, of a CSI PDU."""
    data = pmt.cdr(message) if pmt.is_pair(message) else pmt.PMT_NIL
    if not (pmt.is_c32vector(data) or pmt.is_c64vector(data)):
        raise ValueError("CSI must be a PDU of complex values")
    if pmt.length(data) > most:
        raise ValueError(f"the message has {pmt.length(data)} values, over the limit of {most}")
    check_version(field(pmt.car(message), "version", CSI_VERSION), CSI_VERSION)
    elements = pmt.c32vector_elements if pmt.is_c32vector(data) else pmt.c64vector_elements
    return pmt.car(message), np.array(elements(data), complex)


def parse_csi(link: Link, message: Any) -> tuple[np.ndarray, int | None, float | None]:
    """The checked arguments of `csi_message`."""
    metadata, values = parse_complex_pdu(message, link.users * link.antennas * MAX_TAPS)
    shape = field(metadata, "users", link.users), field(metadata, "antennas", link.antennas)
    if shape != (link.users, link.antennas) or len(values) % (link.users * link.antennas):
        raise ValueError(
            f"{len(values)} values for {shape[0]} users and {shape[1]} antennas do not fit the "
            f"link's CSI shape ({link.users}, {link.antennas}, any)"
        )
    block, error_db = field(metadata, "block"), field(metadata, "error_db")
    taps = checked_taps(link, values.reshape(*shape, len(values) // (link.users * link.antennas)))
    return (
        taps,
        None if block is None else whole("block", block, 0, 2**62),
        None if error_db is None else real("error_db", error_db, -120, 0),
    )


def parse_estimate(link: Link, message: Any) -> Estimate:
    """The inverse of `estimate_message`."""
    taps, _, error_db = parse_csi(link, message)
    frame = field(pmt.car(message), "frame")
    return Estimate(taps, error_db, None if frame is None else whole("frame", frame, 0, 65535))


def stats_message(stats: Stats, timing: Timing, own: dict[str, Reals], **place: Any) -> Any:
    """The dictionary for a `stats` port, about a run of blocks at some `place`."""
    return to_dict(
        {
            **place,
            **timing._asdict(),
            "energy": stats.energy,
            "iterations": stats.iterations,
            "gap_db": stats.gap_db if np.isfinite(stats.gap_db).all() else None,
            "papr_db": stats.papr_db if np.isfinite(stats.papr_db).all() else None,
            "margin": None if np.isnan(stats.margin).any() else stats.margin.min(axis=0),
            "softened": int(stats.softened.sum()),
            "stopped_early": int((~stats.optimal).sum()),
            "precoder": own or None,
        }
    )


def state_message(state: UserState) -> Any:
    """The dictionary for a receiver's `stats` port."""
    keys = "user", "mcs", "evm", "delivered_bytes", "delivered_packets", "lost_packets"
    return to_dict({key: getattr(state, key) for key in keys})


def byte_pdu(metadata: dict[str, Any], data: bytes) -> Any:
    """A PDU of bytes, with whole numbers as metadata."""
    # One call into PMT, where building it would take a dozen and a list of the bytes.
    return pmt.deserialize_str(wire.serialised(metadata, np.frombuffer(data, np.uint8)))


def payload_pdus(payloads: Payloads, lost: int) -> Iterator[Any]:
    """The PDU of each payload that a receiver delivers."""
    numbers = (payloads.sequence + np.arange(len(payloads.rows))) % SEQUENCE_MODULUS
    facts = {"frame": payloads.frame, "lost": lost}
    yield from map(pmt.deserialize_str, wire.numbered("sequence", numbers, facts, payloads.rows))


def parse_byte_pdu(message: Any) -> tuple[Any, bytes]:
    """The metadata and the bytes of a PDU."""
    if not (pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message))):
        raise ValueError("a packet must be a PDU of bytes")
    return pmt.car(message), bytes(pmt.u8vector_elements(pmt.cdr(message)))


def pacer_value(identity: int, frame: int, rate: float) -> Any:
    """The value of a pacer tag."""
    return pmt.make_tuple(pmt.from_uint64(identity), pmt.from_uint64(frame), pmt.from_double(rate))


def parse_pacer_value(value: Any) -> tuple[int, int, float]:
    """The inverse."""
    identity, frame, rate = (pmt.tuple_ref(value, index) for index in range(3))
    return pmt.to_uint64(identity), pmt.to_uint64(frame), pmt.to_double(rate)


def parse_format(value: Any) -> BlockFormat:
    """The value of a format tag."""
    guard, delay, amplitudes = (field(value, key) for key in ("guard", "delay", "amplitudes"))
    return BlockFormat(guard, delay, amplitudes, field(value, "edge", 0), field(value, "gains", ()))
