"""What Companion calls when a variable changes. An exception there would abort a Qt program."""

import threading
import weakref
from typing import Any

from gnuradio import gr

from ..model.link import LIVE_SETTINGS, Link

_relinked: weakref.WeakValueDictionary[int, Link] = weakref.WeakValueDictionary()
_said: set[tuple[str, str]] = set()
# Held by each setter that derives a block's new settings from its old ones, so that of two changes
# from two threads neither is lost. Blocks' own threads never wait for it.
SETTING = threading.RLock()


def _needs_restart(who: str, name: str) -> None:
    if (who, name) not in _said:
        _said.add((who, name))
        gr.logger(who).warn(f"{name} cannot change while the flowgraph runs: it needs a restart")


def require_live_change(old: Link, new: Link) -> None:
    """Refuse a link that differs in more than what may change while blocks run."""
    if new.replace(**{key: vars(old)[key] for key in LIVE_SETTINGS}) != old:
        raise ValueError(f"only {', '.join(LIVE_SETTINGS)} can change while the block runs")


def relink(link: Link, settings: dict[str, Any]) -> Link:
    """`link`, with those of `settings` that can change while it runs. Others are logged, once."""
    for name, value in settings.items():
        try:
            changed = link.replace(**{name: value})
        except ValueError as error:
            changed = None
            if name in LIVE_SETTINGS:
                gr.logger("ftnslp_link").warn(f"kept {name} as it was: {error}")
        if name in LIVE_SETTINGS:
            link = changed or link
        elif changed != link:
            _needs_restart("ftnslp_link", name)
    _relinked[id(link)] = link
    return link


def retune(block: Any, name: str, value: Any) -> None:
    """Call `block.set_<name>(value)`. A refusal, or the lack of such a method, is logged."""
    if setter := getattr(block, f"set_{name}", None):
        try:
            setter(value)
        except ValueError as error:
            gr.logger(block.alias()).warn(f"kept {name} as it was: {error}")
    elif not (name == "link" and _relinked.get(id(value)) is value):  # those do not concern it
        _needs_restart(block.alias(), name)
