"""The precoders, by name and by the link's padding."""

import hashlib
import inspect
from pathlib import Path

from ..model.checks import letters, unknown, warn_of_link
from ..model.link import Link
from .baselines.ci_mmse import CiMmse
from .baselines.linear_zf import LinearZeroForcing
from .baselines.ofdm import MultiUserOfdm
from .baselines.rzf import RegularisedZeroForcing
from .baselines.zero_forcing import ZeroForcing
from .cyclic.scheme import CyclicBlocks
from .plugins import loading
from .plugins.paddings import own_scheme
from .plugins.protocol import PrecoderName, WithOptions
from .plugins.user_class import UserClass
from .scheme import Scheme
from .zero_padded.scheme import ZeroPaddedBlocks

PRECODERS: dict[str, dict[str, type[Scheme]]] = {
    "slp": {"zero": ZeroPaddedBlocks, "cyclic": CyclicBlocks},
    "ci-mmse": {"cyclic": CiMmse},
    "rzf": {"cyclic": RegularisedZeroForcing},
    "linear-zf": {"cyclic": LinearZeroForcing},
    "ofdm": {"cyclic": MultiUserOfdm},
    "zp-ofdm": {"zero": ZeroForcing},
    "zf": {"zero": ZeroForcing},
}
DEFAULT_PRECODER = "slp"
WHICH_ZF = (
    '"zf" is the paper\'s multicarrier baseline, whose clearer name is "zp-ofdm". The usual zero '
    'forcing is "linear-zf"'
)


def checked_name(name: object, folder: Path | None = None) -> str:
    """`name` as the registry spells it, or with its file found from `folder`. It runs no code."""
    name = str(name).strip()
    if ":" in name:
        return loading.anchored(name, folder)
    if ours := next((each for each in PRECODERS if letters(each) == letters(name)), None):
        return ours
    if name in (others := loading.installed().names):
        return name
    if name.lower().endswith(".py"):
        raise ValueError(f'the precoder "{name}" names a file but no class: write {name}:Class')
    raise ValueError(
        f"{unknown('precoder', name, [*PRECODERS, *sorted(others)])} (name your own precoder as "
        f"{loading.FORMS})"
    )


def implied_settings(name: str) -> dict[str, str]:
    """What the precoder implies, where the user does not say."""
    paddings = PRECODERS.get(checked_name(name), {})
    return {"padding": "cyclic"} if list(paddings) == ["cyclic"] else {}


def fingerprint(name: str) -> str:
    """What results depend on: ours by name, and a user's by its name and its file's contents."""
    if (name := checked_name(name)) in PRECODERS:
        return "zf" if name == "zp-ofdm" else name  # as stored results have it
    theirs = loading.load(name)
    path = Path(getattr(inspect.getmodule(theirs), "__file__", None) or "")
    digest = hashlib.sha256(path.read_bytes() if path.is_file() else b"").hexdigest()
    return f"{theirs.__qualname__} {digest[:16]}"


def user_class_of(name: PrecoderName) -> UserClass | None:
    """The user's class that `name` gives, which runs its file. None for one of ours."""
    name, options = name if isinstance(name, WithOptions) else (name, {})
    if inspect.isclass(name):
        return UserClass(loading.checked_class(name, name.__qualname__), options)
    if (name := checked_name(name)) not in PRECODERS:
        return UserClass(loading.load(name), options)
    if options:
        raise ValueError(f'options are for a class of your own: the precoder "{name}" takes none')
    return None


def scheme_for(link: Link, name: PrecoderName = DEFAULT_PRECODER) -> type[Scheme]:
    """The class of the precoder `name` on `link`."""
    if not isinstance(link, Link):
        raise TypeError(f"link must be an ftnslp.Link, not {type(link).__name__}")
    if user_class := user_class_of(name):
        return own_scheme(user_class, link.padding)
    if link.padding not in PRECODERS[name := checked_name(name)]:
        paddings = " or ".join(f'"{each}"' for each in PRECODERS[name])
        raise ValueError(f'the precoder "{name}" needs padding = {paddings}, not "{link.padding}"')
    kind = PRECODERS[name][link.padding]
    if isinstance(link.papr_db, float) and not kind.limits_peaks:
        warn_of_link(
            f'the precoder "{name}" ignores papr_db: use slp or ci-mmse to limit the peaks'
        )
    return kind


def needs_dft(name: str) -> bool:
    """Whether it is one of ours that has another receiver than frames do."""
    return any(kind.receiver != Scheme.receiver for kind in PRECODERS.get(name, {}).values())


def framed_scheme_for(link: Link, name: PrecoderName) -> type[Scheme]:
    """`scheme_for`, for frames."""
    if isinstance(name, str) and needs_dft(checked_name(name)):
        raise ValueError(
            f'the precoder "{name}" needs a DFT at the receiver, so it runs only in loopback and '
            "in studies: on the packet link, use linear-zf or rzf"
        )
    return scheme_for(link, name)
