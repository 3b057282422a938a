"""What the scheduler asks of one frame's precoders."""

import dataclasses
import math

import numpy as np

from ...model.arrays import Complexes
from ...model.link import NOISE_RANGE, SNR_RANGE_DB, Link
from ...precoding.scheme import Scheme, Setup
from ...precoding.timing import Timing

SNR_RANGE = 1e-2, 1e8  # beyond these, a user's SNR makes no more difference to the precoder


@dataclasses.dataclass(frozen=True, eq=False)
class FrameTargets:
    """For the `users` that are served, whose rows of the CSI have unit gain."""

    users: list[int]
    taps: Complexes  # (parts of the frame, those users, N, ν+1)
    powers: list[float]  # (K,) q² of every user
    snrs: list[float]  # of those users, with all the power from one antenna
    error: float  # of the CSI, as a share of its energy
    timing: Timing
    papr_db: float | str | None

    def schemes(self, kind: type[Scheme], link: Link, setup: Setup) -> list[Scheme]:
        """One precoder for each part of the frame. This factorises, so it is the slow step."""
        link, csi = self._applied_to(link), self.taps
        if len(self.users) < link.users:
            csi = np.zeros((len(csi), link.users, *csi.shape[2:]), complex)
            csi[:, self.users] = self.taps
        return [kind(link, taps, setup) for taps in csi]

    def _applied_to(self, link: Link) -> Link:
        """Precoders, and users' classes too, read their targets from a link.

        Its noise is what the users have if the frame goes at full power.
        """
        powers, users = self.powers, self.users
        energy = sum(powers[user] for user in users) / (link.antennas - len(users) + 1)  # roughly
        snrs = dict(zip(users, self.snrs, strict=True))
        noise = [
            _within(energy / _within(snrs[user], SNR_RANGE) if user in snrs else power, NOISE_RANGE)
            for user, power in enumerate(powers)
        ]
        band_noise = sum(noise) / len(noise) * link.bandwidth * link.alpha * link.nyquist_period
        return link.replace(
            target_sinr_db=list(map(_ratio_db, powers, noise)),
            noise_variance=noise,
            transmit_snr_db=_ratio_db(energy, band_noise),
            expected_csi_error_db=max(
                10 * math.log10(self.error), link.expected_csi_error_db or -math.inf
            ),
            papr_db=self.papr_db,
            **self.timing._asdict(),
        )


def _within(value: float, limits: tuple[float, float]) -> float:
    return min(max(value, limits[0]), limits[1])


def _ratio_db(power: float, noise: float) -> float:
    return _within(10 * math.log10(power / noise), SNR_RANGE_DB)
