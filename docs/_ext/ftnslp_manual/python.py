"""What autodoc needs beside the docstrings: an index, Link's fields, and what to leave out."""

import dataclasses
import inspect
from types import ModuleType

from gnuradio import ftnslp
from gnuradio.ftnslp.blocks.runtime.base import StreamBlock
from gnuradio.ftnslp.blocks.runtime.messaging import MessagePorts

from .markdown import code, paragraphs, sentence, table

MODULES = {"ftnslp": ftnslp} | {
    f"ftnslp.{name}": getattr(ftnslp, name) for name in ("narrowband", "theory", "blocks", "radios")
}
# Members of blocks that only GNU Radio's scheduler and other blocks call.
PLUMBING = {*dir(StreamBlock), *dir(MessagePorts), "format", "framer", "refused", "start_with"}


def is_internal(page: str, member: str) -> bool:
    """Whether to leave out that member of a class on that page."""
    is_block = page.endswith(("python/blocks", "python/radios"))
    return is_block and member in PLUMBING and member not in ftnslp.blocks.__all__


def index() -> str:
    """A table for each module, of its public names with their summaries."""
    return paragraphs(
        *(
            f"## {name}\n\n```{{eval-rst}}\n.. currentmodule:: gnuradio.{name}\n\n"
            ".. autosummary::\n   :nosignatures:\n\n"
            + "".join(f"   {each}\n" for each in _names(module))
            + "```"
            for name, module in MODULES.items()
        )
    )


def link_fields() -> str:
    """A table of the keyword arguments of `Link`."""
    return table(
        ["Setting", "Default", "Meaning"],
        (
            [code(field.name), code(repr(field.default)), sentence(field.metadata["help"])]
            for field in dataclasses.fields(ftnslp.Link)
        ),
    )


def _names(module: ModuleType) -> list[str]:
    names = getattr(module, "__all__", [name for name in vars(module) if name[0] != "_"])
    return [name for name in names if not inspect.ismodule(getattr(module, name))]
