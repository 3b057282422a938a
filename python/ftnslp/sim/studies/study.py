"""Study files: a grid of settings, the schemes to compare on it, when to stop and what to plot."""

import dataclasses
import functools
import hashlib
import itertools
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...io.csi.reader import CSI_HINTS
from ...io.link_file import LINK_KEYS, link_table, naming
from ...io.text import check_version, number_or_word, read_toml, with_known_keys
from ...model.checks import letters, whole
from ...precoding.registry import PRECODERS, checked_name, fingerprint
from .plot_table import PLOT_KEYS, Plot, read_plot
from .points import OPTIONS, SCENARIO_KEYS, Grid, Point, make_points

VERSION = 1
MAX_POINTS = 100_000
SETTINGS = ("preset", *LINK_KEYS, *SCENARIO_KEYS)
SECTIONS = (
    "version",
    "title",
    "seed",
    "stop",
    "quick",
    "settings",
    "csi_hints",
    "grid",
    "scheme",
    "plot",
)
PAPER = Path(__file__).with_name("paper")
FAIR = Path(__file__).with_name("fair.toml")
TEXTBOOK = FAIR.with_name("textbook.toml")
FAIR_LDPC = FAIR.with_name("fair_ldpc.toml")


@dataclasses.dataclass(frozen=True, kw_only=True)
class Stop:
    """A point ends at `max_blocks` or, once past `min_blocks`, at `max_errors` (0 for never)."""

    blocks_per_draw: int = 50
    min_blocks: int = 500
    max_blocks: int = 2500
    max_errors: int = 0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            high = 100_000 if name == "blocks_per_draw" else 10**12
            low = 1 if name in ("blocks_per_draw", "max_blocks") else 0
            object.__setattr__(self, name, whole(name, value, low, high))

    @property
    def max_draws(self) -> int:
        """Of one point."""
        return math.ceil(self.max_blocks / self.blocks_per_draw)

    def blocks(self, draw: int) -> int:
        """The length of one draw: the last may be short."""
        return min(self.blocks_per_draw, self.max_blocks - draw * self.blocks_per_draw)

    def reached(self, draws: int, errors: int) -> bool:
        """Whether a point's first `draws`, with `errors` in all, are enough."""
        counted = 0 < self.max_errors <= errors and draws * self.blocks_per_draw >= self.min_blocks
        return counted or draws >= self.max_draws


@dataclasses.dataclass(frozen=True, eq=False)
class Study:
    """A study file, checked."""

    title: str
    seed: int
    stop: Stop
    points: list[Point]
    plots: list[Plot]

    def identity(self) -> dict[str, Any]:
        """All that the results depend on, as plain values."""
        points, fingerprints = [], functools.cache(fingerprint)
        for point in self.points:
            scenario = vars(point.scenario) | {"precoder": fingerprints(point.scenario.precoder)}
            if point.stored:  # its contents, wherever it lies
                arrays = point.stored.values, point.stored.frequencies, point.stored.delays
                parts = (each.tobytes() for each in arrays if each is not None)
                scenario["csi"] = hashlib.sha256(b"".join(parts)).hexdigest()
            points.append({"scheme": point.scheme, **link_table(point.link), **scenario})
        return {"seed": self.seed, **vars(self.stop), "points": points}


