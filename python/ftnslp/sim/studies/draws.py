"""The task that workers get: one draw of one point."""

from typing import Any

from ...model.checks import held_warnings
from . import narrowband, simulation
from .points import Point
from .study import Stop


def run_draw(point: Point, stop: Stop, seed: int, draw: int) -> dict[str, Any]:
    """Its results depend on nothing else, but for what a user's class reads."""
    link, scenario, count = point.link, point.scenario, stop.blocks(draw)
    with held_warnings():  # the study has given them already
        if scenario.is_narrowband:
            blocks = range(draw * stop.blocks_per_draw, draw * stop.blocks_per_draw + count)
            return narrowband.simulate(link, scenario, point.stored, blocks, [seed, draw])
        paths = scenario.draw_paths(link, point.stored, seed, draw)
        return simulation.simulate(link, scenario, paths, count, [seed, draw])
