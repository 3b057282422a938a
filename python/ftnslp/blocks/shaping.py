"""From precoded blocks to a waveform, and from a waveform to samples at the symbol rate."""

import numpy as np
import pmt

from ..model.link import Link
from ..precoding.timing import Timing
from ..precoding.zero_padded.timing import fixed_timing
from ..waveform import modulator, resampler
from ..waveform.block_map import BlockFormat, BlockMap, Padder
from .messages import END_KEY, FORMAT_KEY, parse_format, to_dict
from .runtime.base import Ports, StreamBlock, Tag, checked_link
from .symbols import require_finite, served_users


def initial_layout(link: Link, timing: Timing | None) -> BlockMap:
    """The layout that holds until a tag says otherwise, as far as the link fixes a `timing`."""
    return BlockMap(
        link.subcarriers, BlockFormat(*timing, tuple(link.amplitudes)) if timing else None
    )


class Modulator(StreamBlock):
    """Turn blocks of M subcarrier values into M time samples.

    The block applies the inverse fractional Fourier transform (IFrFT) and the matrix Σ_β. It is
    needed only after an `SlpPrecoder` with `output="subcarriers"`.

    Parameters
    ----------
    link : Link
        The link settings.

    Notes
    -----
    Inputs: N streams of `complex128` values. Outputs: N streams of `complex64` samples.
    """

    def __init__(self, link: Link) -> None:
        streams = checked_link(link).antennas
        super().__init__("ftnslp_modulator", Ports(streams, np.complex128), Ports(streams))
        self._modulator, self._size = modulator.Modulator(link), link.subcarriers
        self.reset()

    def reset(self) -> None:
        self._held = np.empty((self.inputs.number, 0), complex)

    def process(self, items: np.ndarray) -> np.ndarray:
        held = np.concatenate([self._held, require_finite(items)], axis=1)
        whole = held.shape[1] // self._size * self._size
        self._held = held[:, whole:]
        samples = self._modulator.samples(held[:, :whole].reshape(-1, self._size))
        return samples.reshape(len(held), whole)

    def finish(self) -> np.ndarray:
        return self.process(np.zeros((len(self._held), -self._held.shape[1] % self._size), complex))


class ZeroPadding(StreamBlock):
    """Insert a guard of R samples before each block of M samples.

    The guard is zeros or a cyclic prefix, as `link.padding` says. The block takes R from the
    precoder's stream tag, or from the link if there is no tag.

    Parameters
    ----------
    link : Link
        The link settings.

    Notes
    -----
    Inputs: N complex streams. Outputs: N complex streams, with M + R samples per block.
    """

    def __init__(self, link: Link) -> None:
        streams = checked_link(link).antennas
        super().__init__("ftnslp_zero_padding", Ports(streams), Ports(streams))
        self._link = link
        self.reset()

    def reset(self) -> None:
        link, streams = self._link, self.inputs.number
        # The delay plays no part here.
        timing = Timing(link.guard, 0) if isinstance(link.guard, int) else fixed_timing(link)
        self._padder = Padder(initial_layout(link, timing), streams, link.padding)
        self._tags: list[Tag] = []

    def route(self, tag: Tag) -> None:
        layout = self._padder.layout
        if pmt.eq(tag.key, FORMAT_KEY):
            block = tag.offset // layout.size
            layout.change(block, parse_format(tag.value))
            self.add_tag(tag._replace(offset=layout.start(block)))
        else:  # its place depends on a format tag that may come later at the same offset
            self._tags.append(tag)

    def process(self, items: np.ndarray) -> np.ndarray:
        for tag in self._tags:
            self.add_tag(tag._replace(offset=self._padder.layout.position(tag.offset)))
        self._tags.clear()
        return self._padder.push(items)

    def finish(self) -> np.ndarray:
        return self._padder.flush()


class _ResamplerBlock(StreamBlock):
    def __init__(self, name: str, link: Link, streams: int) -> None:
        super().__init__(name, Ports(streams), Ports(streams))
        self._link, self.alpha = link, link.exact_alpha
        self.delay = resampler.pulse_delay(link)
        self._ratio = link.oversampling
        if abs(self.alpha / link.alpha - 1) > 1e-12:
            self.warn(
                f"with {self._ratio} samples per symbol at {link.waveform_rate:.9g} Hz, the actual "
                f"alpha = {self.alpha:.9f}, not {link.alpha:.9g}"
            )


class TxResampler(_ResamplerBlock):
    """Shape the samples of each antenna with the root-raised-cosine pulse.

    Parameters
    ----------
    link : Link
        The link settings.

    Attributes
    ----------
    delay : int
        The filter's delay, in symbol periods.
    alpha : float
        The time packing factor α that is actually used. It is logged if the sample rate makes it
        differ from `link.alpha`.

    Notes
    -----
    Inputs: N complex streams at the symbol rate. Outputs: N complex streams at
    `link.waveform_rate`.
    """

    def __init__(self, link: Link) -> None:
        super().__init__("ftnslp_tx_resampler", link, checked_link(link).antennas)
        self.reset()

    def reset(self) -> None:
        self._filter = resampler.shaper(self._link, self.inputs.number)
        self._taken = 0

    def route(self, tag: Tag) -> None:
        self.add_tag(tag._replace(offset=round((tag.offset + self.delay) * self._ratio)))

    def process(self, items: np.ndarray) -> np.ndarray:
        self._taken += items.shape[1]
        return self._filter.push(require_finite(items))

    def finish(self) -> np.ndarray | None:
        self.route(Tag(self._taken, END_KEY, to_dict({})))
        return self._filter.flush() if self._taken else None


class RxResampler(_ResamplerBlock):
    """Apply the matched filter to each user's waveform, and sample it at the symbol rate.

    The block removes the delay of both the transmit filter and its own filter.

    Parameters
    ----------
    link : Link
        The link settings.
    user : int, optional
        The one user to receive, counted from 0. By default the block has one stream for each of the
        K users.

    Notes
    -----
    Inputs: one complex stream per user, at `link.waveform_rate`. Outputs: one complex stream per
    user, at the symbol rate.
    """

    def __init__(self, link: Link, user: int | None = None) -> None:
        streams = len(served_users(link, user))
        super().__init__("ftnslp_rx_resampler", link, streams)
        self.reset()

    def reset(self) -> None:
        self._filter = resampler.matched_filter(self._link, self.inputs.number)

    def route(self, tag: Tag) -> None:
        self.add_tag(tag._replace(offset=max(0, round(tag.offset / self._ratio) - self.delay)))

    def process(self, items: np.ndarray) -> np.ndarray:
        return self._filter.push(require_finite(items))

    def finish(self) -> np.ndarray:
        return self._filter.flush()