def load_study(
    path: str | os.PathLike[str],
    quick: bool = False,
    precoders: Sequence[str] = (),
    options: Mapping[str, Any] | None = None,
    earlier: Sequence[dict[str, Any]] = (),
) -> Study:
    """Read a study, which runs any code that it names.

    With `quick`, its [quick] table overrides its [stop] table. Each of `precoders` adds a scheme,
    and `options` go to those that are users' classes. `earlier` are the points of stored results.
    """
    with naming(path) as file:
        top = with_known_keys(read_toml(file), SECTIONS)
        check_version(number_or_word(top.get("version", VERSION)), VERSION)
        stop, shorter = (
            _table(top.get(key, {}), key, tuple(vars(Stop()))) for key in ("stop", "quick")
        )
        if quick:
            stop |= shorter or {"max_blocks": 4 * Stop(**stop).blocks_per_draw}
        places = [
            place for grid in _tables(top, "grid", SETTINGS) or [{}] for place in _places(grid)
        ]
        schemes = _schemes(top)
        added = _added_schemes(precoders, options or {})
        if clash := [name for name in added if name in schemes]:
            raise ValueError(f'there is a scheme called "{clash[0]}" already')
        _check_size(len(places) * len(schemes | added))
        grid = Grid(
            settings=_table(top.get("settings", {}), "settings", SETTINGS),
            places=places,
            schemes=schemes | added,
            csi_hints=_table(top.get("csi_hints", {}), "csi_hints", CSI_HINTS),
            folder=file.parent,
        )
        ends = Stop(**stop)
        points = make_points(grid, (ends.blocks(ends.max_draws - 1), ends.blocks(0)), earlier)
        narrowband = all(point.scenario.is_narrowband for point in points)
        tables = _tables(top, "plot", PLOT_KEYS) or [{}] * any(places)
        plots = [read_plot(table, places, list(schemes), narrowband) for table in tables]
        seed = whole("seed", number_or_word(top.get("seed", 0)), 0, 2**63)
        return Study(str(top.get("title", file.stem)), seed, ends, points, plots)


def _table(table: Any, name: str, known: tuple[str, ...]) -> dict[str, Any]:
    """A precoder's options become keys of their own, and their values stay as they are."""
    if not isinstance(table, dict):
        raise ValueError(f"{name} must be a table, written [{name}]")
    table = with_known_keys(table, known)
    if not isinstance(options := table.pop(OPTIONS, {}), dict):
        raise ValueError(f"{OPTIONS} must be a table, such as {{ bits = 2 }}")
    return {
        key: value if key in ("name", "csi", "precoder", "schemes") else number_or_word(value)
        for key, value in table.items()
    } | _option_keys(options)


def _option_keys(options: Mapping[str, Any]) -> dict[str, Any]:
    return {f"{OPTIONS}.{name}": value for name, value in options.items()}


def _tables(top: dict[str, Any], name: str, known: tuple[str, ...]) -> list[dict[str, Any]]:
    found = top.get(name, [])
    return [_table(each, name, known) for each in (found if isinstance(found, list) else [found])]


def _places(grid: dict[str, Any]) -> list[dict[str, Any]]:
    axes = {key: value if isinstance(value, list) else [value] for key, value in grid.items()}
    if empty := [key for key, values in axes.items() if not values]:
        raise ValueError(f"the grid has no values for {empty[0]}")
    _check_size(math.prod(map(len, axes.values())))
    return [dict(zip(axes, each, strict=True)) for each in itertools.product(*axes.values())]


def _check_size(points: int) -> None:
    if points > MAX_POINTS:
        raise ValueError(f"the study has {points} points, over the limit of {MAX_POINTS}")


def _added_schemes(names: Sequence[str], options: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    added = {name: {"precoder": checked_name(name)} for name in names}
    theirs = [scheme for scheme in added.values() if scheme["precoder"] not in PRECODERS]
    if options and not theirs:
        raise ValueError(
            "--precoder-option is for a class that --precoder adds: for the study's own schemes, "
            f"write {OPTIONS} in its file"
        )
    for scheme in theirs:
        scheme |= _option_keys(options)
    return added


def _schemes(top: dict[str, Any]) -> dict[str, dict[str, Any]]:
    usual = _table(top.get("settings", {}), "settings", SETTINGS).get("precoder", "slp")
    # A released study of zf alone has results that are stored under "SLP".
    name = "SLP" if letters(str(usual)) in ("slp", "zf") else str(usual)
    schemes = _tables(top, "scheme", ("name", *SETTINGS)) or [{"name": name}]
    names = [str(scheme.pop("name", f"scheme {index}")) for index, scheme in enumerate(schemes)]
    if len(set(names)) < len(names):
        raise ValueError("two schemes have the same name: give each [[scheme]] a different name")
    return dict(zip(names, schemes, strict=True))
