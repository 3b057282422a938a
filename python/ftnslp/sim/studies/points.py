"""A study's points: each scheme at each place on the grid, with the defaults of studies."""

import dataclasses
import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...channels.fading import Fading
from ...io.csi.reader import Csi, load_csi
from ...io.link_file import LINK_KEYS
from ...model.checks import choice, held_warnings, warn_of_link
from ...model.link import Link, with_block_length
from ...model.presets import with_preset
from ...model.study_links import NARROWBAND_SETTINGS, StudyLink, narrowband_link
from ...precoding.registry import PRECODERS, checked_name, scheme_for
from . import narrowband
from .scenario import MODELS, Scenario

OPTIONS = "precoder_options"
SCENARIO_KEYS = tuple(field.name for field in dataclasses.fields(Scenario))
# From here on, error counts are within 1% of an exact solve's. At Link's 0.1 dB they are not.
STUDY_TOLERANCE_DB = 0.001


@dataclasses.dataclass(frozen=True, eq=False)
class Point:
    """One scheme at one place on the grid."""

    scheme: str
    place: dict[str, Any]
    link: Link
    scenario: Scenario
    stored: Csi | None


@dataclasses.dataclass(frozen=True, kw_only=True)
class Grid:
    """The tables of a study file that give its points."""

    settings: dict[str, Any]
    places: list[dict[str, Any]]
    schemes: dict[str, dict[str, Any]]
    csi_hints: dict[str, Any]
    folder: Path


def make_points(
    grid: Grid, blocks: tuple[int, int], earlier: Sequence[dict[str, Any]] = ()
) -> list[Point]:
    """`blocks` are the fewest and the most in a draw. `earlier` points have stored results."""
    pairs = list(itertools.product(grid.schemes, grid.places))
    asked = [_asked(grid, *pair) for pair in pairs]
    _check_options(grid, asked)
    wideband = [each for each in asked if each["model"] == "wideband"]
    shared = "cyclic" if any(_paddings(each) == ["cyclic"] for each in wideband) else "zero"
    points, files = [], {}
    with held_warnings() as caught:
        for (name, place), settings, old in itertools.zip_longest(
            pairs, asked, earlier[: len(pairs)]
        ):
            stored = None
            if (path := settings.get("csi")) is not None:
                if path not in files:
                    files[path] = load_csi(grid.folder / str(path), **grid.csi_hints)
                stored = files[path]
                settings = {"users": stored.users, "antennas": stored.antennas} | settings
            if settings["model"] == "narrowband":
                link, scenario = _narrowband(settings)
                narrowband.check_point(link, scenario, stored, blocks[1])
            else:
                link, scenario = _wideband(_defaults(settings, shared, old or {}) | settings)
            scenario.check_fits(link, blocks[0])
            points.append(Point(name, place, link, scenario, stored))
    if not (first := points[0]).scenario.is_narrowband:  # refuse its channel before any work
        Fading(first.link, first.scenario.draw_paths(first.link, first.stored, 0, 0))
    if caught:
        warn_of_link(f"at {len(caught)} points, {caught[0]}")
    _warn_of_defaults(points, asked, shared)
    return points


def _asked(grid: Grid, name: str, place: dict[str, Any]) -> dict[str, Any]:
    """All that the file says of one point. Common options are only for users' classes."""
    scheme = grid.schemes[name]
    if clash := scheme.keys() & place.keys():
        raise ValueError(f'{min(clash)} is set both by the grid and by the scheme "{name}"')
    settings = with_preset(grid.settings | place | scheme)
    precoder = checked_name(settings.get("precoder", Scenario.precoder), grid.folder)
    options = {
        key.removeprefix(f"{OPTIONS}."): value
        for key, value in (scheme if precoder in PRECODERS else settings).items()
        if is_option(key)
    }
    model = choice("model", settings.get("model", Scenario.model), MODELS)
    plain = {key: value for key, value in settings.items() if not is_option(key)}
    return plain | {"precoder": precoder, OPTIONS: options, "model": model}


