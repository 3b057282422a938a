"""Finding a user's class by its name. This runs their code, so no stored data may call it."""

import contextlib
import functools
import importlib
import importlib.metadata
import inspect
import sys
import traceback
import types
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import cast

from ...model.checks import unknown
from .protocol import PrecoderProtocol

ENTRY_POINTS = "ftnslp.precoders"
FORMS = "FILE.py:Class, package.module:Class or an entry point's name"


def installed() -> importlib.metadata.EntryPoints:
    """The precoders that installed packages offer."""
    return importlib.metadata.entry_points(group=ENTRY_POINTS)


def anchored(name: str, folder: Path | None) -> str:
    """`name`, with any file in it made absolute, from `folder` or else from the working one."""
    place, _, attribute = name.rpartition(":")
    if not _is_file(place):
        return name
    return f"{((folder or Path()) / Path(place).expanduser()).resolve()}:{attribute}"


def load(name: str) -> type[PrecoderProtocol]:
    """The class that `name` gives in one of the `FORMS`."""
    place, colon, attribute = name.rpartition(":")
    if not colon:
        with blamed(name, "as it was imported"):
            return checked_class(installed()[name].load(), name)
    if not (place and attribute):
        raise ValueError(f'the precoder "{name}" must be written as {FORMS}')
    if _is_file(place) and not Path(place).expanduser().is_file():
        raise ValueError(f"the precoder {attribute}: there is no file {place}")
    with blamed(name, "as it was imported"):
        module = _run(Path(place).expanduser().resolve()) if _is_file(place) else _import(place)
    try:
        found = functools.reduce(getattr, attribute.split("."), module)
    except AttributeError:
        classes = [key for key, value in vars(module).items() if _precodes(value)]
        if not classes:
            raise ValueError(
                f"{place} has no class {attribute}, and no other class with a method precode"
            ) from None
        raise ValueError(f"{place}: {unknown('class', attribute, classes)}") from None
    return checked_class(found, name)


def checked_class(found: object, name: str) -> type[PrecoderProtocol]:
    """`found`, if it is a class that precodes."""
    if not inspect.isclass(found):
        raise ValueError(f"the precoder {name} must be a class, not {type(found).__name__}")
    if not _precodes(found):
        raise ValueError(f"the precoder {name} has no method precode(symbols)")
    return cast(type[PrecoderProtocol], found)


@contextlib.contextmanager
def blamed(name: str, when: str) -> Iterator[None]:
    """Turn whatever a user's code raises into one line, which says whose it is and where."""
    try:
        yield
    except (Exception, SystemExit) as error:
        ours = str(Path(__file__).parents[2]), "<frozen", importlib.__path__[0]
        frames = traceback.extract_tb(error.__traceback__)
        theirs = [each for each in frames if not each.filename.startswith(ours)]
        theirs = [each for each in theirs if each.filename != contextlib.__file__]
        # The last line of their own file says more than one deep in a library.
        lines = [each for each in theirs if each.filename == theirs[0].filename]
        where = f" ({Path(lines[-1].filename).name}, line {lines[-1].lineno})" if lines else ""
        what = " ".join(f"{type(error).__name__}: {error}".split()).rstrip(":")
        raise ValueError(f"the precoder {name} failed {when}{where}: {what}") from error


def _precodes(found: object) -> bool:
    return inspect.isclass(found) and callable(getattr(found, "precode", None))


def _is_file(place: str) -> bool:
    return place.lower().endswith(".py") or "/" in place


def _import(name: str) -> types.ModuleType:
    _search_too(Path.cwd())  # as `python -m` would, which a console script does not
    return importlib.import_module(name)


def _run(path: Path) -> types.ModuleType:
    return _module(path, path.read_bytes())


@functools.cache
def _module(path: Path, source: bytes) -> types.ModuleType:
    """Under a name of its own, so that a file called random.py hides nothing."""
    module = types.ModuleType(f"_ftnslp_precoder_{zlib.crc32(bytes(path)):08x}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    _search_too(path.parent)  # for the files beside it
    exec(compile(source, path, "exec"), vars(module))
    return module


def _search_too(folder: Path) -> None:
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
