"""Links in TOML files, under `Link`'s own keys."""

import contextlib
import dataclasses
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..model.link import Link
from ..model.presets import with_preset
from .atomic import replacing, to_json
from .text import check_version, number_or_word, read_toml, with_known_keys

VERSION = 1
LINK_KEYS = tuple(field.name for field in dataclasses.fields(Link))


@contextlib.contextmanager
def naming(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Put the file's name before any complaint about its contents."""
    try:
        yield Path(path).expanduser()
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def link_settings(table: dict[str, Any]) -> dict[str, Any]:
    """The settings in a table that a person wrote. They may name a preset."""
    settings = with_known_keys(table, (*LINK_KEYS, "preset", "version"))
    check_version(number_or_word(settings.pop("version", VERSION)), VERSION)
    return {key: number_or_word(value) for key, value in settings.items()}


def read_link_settings(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The settings that a link file gives, not yet checked against each other."""
    with naming(path) as file:
        return link_settings(read_toml(file))


def load_link(path: str | os.PathLike[str]) -> Link:
    r"""Read a link from a TOML file.

    The keys are the settings of `Link`, and those that the file omits take their defaults. The key
    `preset` selects a preset, as `Link.preset` does.

    Parameters
    ----------
    path : str or os.PathLike
        The file to read.

    Returns
    -------
    Link
        The link that the file describes.

    Raises
    ------
    ValueError
        If the file is not valid TOML, or has an unknown key or an invalid value.

    Examples
    --------
    >>> from pathlib import Path
    >>> from gnuradio import ftnslp
    >>> _ = Path("link.toml").write_text('preset = "packet"\nusers = 2\n')
    >>> link = ftnslp.load_link("link.toml")
    >>> link.users, link.padding
    (2, 'cyclic')
    """
    settings = read_link_settings(path)
    with naming(path):
        return Link(**with_preset(settings))


def link_table(link: Link) -> dict[str, Any]:
    """`link` as plain values that `link_settings` takes back."""
    settings = {key: value for key, value in vars(link).items() if value is not None}
    return json.loads(to_json({"version": VERSION, **settings}))


def save_link(path: str | os.PathLike[str], link: Link) -> None:
    """Write the settings of a link to a TOML file.

    `load_link` and the commands' `--config` option read this file. Settings that are `None` are
    omitted.

    Parameters
    ----------
    path : str or os.PathLike
        The file to write. An existing file is replaced only once the new one is complete.
    link : Link
        The link to save.

    Examples
    --------
    >>> from gnuradio import ftnslp
    >>> link = ftnslp.Link(users=2, alpha=0.9)
    >>> ftnslp.save_link("link.toml", link)
    >>> ftnslp.load_link("link.toml") == link
    True
    """
    lines = [f"{key} = {json.dumps(value)}\n" for key, value in link_table(link).items()]
    with replacing(Path(path)) as scratch:
        scratch.write_text("".join(lines), encoding="utf-8")
