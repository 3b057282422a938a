"""A study file's [[plot]] tables."""

import dataclasses
from pathlib import Path
from typing import Any

from ...io.text import number_or_word, with_known_keys
from ...model.checks import choice, unknown
from .points import OPTIONS
from .summary import FIGURES, NARROWBAND_FIGURES

PLOT_KEYS = ("name", "kind", "panels", "along", "split", "where", "schemes")


@dataclasses.dataclass(frozen=True)
class Plot:
    """A figure with a panel for each (x, y), and for each value of the keys in `split`."""

    name: str
    panels: list[tuple[str, str]]  # none for the distribution of the peaks
    along: str  # the grid key that changes along a curve
    split: list[str]
    where: dict[str, Any]  # it shows only the places that have these values
    left_out: set[str]  # schemes

    def shows(self, scheme: str, place: dict[str, Any]) -> bool:
        """Whether that point is in it."""
        at_place = all(place.get(key) == value for key, value in self.where.items())
        return at_place and scheme not in self.left_out


def read_plot(
    table: dict[str, Any], places: list[dict[str, Any]], schemes: list[str], narrowband: bool
) -> Plot:
    """Check `table` against the grid, and the names of the file's own schemes."""
    keys = list(dict.fromkeys(key for place in places for key in place))
    peaks = choice("kind of plot", table.get("kind", "curves"), ("curves", "peaks")) == "peaks"
    if peaks and narrowband:
        raise ValueError('a plot of the peaks needs a waveform, and model = "narrowband" has none')
    if not (keys or peaks):
        raise ValueError("a plot needs a [grid]")
    name = str(table.get("name", "peaks" if peaks else "results"))
    if not name or Path(name).name != name:
        raise ValueError(f"a plot's name must be a plain file name, not {name!r}")
    if not isinstance(where := table.get("where", {}), dict):
        raise ValueError("where must be a table, such as { users = 4 }")
    if isinstance(options := where.get(OPTIONS), dict):
        where = {key: each for key, each in where.items() if key != OPTIONS}
    else:
        options = {}
    where = {key: number_or_word(each) for key, each in with_known_keys(where, keys).items()}
    where |= {choice("grid key", f"{OPTIONS}.{key}", keys): each for key, each in options.items()}
    shown = {str(each) for each in _listed(table.get("schemes", schemes))}
    if strays := sorted(shown - set(schemes)):  # spelt exactly: "SLP" and "SLP+" are two
        raise unknown("scheme", strays[0], schemes)
    along = choice("grid key", table.get("along", keys[0]), keys) if keys else ""
    split = [choice("grid key", each, keys) for each in _listed(table.get("split", []))]
    panels = [] if peaks else _panels(table, along, narrowband)
    plot = Plot(name, panels, along, split, where, set(schemes) - shown)
    if not any(plot.shows(scheme, place) for scheme in shown for place in places):
        raise ValueError(
            f'no point is in the plot "{name}": check that its keys "where" and "schemes" match '
            "points of the study"
        )
    return plot


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _panels(table: dict[str, Any], along: str, narrowband: bool) -> list[tuple[str, str]]:
    figures = NARROWBAND_FIGURES if narrowband else FIGURES
    shown = ("ser", "ber") if narrowband else ("ser", "median_power", "spectral_efficiency")
    usual = [[along, y] for y in shown]
    panels = table.get("panels", usual)
    pairs = isinstance(panels, list) and all(isinstance(p, list) and len(p) == 2 for p in panels)
    if not (pairs and panels):
        raise ValueError('panels must be a list of pairs, such as [["alpha", "ser"]]')
    return [
        (choice("x axis", x, [along, *figures]), choice("y axis", y, figures)) for x, y in panels
    ]
