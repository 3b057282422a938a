"""One draw of one point in the textbook model, y = Hx + n. Each block has a channel of its own."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ...channels.fading import estimated
from ...channels.profiles import SHAPE_KEYS, complex_normal, random_channel
from ...io.csi.reader import Csi
from ...model.arrays import Complexes, Integers
from ...model.link import Link, alphabet, at_unit_power
from ...precoding.narrowband import (
    SINGULAR,
    SingularChannel,
    constructive_samples,
    linear_weights,
    narrowband_scheme,
)
from ...precoding.plugins.user_class import UserClass
from ...precoding.registry import user_class_of
from .counting import counts, random_labels, signature
from .scenario import Scenario

MAX_DRAW_VALUES = 1 << 23  # of H, s and x together: a worker needs 0.5 GB, or 2 with a code
WIDEBAND_ONLY = (
    *("path_spacing", "precursors", "doppler_hz", "csi_interval", "fixed_power"),
    *("amplifier_backoff_db", "clipping_db"),
)
Receive = Callable[[Complexes], Complexes]


def check_point(link: Link, scenario: Scenario, stored: Csi | None, blocks: int) -> None:
    """Refuse what this model cannot simulate, in draws of so many blocks."""
    for key in WIDEBAND_ONLY:
        if vars(scenario)[key] != getattr(Scenario, key):
            raise ValueError(f'{key} needs a waveform, and model = "narrowband" has none')
    users, antennas = link.users, link.antennas
    if stored and (stored.users, stored.antennas) != (users, antennas):
        raise ValueError(
            f"the CSI has {stored.users} users and {stored.antennas} antennas, "
            f"not {users} and {antennas}"
        )
    if not user_class_of(scenario.precoder_with_options):
        regularised = narrowband_scheme(scenario.precoder, users, antennas).regularised
        if regularised and link.transmit_snr_db is None:
            raise ValueError(
                f'in the narrowband model "{scenario.precoder}" needs a transmit_snr_db'
            )
    size = users * antennas + (users + antennas) * link.subcarriers
    if blocks * size > MAX_DRAW_VALUES:
        raise ValueError(
            f"a draw would hold {blocks * size} values, over the limit of {MAX_DRAW_VALUES}: "
            f"reduce subcarriers, or reduce blocks_per_draw to {MAX_DRAW_VALUES // size}"
        )


def simulate(
    link: Link, scenario: Scenario, stored: Csi | None, blocks: range, seed: list[int]
) -> dict[str, Any]:
    """Errors and power of those `blocks`. Schemes with one `seed` share H, symbols and noise."""
    channel_rng, symbol_rng, noise_rng, error_rng, code_rng = (
        np.random.default_rng([*seed, part]) for part in range(5)
    )
    h = _stored(stored, blocks) if stored else _drawn(link, scenario, len(blocks), channel_rng)
    known = np.array([estimated(each[..., None], scenario.csi_error_db, error_rng) for each in h])
    labels, fixed = random_labels(link, len(blocks), symbol_rng), link.transmit_snr_db is not None
    unit = at_unit_power(link) if fixed else link
    try:
        x, receive = _precoded(unit, scenario, known[..., 0], labels)
    except SingularChannel as error:
        block = blocks[error.index[0]]
        which = (
            f"snapshot {block % len(stored.values)}" if stored else f"the channel of block {block}"
        )
        raise ValueError(f"{which} {SINGULAR}") from None
    energy = np.sum(x.real**2 + x.imag**2, axis=1, keepdims=True)  # (B, 1, M)
    received: np.ndarray = h @ x
    scale = np.ones(energy.shape)
    if fixed:  # x/scale is sent, and the receivers multiply by the scale again
        scale *= np.sqrt(
            energy if scenario.normalisation == "symbol" else energy.mean(2)[..., None]
        )
    if scenario.noise:
        deviations = np.sqrt(unit.noise_variance * np.ones(link.users))[:, None]
        received += complex_normal(noise_rng, labels.shape) * (scale * deviations)
    received = receive(received / unit.amplitudes[:, None])
    reliability = (np.median(scale) / np.where(scale > 0, scale, np.inf)) ** 2
    power = np.mean(link.noise_variance) / np.mean(unit.noise_variance) if fixed else energy.mean()
    return {
        **counts(link, scenario, labels, received, reliability, code_rng),
        "power": float(power),
        **dict.fromkeys(("guard", "delay", "lookahead", "order", "softened"), 0),
        **signature(scenario, received),
    }


def _drawn(link: Link, scenario: Scenario, count: int, rng: np.random.Generator) -> Complexes:
    shape = {key: vars(scenario)[key] for key in SHAPE_KEYS}
    draw = functools.partial(random_channel, link, scenario.channel, rng, **shape)
    return np.array([draw().gains.sum(axis=2) for _ in range(count)])


def _stored(csi: Csi, blocks: range) -> Complexes:
    """Each block's snapshot, at the carrier frequency."""
    if csi.frequencies is None:
        matrices = csi.values.sum(axis=3)
    else:
        matrices = csi.values[..., np.abs(csi.frequencies).argmin()]
    return matrices[np.array(blocks) % len(matrices)]


def _precoded(
    link: Link, scenario: Scenario, h: Complexes, labels: Integers
) -> tuple[Complexes, Receive]:
    if user_class := user_class_of(scenario.precoder_with_options):
        return _precoded_by_class(user_class, link, h, labels)
    ours = narrowband_scheme(scenario.precoder, link.users, link.antennas)
    h = h / link.amplitudes[:, None]  # so that every user's points have unit size
    noise = np.sum(link.noise_variance / link.amplitudes**2)
    regularisation = np.array(noise * ours.regularised)
    if ours.moves_points:
        return constructive_samples(h, labels, alphabet(link), regularisation, 1), np.asarray
    return linear_weights(h, regularisation, 1) @ link.points[labels], np.asarray


def _precoded_by_class(
    user_class: UserClass, link: Link, h: Complexes, labels: Integers
) -> tuple[Complexes, Receive]:
    instances, samples = [], []
    for matrix, block in zip(h, labels, strict=True):
        instance = user_class.make_for_matrix(link, matrix)
        samples.append(user_class.precode_all(instance, link, link.points[block[None]]))
        instances += [instance] * user_class.receives

    def receive(received: Complexes) -> Complexes:
        for block, instance in enumerate(instances):
            received[block] = user_class.receive(instance, received[block : block + 1])[0]
        return received

    return np.concatenate(samples, dtype=complex), receive
