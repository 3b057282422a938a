"""Study files: a grid of settings, the schemes to compare on it, when to stop and what to plot."""

import dataclasses
import functools
import hashlib
import itertools
import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...channels.fading import Fading
from ...io.csi.reader import CSI_HINTS, Csi, load_csi
from ...io.link_file import LINK_KEYS, link_table, naming
from ...io.text import check_version, number_or_word, read_toml, with_known_keys
from ...model.checks import held_warnings, letters, warn_of_link, whole
from ...model.link import Link, with_block_length
from ...precoding.registry import checked_name, fingerprint, implied_settings, scheme_for
from .plot_table import PLOT_KEYS, Plot, read_plot
from .scenario import Scenario

VERSION = 1
MAX_POINTS = 100_000
SCENARIO_KEYS = tuple(field.name for field in dataclasses.fields(Scenario))
SETTINGS = (*LINK_KEYS, *SCENARIO_KEYS)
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
class Point:
    """One scheme at one place on the grid."""

    scheme: str
    place: dict[str, Any]
    link: Link
    scenario: Scenario
    stored: Csi | None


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
    path: str | os.PathLike[str], quick: bool = False, precoders: Sequence[str] = ()
) -> Study:
    """Read a study, which runs any code that it names.

    With `quick`, its [quick] table overrides its [stop] table. Each of `precoders` adds a scheme.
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
        added = {name: {"precoder": checked_name(name)} for name in precoders}
        if clash := [name for name in added if name in schemes]:
            raise ValueError(f'there is a scheme called "{clash[0]}" already')
        points = _points(top, places, schemes | added, file.parent, Stop(**stop))
        tables = _tables(top, "plot", PLOT_KEYS) or [{}] * any(places)
        plots = [read_plot(table, places, list(schemes)) for table in tables]
        seed = whole("seed", number_or_word(top.get("seed", 0)), 0, 2**63)
        return Study(str(top.get("title", file.stem)), seed, Stop(**stop), points, plots)


def _table(table: Any, name: str, known: tuple[str, ...]) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise ValueError(f"{name} must be a table, written [{name}]")
    return {
        key: value if key in ("name", "csi", "precoder", "schemes") else number_or_word(value)
        for key, value in with_known_keys(table, known).items()
    }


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


def _schemes(top: dict[str, Any]) -> dict[str, dict[str, Any]]:
    usual = _table(top.get("settings", {}), "settings", SETTINGS).get("precoder", "slp")
    # A released study of zf alone has results that are stored under "SLP".
    name = "SLP" if letters(str(usual)) in ("slp", "zf") else str(usual)
    schemes = _tables(top, "scheme", ("name", *SETTINGS)) or [{"name": name}]
    names = [str(scheme.pop("name", f"scheme {index}")) for index, scheme in enumerate(schemes)]
    if len(set(names)) < len(names):
        raise ValueError("two schemes have the same name")
    return dict(zip(names, schemes, strict=True))


def _points(
    top: dict[str, Any],
    places: list[dict[str, Any]],
    schemes: dict[str, dict[str, Any]],
    folder: Path,
    stop: Stop,
) -> list[Point]:
    base = _table(top.get("settings", {}), "settings", SETTINGS)
    hints = _table(top.get("csi_hints", {}), "csi_hints", CSI_HINTS)
    _check_size(len(places) * len(schemes))
    points, files = [], {}
    with held_warnings() as caught:
        for (name, scheme), place in itertools.product(schemes.items(), places):
            if clash := scheme.keys() & place.keys():
                raise ValueError(f'{min(clash)} is set both by the grid and by the scheme "{name}"')
            settings, stored = base | place | scheme, None
            precoder = checked_name(settings.get("precoder", Scenario.precoder), folder)
            settings = implied_settings(precoder) | settings | {"precoder": precoder}
            scenario = Scenario(**{k: v for k, v in settings.items() if k in SCENARIO_KEYS})
            if scenario.csi is not None:
                if scenario.csi not in files:
                    files[scenario.csi] = load_csi(folder / str(scenario.csi), **hints)
                stored = files[scenario.csi]
                settings = {"users": stored.users, "antennas": stored.antennas} | settings
            link = Link(**with_block_length({k: v for k, v in settings.items() if k in LINK_KEYS}))
            scheme_for(link, scenario.precoder)  # so that a mismatch is refused before any work
            scenario.check_fits(link, stop.blocks(stop.max_draws - 1))
            points.append(Point(name, place, link, scenario, stored))
    first = points[0]  # so that a channel that cannot be used is refused before any work
    Fading(first.link, first.scenario.draw_paths(first.link, first.stored, 0, 0))
    if caught:
        warn_of_link(f"at {len(caught)} points, {caught[0]}")
    return points
