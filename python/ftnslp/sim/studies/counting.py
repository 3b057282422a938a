"""What both models find in a draw's received points."""

import numpy as np

from ...model.arrays import Complexes, Integers, Reals
from ...model.link import Link, alphabet
from ...precoding.registry import PRECODERS
from .scenario import Scenario

SIGNATURE_VALUES, SIGNATURE_TOLERANCE = 4, 1e-5


def random_labels(link: Link, blocks: int, rng: np.random.Generator) -> Integers:
    """(B, K, M), from numbers that are the same for any constellation."""
    return (rng.random((blocks, link.users, link.subcarriers)) * len(link.points)).astype(np.int32)


def counts(
    link: Link,
    scenario: Scenario,
    labels: Integers,
    received: Complexes,
    reliability: Reals,
    rng: np.random.Generator,
) -> dict[str, float]:
    """Of symbols, bits and packets, and of those that are wrong."""
    flipped = (alphabet(link).decide(received) ^ labels).astype(np.uint8)
    found: dict[str, float] = {"errors": int(np.count_nonzero(flipped)), "symbols": flipped.size}
    if (bits := alphabet(link).bits).is_integer():
        found["bit_errors"] = int(np.unpackbits(flipped[flipped != 0]).sum())
        found["bits"] = int(bits) * flipped.size
    if scenario.packet_bytes:
        found |= scenario.packet_code.counts(alphabet(link), labels, received, reliability, rng)
    return found


def signature(scenario: Scenario, received: Complexes) -> dict[str, list[float]]:
    """For a user's class: the points' norm and random sums, which any change in them moves."""
    if scenario.precoder in PRECODERS:
        return {}
    values, rng = (
        np.ascontiguousarray(received, complex).view(float).ravel(),
        np.random.default_rng(0),
    )
    sums = [values @ rng.uniform(-1, 1, len(values)) for _ in range(SIGNATURE_VALUES)]
    return {"signature": [float(each) for each in (np.linalg.norm(values), *sums)]}


def same_signature(first: list[float], second: list[float]) -> bool:
    """Whether the points differ by no more than rounding, against their own size."""
    return bool(np.abs(np.subtract(first, second)).max() <= SIGNATURE_TOLERANCE * first[0])
