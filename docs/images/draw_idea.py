"""Draws the pictures of docs/start/idea.md into the folder of this file."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from gnuradio import ftnslp
from gnuradio.ftnslp import narrowband
from gnuradio.ftnslp.model import pulse
from gnuradio.ftnslp.model.constellation import OUTWARD
from gnuradio.ftnslp.model.link import alphabet
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

BLUE, ORANGE, GREEN, GREY = "#1f6fb4", "#d9730d", "#2a9150", "#777777"
PALE_GREEN, PALE_GREY = "#cfe9d6", "#e4e4e4"
BLOCKS = {"previous block": ORANGE, "current block": BLUE, "next block": GREEN}


def save(figure: Figure, name: str) -> None:
    """A palette of 256 colours makes the file about a third as large."""
    path = Path(__file__).with_name(name)
    figure.savefig(path, dpi=130)
    Image.open(path).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(path)


def shade_regions(axes: Axes, name: str) -> None:
    regions = alphabet(ftnslp.Link(constellation=name))
    for point, directions, freedoms in zip(
        regions.points, regions.directions, regions.freedoms, strict=True
    ):
        first, second = 9 * directions * (freedoms == OUTWARD)
        corners = point + np.array([0, first, first + second, second])
        axes.fill(corners.real, corners.imag, facecolor=PALE_GREEN, edgecolor=GREEN, lw=0.8)
    grid = np.linspace(-3, 3, 900)
    labels = regions.decide(grid + 1j * grid[:, None])
    for label in range(len(regions.points)):
        axes.contour(grid, grid, labels == label, [0.5], colors=GREY, linewidths=0.4)


def draw_regions() -> Figure:
    figure, panels = plt.subplots(1, 3, figsize=(9, 3.75), layout="constrained")
    rng = np.random.default_rng(1)
    h = rng.normal(size=(60, 4, 4, 2)).view(complex)[..., 0]
    titles = {"qpsk": "QPSK", "8psk": "8PSK", "16qam": "16-QAM"}
    for axes, (name, title) in zip(panels, titles.items(), strict=True):
        points = ftnslp.Link(constellation=name).points
        y = (h @ narrowband.precode(h, rng.choice(points, (60, 4, 2)), "slp", name)).ravel()
        shade_regions(axes, name)
        axes.plot(y.real, y.imag, ".", color=BLUE, ms=4, label="received with SLP")
        axes.plot(points.real, points.imag, "o", color=ORANGE, ms=5, label="nominal point")
        axes.set(xlim=(-2.6, 2.6), ylim=(-2.6, 2.6), aspect=1, title=title, xlabel="in-phase")
    panels[0].set_ylabel("quadrature")
    panels[0].fill([], [], facecolor=PALE_GREEN, edgecolor=GREEN, label="constructive region")
    panels[0].plot([], [], color=GREY, lw=0.8, label="decision boundary")
    add_legend(figure, panels[0])
    return figure


def draw_spectrum() -> Figure:
    figure, panels = plt.subplots(1, 3, figsize=(9, 3), sharey=True, layout="constrained")
    rolloff, bins = 0.25, 400
    steps = np.arange(-bins, bins + 1)
    frequencies = steps / bins
    titles = {1.0: "Nyquist", 0.9: "faster than Nyquist", 0.8: r"the limit $\alpha_{\min}$"}
    for axes, (alpha, title) in zip(panels, titles.items(), strict=True):
        own, *copies = (
            pulse.spectrum((frequencies - shift) / alpha, rolloff) for shift in (0, -1, 1)
        )
        axes.fill_between(frequencies, own, color=PALE_GREEN, label="spectrum of the pulse")
        lines = axes.plot(frequencies, np.transpose(copies), "--", color=GREY, lw=1)
        lines[0].set_label("its copies, one symbol rate away")
        folded = alpha * pulse.folded_spectrum(bins, alpha, rolloff)[steps % bins]
        axes.plot(frequencies, folded, color=BLUE, lw=2, label="their sum: the folded spectrum")
        axes.set(title=rf"$\alpha$ = {alpha:g}: {title}", xlabel="frequency / symbol rate")
        axes.set(xlim=(-1, 1), ylim=(0, 1.1), xticks=[-1, -0.5, 0, 0.5, 1])
    panels[0].set_ylabel("relative power gain")
    point_at(panels[2], "null", (0.47, 0.01), (0.08, 0.25))
    add_legend(figure, panels[0])
    return figure


def draw_block() -> Figure:
    size, guard, delay = 24, 3, 13
    period = size + guard
    link = ftnslp.Link(users=2, subcarriers=size, guard=guard, delay=delay, target_sinr_db=0)
    taps = ftnslp.equivalent_taps(link, ftnslp.random_channel(link, seed=0), precursors=5)
    precoder = ftnslp.Precoder(link, taps)
    symbols = np.random.default_rng(0).choice(link.points, (3, link.users, size))
    stream = precoder.serialise(precoder.precode(symbols))
    first = period + delay  # of the samples that are kept for the current block

    figure, (sent, received) = plt.subplots(2, figsize=(9, 4.8), sharex=True, layout="constrained")
    for block, (name, colour) in enumerate(BLOCKS.items()):
        start = block * period
        own = np.arange(start + guard, start + period)
        sent.bar(own, np.abs(stream[0, own]), 0.6, color=colour, label=name)
        sent.axvspan(start - 0.5, start + guard - 0.5, color=PALE_GREY)
        part = np.abs(sum(map(np.convolve, stream[:, own], taps[0])))
        times = own[0] + np.arange(len(part))
        received.plot(times, part, ".-", color=colour, ms=4, lw=1)
        if block != 1:
            kept = (times >= first) & (times < first + size)
            received.fill_between(times, part, where=kept, color=colour, alpha=0.4)
        end = start + delay + size - 0.5
        received.axvspan(end, end + guard, color=PALE_GREY)

    high = 1.3 * np.abs(stream[0]).max()
    sent.set(ylim=(0, high), title="Sent by one antenna", ylabel="magnitude")
    measure(sent, "guard $R$", period, guard, 0.83 * high)
    measure(sent, "$M$ samples", period + guard, size, 0.83 * high)
    high = 1.6 * received.get_ylim()[1]
    received.set(ylim=(0, high), xlim=(-1, 3 * period + delay), ylabel="magnitude")
    received.set(title="Received by one user, block by block", xlabel="time / symbol period")
    measure(received, r"delay $\delta$", period, delay, 0.83 * high)
    measure(received, "keep $M$", first, size, 0.83 * high)
    measure(received, "discard $R$", first + size, guard, 0.83 * high)
    point_at(received, "forward IBI", (first + 0.5, 0.15), (first + 1, 0.65 * high))
    point_at(received, "backward IBI", (first + size - 1.5, 0.15), (first + 13, 0.65 * high))
    add_legend(figure, sent)
    return figure


def draw_guards() -> Figure:
    figure, axes = plt.subplots(figsize=(9, 2.3), layout="constrained")
    rows = {
        "zero padding": (4, 16, "zeros", PALE_GREY),
        "look-ahead": (0, 16, "", PALE_GREY),
        "cyclic prefix": (4, 76, "copy", PALE_GREEN),
    }
    for row, (guard, size, filling, colour) in enumerate(rows.values()):
        for start in range(0, 80, guard + size):
            axes.barh(row, guard, 0.5, start, color=colour, edgecolor=GREY)
            axes.barh(row, size, 0.5, start + guard, color="#d3e4f4", edgecolor=BLUE)
            axes.text(start + guard / 2, row, filling, ha="center", va="center", size=8)
            axes.text(start + guard + size / 2, row, "block", ha="center", va="center")
    axes.barh(1, 21, 0.62, 16, fill=False, edgecolor=ORANGE, lw=2)
    axes.text(26.5, 1.55, "solved together: one block and $L$ more symbols", ha="center", size=8)
    axes.barh(2, 4, 0.5, 76, color=PALE_GREEN, edgecolor=BLUE)
    axes.text(78, 2, "end", ha="center", va="center", size=8)
    axes.set(yticks=range(3), yticklabels=rows, xticks=[], xlabel="time (not to scale)")
    axes.set(xlim=(-0.5, 80.5), ylim=(2.4, -0.4), frame_on=False)
    axes.tick_params(length=0)
    return figure


def measure(axes: Axes, text: str, first: int, count: int, height: float) -> None:
    """A labelled double arrow over `count` samples."""
    left, right = first - 0.5, first + count - 0.5
    arrow = {"arrowstyle": "<->", "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", (left, height), (right, height), arrowprops=arrow)
    axes.text((left + right) / 2, 1.05 * height, text, ha="center")


def point_at(axes: Axes, text: str, target: tuple[float, float], at: tuple[float, float]) -> None:
    axes.annotate(text, target, at, arrowprops={"arrowstyle": "->"})


def add_legend(figure: Figure, axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="lower center", ncols=4, frameon=False)
    share = 0.4 / figure.get_figheight()
    figure.set_layout_engine("constrained", rect=(0, share, 1, 1 - share))


def main() -> None:
    plt.switch_backend("agg")
    save(draw_regions(), "idea_regions.png")
    save(draw_spectrum(), "idea_spectrum.png")
    save(draw_block(), "idea_block.png")
    save(draw_guards(), "idea_guards.png")


if __name__ == "__main__":
    main()
