"""`ftnslp bench`."""

import argparse
import itertools
from typing import Any

from ..bench import cyclic, solver
from ..bench.cases import CASES
from ..kernel import INSTRUCTIONS
from ..mac.scheduling.predictive import LIMIT_DB
from ..model.link import Link
from ..phy.frames.versions import frame_format
from ..precoding.cyclic.peak_limit import peak_limit
from ..precoding.registry import DEFAULT_PRECODER, PrecoderName, framed_scheme_for
from . import options as shared
from .precoder_options import add_precoder, precoder_from
from .result import Result

MORE_CORES = 8, 16
LATENCY_NAMES = {
    "fixed": "fixed guard and delay",
    "auto_delay": "automatic delay",
    "auto_guard_and_delay": "automatic guard and delay",
    "auto_with_lookahead": "automatic guard and delay, with look-ahead",
    "cyclic_from_an_estimate": "cyclic blocks, with estimated CSI",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--case",
        action="append",
        choices=[*CASES, *cyclic.SIZES],
        metavar="NAME",
        help=f"time only this standard case; may be repeated. {', '.join(CASES)} have zero-padded "
        f"blocks, and {', '.join(cyclic.SIZES)} have cyclic blocks with that many users and "
        "antennas (default: all cases)",
    )
    add(
        "--draws",
        type=shared.count(1),
        default=5,
        metavar="COUNT",
        help="the number of channel realisations per standard case (default: %(default)s)",
    )
    add("--quick", action="store_true", help="measure for a shorter time, with less accuracy")
    add(
        "--threads",
        type=shared.count(1, 256),
        default=2,
        metavar="COUNT",
        help="the number of the transmitter's threads, as in `ftnslp tx` (default: %(default)s)",
    )
    shared.add_output(parser)
    add_precoder(parser, framed=True)
    shared.add_link(parser, **shared.AIR_DEFAULTS, adaptive=False)
    shared.add_channel(parser)


def run(options: argparse.Namespace) -> Result:
    own_link = options.config or options.csi or options.channel or shared.given_settings(options)
    named = precoder_from(options) != DEFAULT_PRECODER
    return _own_link(options) if own_link or named else _standard_cases(options)


def _own_link(options: argparse.Namespace) -> Result:
    from ..bench import rates

    link, paths, _ = shared.link_and_channel(options)
    seconds, asked = 1 if options.quick else 5, 1 / link.symbol_period
    precoder = precoder_from(options)
    links = [link, *_as_on_the_air(link, precoder)]
    timed: list[dict[str, Any]] = []
    with shared.progress(2 * len(links), "flowgraph") as show:
        for done, each in enumerate(links):
            cost = rates.transmit_cost(each, paths, options.threads, seconds, precoder)
            show(2 * done + 1)
            timed.append(
                {
                    "transmit_rate": cost.rate,
                    "serial_ns": 1e9 * cost.serial,
                    "parallel_ns": 1e9 * cost.parallel,
                    "transmit_rate_on_cores": {str(n): cost.rate_on(n) for n in MORE_CORES},
                    "receive_rate": rates.receive_rate(each, paths, seconds),
                }
            )
            show(2 * done + 2)
    own, *adaptive = timed
    slower = min(own["transmit_rate"], own["receive_rate"])
    figures = {
        "version": 1,
        "precoder": options.precoder,
        "symbol_rate": asked,
        **own,
        "real_time": slower >= asked,
        "adaptive": adaptive[0] if adaptive else None,
    }
    period = 1.15 / (link.alpha * slower)
    rows = {
        "link": shared.describe(link),
        "precoder": options.precoder,
        "required rate": f"{_rate(asked)} per user",
        "transmitter": f"{_rate(own['transmit_rate'])} per user, on {options.threads} threads",
        "processor time": f"{own['serial_ns']:.1f} ns of serial work and "
        f"{own['parallel_ns']:.0f} ns of parallel work per transmitted symbol",
        "more cores": ", ".join(
            f"{_rate(rate)} on {cores} cores"
            for cores, rate in own["transmit_rate_on_cores"].items()
        )
        + " (estimated by Amdahl's law)",
        "receiver": f"{_rate(own['receive_rate'])}, on one core",
        "real time": "yes"
        if slower >= asked
        else f"no: increase --nyquist-period to about {period:.2g} s",
    }
    for timing in adaptive:
        rows["adaptive"] = (
            f"with coding and a peak limit of {links[1].papr_db:g} dB: transmitter "
            f"{_rate(timing['transmit_rate'])}, receiver {_rate(timing['receive_rate'])}"
        )
    return Result(figures, shared.table(rows))