def is_option(key: str) -> bool:
    """Whether `key` is one of a precoder's options, as in precoder_options.bits."""
    return key.startswith(f"{OPTIONS}.")


def _check_options(grid: Grid, asked: list[dict[str, Any]]) -> None:
    common = [key for table in (grid.settings, *grid.places) for key in table if is_option(key)]
    if common and all(each["precoder"] in PRECODERS for each in asked):
        raise ValueError(f"{common[0]} is for a class of your own, and the study names none")


def _paddings(settings: dict[str, Any]) -> list[str]:
    """Those that suit a point's precoder and its other settings."""
    if len(own := list(PRECODERS.get(settings["precoder"], ()))) == 1:
        return own
    halved = str(settings.get("guard")).strip().lower() in ("half", "quarter")
    return ["zero"] if halved or settings.get("lookahead", 0) != 0 else ["zero", "cyclic"]


def _defaults(settings: dict[str, Any], shared: str, old: dict[str, Any]) -> dict[str, Any]:
    """Results that were stored with `Link`'s own defaults go on with those."""
    suitable = _paddings(settings)
    wanted = Link.padding if old.get("padding") == Link.padding else shared
    padding = wanted if wanted in suitable else suitable[0]
    iterates = str(settings.get("padding", padding)).strip().lower() != "zero"
    iterates &= settings["precoder"] not in ("rzf", "linear-zf", "ofdm")
    if iterates and old.get("tolerance_db") != Link.tolerance_db:
        return {"padding": padding, "tolerance_db": STUDY_TOLERANCE_DB}
    return {"padding": padding}


def _scenario(settings: dict[str, Any]) -> Scenario:
    return Scenario(**{key: value for key, value in settings.items() if key in SCENARIO_KEYS})


def _wideband(settings: dict[str, Any]) -> tuple[Link, Scenario]:
    scenario = _scenario(settings)
    link = StudyLink(**with_block_length({k: v for k, v in settings.items() if k in LINK_KEYS}))
    scheme_for(
        link, scenario.precoder_with_options
    )  # so that a mismatch is refused before any work
    return link, scenario


def _narrowband(settings: dict[str, Any]) -> tuple[Link, Scenario]:
    if unused := [key for key in LINK_KEYS if key in settings and key not in NARROWBAND_SETTINGS]:
        warn_of_link(
            f'model = "narrowband" does not use these settings, so remove them: {", ".join(unused)}'
        )
    link = narrowband_link(**{key: settings[key] for key in NARROWBAND_SETTINGS if key in settings})
    return link, _scenario({"channel": "flat"} | settings)


def _warn_of_defaults(points: list[Point], asked: list[dict[str, Any]], shared: str) -> None:
    """Say where the study's silence has led to an unequal or a rough comparison."""
    wideband = [pair for pair in zip(points, asked, strict=True) if pair[1]["model"] == "wideband"]
    unsaid = [point for point, settings in wideband if "padding" not in settings]
    padded = dict.fromkeys(f'"{each.scheme}"' for each in unsaid if each.link.padding == "zero")
    if padded and shared == "cyclic":
        warn_of_link(
            f"the padding is zero for {', '.join(padded)} and cyclic for others, so the schemes "
            "are compared on different blocks. If you intend this, set padding in each scheme"
        )
    if any(
        point.link.padding == "cyclic"
        and point.link.tolerance_db == Link.tolerance_db
        and point.scenario.precoder in ("slp", "ci-mmse")
        for point, settings in wideband
        if "tolerance_db" not in settings
    ):
        warn_of_link(
            f"the stored results have tolerance_db = {Link.tolerance_db}, so the study continues "
            f"with that value. In a new --out folder it would use {STUDY_TOLERANCE_DB}, which is "
            "more exact"
        )
