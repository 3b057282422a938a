"""Which version of the frame a link sends, and which one a receiver has heard."""

from ...model.link import Link, padding_of
from .format import FrameFormat
from .v1 import FormatV1
from .v2 import FormatV2

FORMATS: dict[int, type[FrameFormat]] = {each.version: each for each in (FormatV1, FormatV2)}


def frame_format(link: Link) -> FrameFormat:
    """The format that a transmitter of `link` sends."""
    return FORMATS[padding_of(link).frame_version](link)


def format_heard(has_signal_field: bool) -> type[FrameFormat]:
    """The format of a frame that was received. Only version 1 has no SIGNAL field."""
    return FormatV2 if has_signal_field else FormatV1
