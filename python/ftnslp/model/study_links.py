"""Links that never reach a radio or a flowgraph, and so may be larger."""

from typing import Any

from .checks import MAX_STUDY_ANTENNAS, MAX_STUDY_USERS
from .link import Link, alphabet

NARROWBAND_SETTINGS = (
    *("users", "antennas", "subcarriers", "constellation"),
    *("target_sinr_db", "noise_variance", "transmit_snr_db"),
)


class StudyLink(Link):
    """That of a study's point."""

    _max_users, _max_antennas = MAX_STUDY_USERS, MAX_STUDY_ANTENNAS


class NarrowbandLink(StudyLink):
    """For y = Hx + n. Only the `NARROWBAND_SETTINGS` count, and users may outnumber antennas."""

    def _check_together(self) -> None:
        alphabet(self)


def narrowband_link(**settings: Any) -> Link:
    """A class that is written for cyclic blocks sees it as a Nyquist link with no guard."""
    return NarrowbandLink(padding="cyclic", alpha=1, guard=0, delay=0, **settings)
