"""What Companion calls when a variable changes. An exception there would abort a Qt program."""

import threading
import weakref
from typing import Any

from gnuradio import gr

from ..model.link import LIVE_SETTINGS, Link
from ..precoding.registry import PRECODERS, PrecoderName, scheme_for
from ..precoding.scheme import Scheme

# These share one receiver and keep no state between blocks, so one can take over from another.
LIVE_PRECODERS = ("slp", "ci-mmse", "rzf", "linear-zf")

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


def live_scheme(link: Link, old: type[Scheme], precoder: PrecoderName) -> type[Scheme]:
    """The class of `precoder`, if it can take over from `old` while blocks run."""
    new = scheme_for(link, precoder)
    if new is not old and not {old, new} <= {PRECODERS[name]["cyclic"] for name in LIVE_PRECODERS}:
        raise ValueError(
            f"while the block runs, the precoder can change only among {', '.join(LIVE_PRECODERS)}"
            ', with padding = "cyclic"'
        )
    return new


def relink(link: Link, settings: dict[str, Any]) -> Link:
    """Return `link` with those `settings` applied that can change while a flowgraph runs.

    GNU Radio Companion calls this function when a variable changes. It logs errors and does not
    raise them, because an exception would abort a Qt program.

    Parameters
    ----------
    link : Link
        The present link.
    settings : dict
        New values, by the name of the setting. An invalid value is logged and ignored. A change
        that needs a restart is logged once and ignored.

    Returns
    -------
    Link
        The link with the accepted changes.

    Examples
    --------
    >>> from gnuradio import ftnslp
    >>> link = ftnslp.Link()
    >>> ftnslp.blocks.relink(link, {"target_sinr_db": 15}) == link.replace(target_sinr_db=15)
    True
    """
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
    """Call `block.set_<name>(value)`, and log any refusal in place of raising it.

    GNU Radio Companion calls this function when a variable changes. If the block has no such
    setter, the function logs once that the change needs a restart.

    Parameters
    ----------
    block
        A block from `ftnslp.blocks` or `ftnslp.radios`.
    name : str
        The name of the block's parameter.
    value
        The new value.

    Examples
    --------
    >>> from gnuradio import ftnslp
    >>> link = ftnslp.Link()
    >>> precoder = ftnslp.blocks.SlpPrecoder(link)
    >>> ftnslp.blocks.retune(precoder, "link", link.replace(target_sinr_db=15))
    >>> precoder.link == link.replace(target_sinr_db=15)
    True
    """
    if setter := getattr(block, f"set_{name}", None):
        try:
            setter(value)
        except ValueError as error:
            gr.logger(block.alias()).warn(f"kept {name} as it was: {error}")
    elif not (name == "link" and _relinked.get(id(value)) is value):  # those do not concern it
        _needs_restart(block.alias(), name)
