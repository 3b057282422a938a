"""The precoders, by name and by the link's padding. Nothing else names one."""

from ..model.checks import choice
from ..model.link import Link
from .cyclic import CyclicBlocks
from .scheme import Scheme
from .zero_forcing import ZeroForcing
from .zero_padded import ZeroPaddedBlocks

PRECODERS: dict[str, dict[str, type[Scheme]]] = {
    "slp": {"zero": ZeroPaddedBlocks, "cyclic": CyclicBlocks},
    "zf": {"zero": ZeroForcing},
}
DEFAULT_PRECODER = "slp"


def scheme_for(link: Link, name: str = DEFAULT_PRECODER) -> type[Scheme]:
    """The class of the precoder `name` on `link`."""
    if not isinstance(link, Link):
        raise TypeError(f"link must be an ftnslp.Link, not {type(link).__name__}")
    name = choice("precoder", name, PRECODERS)
    if link.padding not in PRECODERS[name]:
        paddings = " or ".join(f'"{each}"' for each in PRECODERS[name])
        raise ValueError(f'the precoder "{name}" needs padding = {paddings}, not "{link.padding}"')
    return PRECODERS[name][link.padding]
