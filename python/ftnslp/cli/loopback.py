"""`ftnslp loopback`."""

import argparse
import math
from typing import Any

from ..channels.amplifier import DEFAULT_SMOOTHNESS
from ..channels.paths import tap_times
from ..io.atomic import write_json
from ..io.link_file import save_link
from ..model.checks import real
from ..model.link import Link, padding_of
from ..precoding.scheme import SOLVERS
from ..sim.plots.signals import plot_constellations, plot_peaks, plot_spectrum
from . import options as shared
from .precoder_options import add_precoder, note_which_zf
from .result import Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_precoder(parser)
    add(
        "--solver",
        choices=SOLVERS,
        default="native",
        type=str.lower,
        help="native is the fast C++ solver; cvxpy is a slow reference that needs the cvxpy "
        "package (default: %(default)s)",
    )
    add(
        "--blocks",
        type=shared.count(1),
        metavar="COUNT",
        help="the number of blocks to send (default: 1000 with zero padding, 100 with cyclic)",
    )
    add("--no-noise", action="store_true", help="add no noise at the receivers")
    shared.add_output(
        parser,
        "also write the results (result.json), the settings (link.toml) and plots of the "
        "constellations, the spectrum and the peaks to this folder",
    )
    shared.add_link(parser)
    shared.add_channel(parser)
    add = parser.add_argument_group("power amplifier on each antenna (Rapp model)").add_argument
    add(
        "--amplifier-backoff-db",
        type=shared.quantity,
        metavar="DB",
        help="the amplifier's saturation level, in dB above the RMS amplitude of the waveforms "
        "(default: no amplifier)",
    )
    add(
        "--amplifier-smoothness",
        type=shared.quantity,
        default=DEFAULT_SMOOTHNESS,
        metavar="P",
        help="the smoothness factor p of the Rapp model; a larger value gives a sharper "
        "transition to saturation (default: %(default)g)",
    )
    add = parser.add_argument_group("imperfect CSI").add_argument
    add(
        "--csi-error-db",
        type=shared.quantity,
        metavar="DB",
        help="add an estimation error to the transmitter's CSI, with this energy in dB relative "
        "to the channel taps, such as -20 (default: exact CSI)",
    )
    add(
        "--raw-csi",
        action="store_true",
        help="use the noisy estimate as if it were exact. Without this option, --csi-error-db "
        "also sets --expected-csi-error-db, which denoises the estimate and regularises the "
        "precoder",
    )
    add(
        "--doppler-hz",
        type=shared.quantity,
        default=0.0,
        metavar="HZ",
        help="the maximum Doppler shift of the fading paths, in Hz (default: 0, a static channel)",
    )
    add(
        "--csi-interval",
        type=shared.count(0),
        metavar="BLOCKS",
        help="the number of blocks between CSI updates; 0 means no updates (default: 0 for a "
        "static channel; otherwise 50 with zero padding, 1 with cyclic)",
    )


def run(options: argparse.Namespace) -> Result:
    from .loopback_graph import Conditions, run_loopback

    note_which_zf([options.precoder])
    expected = {}
    if options.csi_error_db is not None and not options.raw_csi:
        expected["expected_csi_error_db"] = real("--csi-error-db", options.csi_error_db, -120, 0)
    link, paths, csi = shared.link_and_channel(options, **expected)
    asked, padding = link, padding_of(link)
    if csi and csi.kind == "taps" and isinstance(link.delay, int):
        # The paths behind a file's taps ring for a little longer; δ counts from the file's first.
        link = padding.with_precursors(link, -int(tap_times(link, paths)[0]))
    options.blocks = options.blocks or padding.loopback_blocks
    if options.csi_interval is None:
        options.csi_interval = padding.loopback_csi_interval if options.doppler_hz else 0
    flags: dict[str, Any] = vars(options) | {"noise": not options.no_noise}
    conditions = Conditions(**{key: flags[key] for key in vars(Conditions())})
    if options.out:
        shared.folder(options)  # so that a bad name is found before the run
    shared.note_long_setup(link)
    with shared.progress(options.blocks, "block") as show:
        outcome = run_loopback(link, paths, conditions, show)
    figures = outcome.figures | {"channel": options.csi or options.channel or "exponential"}
    if options.out:
        write_json(options.out / "result.json", figures)
        save_link(options.out / "link.toml", asked)
        plot_constellations(link, outcome.symbols, options.out / "constellations.png")
        plot_spectrum(link, outcome.emitted, outcome.emitted_rate, options.out / "spectrum.png")
        name = options.precoder.rpartition(":")[2]
        plot_peaks({name: outcome.exceeding}, options.out / "peaks.png")
    return Result(figures, _text(link, figures))


def _text(link: Link, figures: dict[str, Any]) -> str:
    rows = {
        "link": shared.describe(link, framed=False),
        "channel": "{channel}, order ν = {channel_order}",
        "precoder": "{precoder}, " + shared.describe_timing(link),
        "symbol error rate": " ".join(f"{rate:.2e}" for rate in figures["ser"])
        + " (per user, from {symbols} symbols each)",
        "sum rate": f"{figures['sum_rate'] / 1e6:.4g} Mbit/s",
        "transmit power": "{power:.4g} W",
        "spectral efficiency": shared.EFFICIENCIES,
        "energy inefficiency": "{energy_inefficiency:.4g} W per bit/s/Hz",
        "bandwidth": f"{link.bandwidth / 1e6:.4g} MHz, with 99% of the power in "
        f"{figures['measured_bandwidth'] / 1e6:.4g} MHz",
        "PAPR": _decibels(figures["measured_papr_db"]),
        "ACLR": _decibels(figures["aclr_db"]),
    }
    rows = {name: text.format(**figures) for name, text in rows.items()}
    if link.transmit_snr_db is not None:
        rows["SINR target"] = " ".join(f"{each:.2f}" for each in figures["sinr_db"]) + " dB"
    if own := figures["precoder_stats"]:
        means = ", ".join(f"{key} {value:.4g}" for key, value in own.items())
        rows["precoder statistics"] = f"{means} (means)"
    return shared.table(rows)


def _decibels(value: float) -> str:
    return (
        f"{value:.1f} dB" if math.isfinite(value) else "not measured (too few samples or no signal)"
    )
