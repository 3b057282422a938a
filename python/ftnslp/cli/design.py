"""`ftnslp design`."""

import argparse
from typing import Any

from ..channels.paths import equivalent_taps
from ..io.link_file import link_table
from ..model.link import lookahead_samples
from ..model.merit import figures_of_merit, mean_power
from ..model.usrp_rates import usrp_rates
from ..precoding.power import prepared
from ..precoding.registry import scheme_for
from ..precoding.zero_padded.trial import try_scheme
from ..sim.alpha_search import STEPS, goodput_by_alpha
from ..sim.plots import timing_map
from . import options as shared
from .result import Result

TRIAL_BLOCKS, TRIAL_SYMBOLS = 50, 1 << 16


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_output(
        parser,
        "also plot the transmit energy and the residual inter-block interference (IBI) against "
        "the delay δ and the guard R, as DIR/design.png",
    )
    parser.add_argument(
        "--snr-db",
        type=shared.quantity,
        metavar="DB",
        help="also simulate the packet link at this signal-to-noise ratio (SNR), in dB, and find "
        "the α that gives the highest goodput. The SNR is defined as in `ftnslp transfer` "
        "(default: no search)",
    )
    shared.add_link(parser)
    shared.add_channel(parser)


def run(options: argparse.Namespace) -> Result:
    link, paths, csi = shared.link_and_channel(options)
    taps = csi.taps(link, options.snapshot) if csi else equivalent_taps(link, paths)
    shared.note_long_setup(link)
    with shared.progress(2, "step") as show:
        scheme = prepared(scheme_for(link), link, taps)
        show(1)
        trial = try_scheme(scheme, max(3, min(TRIAL_BLOCKS, TRIAL_SYMBOLS // link.subcarriers)))
    guard, delay = scheme.timing
    figures: dict[str, Any] = {
        "version": 1,
        "link": link_table(link),
        "packing_ratio": link.packing_ratio,
        "min_alpha": link.min_alpha,
        "bandwidth": link.bandwidth,
        "symbol_rate": 1 / link.symbol_period,
        "channel_order": taps.shape[2] - 1,
        "guard": guard,
        "delay": delay,
        "lookahead": lookahead_samples(link),
        "energy_db": trial.energy_db,
        "noiseless_ser": trial.errors,
        **figures_of_merit(link, guard, 0, mean_power(link, trial.streams)),
        "usrp": usrp_rates(link),
    }
    rows = {
        "link": shared.describe(link, framed=False),
        "α_min": "{min_alpha:.4f}, at ξ = {packing_ratio:.4f}",
        "bandwidth": f"{link.bandwidth / 1e6:.4g} MHz, "
        f"for {1e-6 / link.symbol_period:.4g} Msymbol/s",
        "timing": shared.describe_timing(link) + ", on a channel of order {channel_order}",
        "error-free rate": f"{figures['sum_rate'] / 1e6:.4g} Mbit/s for all users together",
        "spectral efficiency": shared.EFFICIENCIES,
        "transmit power": "{power:.4g} W",
        "energy per symbol": "{energy_db:+.1f} dB relative to the target received energy",
        "errors without noise": f"{trial.errors.mean():.2%} of the symbols",
        **{model: _rates(facts) for model, facts in figures["usrp"].items()},
    }
    if options.snr_db is not None:
        with shared.progress(len(STEPS), "simulation") as show:
            goodputs = goodput_by_alpha(link, paths, options.snr_db, options.seed, show)
        best = max(goodputs, key=goodputs.__getitem__) if any(goodputs.values()) else None
        figures["snr_db"], figures["best_alpha"] = options.snr_db, best
        figures["goodput_by_alpha"] = [{"alpha": a, "goodput": g} for a, g in goodputs.items()]
        rows["best α"] = (
            f"{best or 'none (no data is delivered)'}, at an SNR of {options.snr_db:g} dB"
        )
        for alpha, goodput in goodputs.items():
            rows[f"  α = {alpha:g}"] = (
                f"{goodput / 1e6:.3g} Mbit/s of goodput for all users together"
            )
    if options.out:
        with shared.progress(timing_map.GUARDS * timing_map.DELAYS, "trial") as show:
            path = shared.folder(options) / "design.png"
            timing_map.plot_timing_map(link, taps, scheme.timing, path, show)
    return Result(figures, shared.table({k: v.format(**figures) for k, v in rows.items()}))


def _rates(facts: dict[str, Any]) -> str:
    rates = ", ".join(
        f"{rate['sample_rate'] / 1e6:.7g} MS/s (clock {rate['master_clock'] / 1e6:.6g} MHz)"
        for rate in facts["rates"]
    )
    units = f"; needs {facts['units']} devices with a shared clock" if facts["units"] > 1 else ""
    return rates + units if rates else "no sample rate suits this bandwidth"
