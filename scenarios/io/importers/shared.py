"""What the importers have in common: picking columns, converting cost curves, and building the case."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from scenarios.case import Case
from scenarios.errors import InputError
from scenarios.io.assemble import case_from_tables
from scenarios.io.problems import Problems, listed, printable
from scenarios.io.schema import Column
from scenarios.io.tables.columns import read_matched
from scenarios.io.tables.names import name_key
from scenarios.io.tables.sheet import Sheet, Table

Point = tuple[float, float]
"""An output in MW, and the cost of an hour at that output."""


def number(name: str, default: float | None = None, least: float = -1e12) -> Column:
    return Column(name, "number", default, least, 1e12)


def pick(sheet: Sheet, columns: Sequence[Column], problems: Problems) -> Table:
    """Read these columns of another tool's table, and pass over the rest."""
    wanted = {name_key(column.name): position for position, column in enumerate(columns)}
    sheet = sheet.without(at for at, name in enumerate(sheet.header) if name_key(name) not in wanted)
    return read_matched(sheet, columns, [wanted[name_key(name)] for name in sheet.header], problems, "")


def note(notes: list[str], text: str, names: Iterable[object]) -> None:
    """Note that `text` holds for these names, if there are any."""
    names = list(names)
    if names:
        notes.append(f"{text} ({len(names):,}): {listed(names, 20)}.")


@dataclass
class Fleet:
    """Rows of generators.csv, cost_curves.csv and startup_costs.csv, gathered unit by unit."""

    units: list[dict[str, Any]] = field(default_factory=list)
    steps: list[dict[str, Any]] = field(default_factory=list)
    tiers: list[dict[str, Any]] = field(default_factory=list)
    made_convex: list[str] = field(default_factory=list)

    def add(self, unit: dict[str, Any], curve: Sequence[Point], starts: Sequence[tuple[float, float]] = ()) -> None:
        """Add a unit with points on its cost curve, and (hours off, cost) of its starts from hot to cold."""
        points = sorted(dict(curve).items())
        hull = _lower_hull(points)
        hull_mw, hull_cost = np.array(hull).T
        lost = [cost - np.interp(mw, hull_mw, hull_cost) for mw, cost in points]
        if max(lost) > 0.01 + 1e-6 * abs(points[-1][1]):
            self.made_convex.append(unit["id"])
        pieces = [(left, _slope(left, right)) for left, right in pairwise(hull)] or [(hull[0], 0.0)]
        below = [piece for piece in pieces if piece[0][0] <= max(unit["min_mw"], 0)] or pieces[:1]
        (mw, cost), price = below[-1]
        unit = unit | {"marginal_cost": _tidy(price), "no_load_cost": round(_tidy(cost - price * mw), 9)}
        for (mw, _), price in pieces[len(below) :]:
            if mw < unit["max_mw"]:
                self.steps.append({"id": unit["id"], "from_mw": mw, "marginal_cost": _tidy(price)})
        if starts:
            unit["startup_cost"] = starts[0][1]
        for (_, warmer), (after_h, cost) in pairwise(starts):
            if cost != warmer:
                self.tiers.append({"id": unit["id"], "after_h": after_h, "cost": cost})
        self.units.append(unit)

    def tables(self, notes: list[str]) -> dict[str, pd.DataFrame]:
        note(notes, "Cost curves that are not convex were replaced by their lower convex hull", self.made_convex)
        rows = {"generators": self.units, "cost_curves": self.steps, "startup_costs": self.tiers}
        return {name: pd.DataFrame(each) for name, each in rows.items()}


def _tidy(value: float) -> float:
    """Drop the last digits, which are the rounding noise of a division, from a file that people edit."""
    return float(f"{value:.13g}")


def _slope(left: Point, right: Point) -> float:
    return (right[1] - left[1]) / (right[0] - left[0])


def _lower_hull(points: Sequence[Point]) -> list[Point]:
    """The points, in order of output, at which the slope truly rises."""
    hull: list[Point] = []
    for point in points:
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) >= _slope(hull[-1], point) - 1e-9:
            hull.pop()
        hull.append(point)
    return hull


def build(source: str, settings: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]) -> Case:
    """The case of these tables. What is wrong with them came from `source`, so each problem names it."""
    try:
        return case_from_tables({**settings, "name": printable(settings["name"])[:200] or "case"}, tables)
    except InputError as error:
        raise InputError(*(f"{printable(source)}, converted to {problem}" for problem in error.problems)) from None