def _as_on_the_air(link: Link, precoder: PrecoderName) -> list[Link]:
    """The link as `tx` runs it by default, if that is possible and is another link."""
    if not (frame_format(link).describes_itself and framed_scheme_for(link, precoder).limits_peaks):
        return []
    adaptive = link.replace(adaptive=True, papr_db=link.papr_db if peak_limit(link) else LIMIT_DB)
    return [] if adaptive == link else [adaptive]


def _rate(symbols_per_second: float) -> str:
    return f"{symbols_per_second / 1e6:.3g} Msymbol/s"


def _standard_cases(options: argparse.Namespace) -> Result:
    names, done = options.case or [*CASES, *cyclic.SIZES], itertools.count(1)
    seconds, draws = 0.02 if options.quick else 0.4, options.draws
    cases: dict[str, dict[str, Any]] = {}
    long_blocks: dict[str, dict[str, Any]] = {}
    with shared.progress(len(names) * draws, "realisation") as show:

        def step() -> None:
            show(next(done))

        for name in names:
            if name in cyclic.SIZES:
                long_blocks[name] = cyclic.compare(cyclic.SIZES[name], draws, seconds, step)
                continue
            cases[name] = solver.compare(CASES[name], draws, seconds, step) | {
                "lookahead_cost": solver.lookahead_cost(CASES[name], draws),
                "assembly_speedup": solver.assembly_speedup(CASES[name]),
            }
    latency = solver.csi_latency(draws) | {"cyclic_from_an_estimate": cyclic.csi_latency(draws)}
    lines = [
        f"Measured on one core with the {INSTRUCTIONS} kernel. Channel realisations: {draws}.",
        "The ratio is another solver's time divided by that of ftnslp.",
    ]
    for name, figures in cases.items():
        lines += ["", *_case_lines(name, figures)]
    for name, figures in long_blocks.items():
        lines += ["", *_cyclic_lines(name, figures)]
    waits = {f"  {LATENCY_NAMES[name]}": f"{ms:.3g} ms" for name, ms in latency.items()}
    lines += ["", "time from new CSI to the first block", shared.table(waits)]
    wrong = [p for case in cases.values() for p, f in case["peers"].items() if not f["same_energy"]]
    failure = wrong and f"{', '.join(wrong)} did not reach the same energy as ftnslp"
    figures = {
        "version": 1,
        "kernel": INSTRUCTIONS,
        "cases": cases,
        "cyclic": long_blocks,
        "csi_latency_ms": latency,
    }
    return Result(figures, "\n".join(lines), failure or "")


def _cyclic_lines(name: str, f: dict[str, Any]) -> list[str]:
    return [
        f"{name + ', ns per symbol':<24}{'median':>10}{'ratio':>9}",
        f"  {'FFTs only, ftnslp':<22}{f['floor']:>10.0f}",
        f"  {'FFTs only, FFTW':<22}{f['fftw']:>10.0f}{f['fftw'] / f['floor']:>8.1f}×",
        f"  {'ftnslp':<22}{f['ftnslp']:>10.0f}{'':>9}  {f['sweeps']:.1f} iterations",
        f"  {'look-ahead, M = 32':<22}{f['lookahead']:>10.0f}{f['lookahead_ratio']:>8.1f}×",
        f"  {cyclic.PEER:<22}{f['peer']:>10.0f}{f['peer_ratio']:>8.0f}×"
        f"  stopped at {f['peer_excess_db']:+.2f} dB of energy relative to ftnslp",
    ]


def _case_lines(name: str, figures: dict[str, Any]) -> list[str]:
    ours = figures["ftnslp"]
    return [
        f"{name + ', µs per block':<24}{'median':>10}{'99th pct':>10}{'ratio':>9}"
        f"{'blocks':>8}{'energy error':>14}",
        f"  {'matrix × vector':<22}{figures['floor']:>10.1f}",
        f"  {'ftnslp':<22}{ours['median']:>10.1f}{ours['p99']:>10.1f}",
        *(
            f"  {peer:<22}{f['median']:>10.0f}{f['p99']:>10.0f}{f['ratio']:>8.1f}×"
            f"{f['blocks']:>8}{f['energy_error']:>14.0e}"
            for peer, f in figures["peers"].items()
        ),
        *(f"  {peer:<22}{why}" for peer, why in figures["missing"].items()),
        f"  A look-ahead of 16 samples takes {figures['lookahead_cost']:.1f}× as long.",
        f"  The channel matrices are built {figures['assembly_speedup']:.1f}× as fast as by NumPy.",
    ]
