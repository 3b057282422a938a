"""The formats by version, and the one that a link sends."""

from ...model.link import Link, frame_version_of
from .format import FrameFormat
from .v1 import FormatV1
from .v2 import FormatV2
from .v3 import FormatV3

FORMATS: dict[int, type[FrameFormat]] = {
    each.version: each for each in (FormatV1, FormatV2, FormatV3)
}


def frame_format(link: Link) -> FrameFormat:
    """The format that a transmitter of `link` sends."""
    return FORMATS[frame_version_of(link)](link)
