"""The master problem of two-stage robust commitment with operating ranges (Cho 2021, equations 2.5 and 2.13)."""

import numpy as np

from policies.box.range_ends import RangeEndDispatches
from policies.formulation.first_stage import FirstStage
from policies.formulation.model import Terms
from policies.formulation.network import Grid
from policies.formulation.ranges import OperatingRanges
from scenarios.arrays import Floats, Ints
from scenarios.uncertainty import Sources


class BoxProblem:
    """min over commitment and ranges of   first-stage cost + Σ over hours of worst[t]

    where, for each corner of hour t's set that has been added, some dispatch serves that corner with

        low[t] ≤ level ≤ high[t]          cost of the dispatch ≤ worst[t]

    It starts from the two extreme corners. With `use_range_ends`, the ends of the ranges are their dispatches, as
    `RangeEndDispatches` explains. Rows that ask more of the ranges would make that a restriction.
    """

    def __init__(self, stage: FirstStage, *, soft: bool = False, use_range_ends: bool = False) -> None:
        self.stage, self.model, self.soft = stage, stage.model, soft
        model, system, view = stage.model, stage.system, stage.view
        self.sources = sources = Sources(system, view.forecast)
        self.ranges = OperatingRanges(model, system, stage.commitment, view, soft=soft)
        self.ranges.require_capacity(view.forecast, sources.lowest_mw.sum(axis=1), sources.highest_mw.sum(axis=1))
        self.grid = Grid(model, system, stage.commitment, soft=soft)
        self.hours: Ints = np.arange(view.forecast.hours)
        """The hours that are still to come."""
        self.worst = model.variables("worst", self.hours.shape, -np.inf)
        self.minimizes_worst = True

        self._corners = {
            (t, end_mw[t].tobytes()) for t in self.hours for end_mw in (sources.lowest_mw, sources.highest_mw)
        }
        self._range_ends: RangeEndDispatches | None = None
        if use_range_ends and self.grid.topology.most_islands == 1 and not (soft and sources.are_certain):
            self._range_ends = RangeEndDispatches(stage, self.ranges, self.grid, sources, self.worst)
        else:
            self._add_extremes(self.hours)
        model.minimize(stage.cost, self.ranges.penalty, self.worst)

    def add_corners(self, hours: Ints, error_mw: Floats) -> None:
        """Add one corner for each of `hours`."""
        self.model.at_most("worst", self._dispatch_cost(hours, error_mw), self.worst[hours])
        self._corners |= {(t, corner.tobytes()) for t, corner in zip(hours.tolist(), error_mw, strict=True)}

    def has_corner(self, t: int, error_mw: Floats) -> bool:
        return (t, error_mw.tobytes()) in self._corners

    def minimize_expected(self, scenarios: int, groups: int | None = None) -> Terms:
        """Aim at the mean cost over typical errors in place of the worst (equation 2.13), and return it by hour.

        With `groups`, neighbouring scenarios are replaced by their mean. Cost is convex, so that is a lower bound.
        """
        parts = np.array_split(self.sources.errors.typical(scenarios), min(groups or scenarios, scenarios))
        cost = self._dispatch_cost(np.tile(self.hours, len(parts)), np.vstack([part.mean(axis=0) for part in parts]))
        probability = np.array([[len(part) / scenarios] for part in parts])
        expected = (cost.reshape(len(parts), -1) * probability).sum(axis=0)
        self.model.minimize(self.stage.cost, self.ranges.penalty, expected)
        self.minimizes_worst = False
        return expected

    def write_lines(self, rows: Ints) -> Ints:
        """Write some (snapshot, side, line) limits into the model, and return their hours."""
        snapshot = self.release_range_ends(self.grid.watched_hours[rows[:, 0]])
        return self.grid.write(np.column_stack([snapshot[rows[:, 0]], rows[:, 1:]]))

    def release_range_ends(self, hours: Ints) -> Ints:
        """Give the extreme corners of congested hours dispatches of their own. Returns each snapshot's new number."""
        snapshot = np.arange(len(self.grid.watched_hours))
        if self._range_ends is not None:
            released_hours, released_snapshots = self._range_ends.release(hours)
            if len(released_hours):
                snapshot[released_snapshots] = len(snapshot) + np.arange(len(released_snapshots))
                self._add_extremes(released_hours)
        return snapshot

    def _add_extremes(self, hours: Ints) -> None:
        self.add_corners(np.tile(hours, 2), np.vstack([self.sources.lowest_mw[hours], self.sources.highest_mw[hours]]))

    def _dispatch_cost(self, hours: Ints, error_mw: Floats) -> Terms:
        """Add dispatches inside the ranges, and return their costs."""
        model, ranges = self.model, self.ranges
        levels = model.variables("level", (len(hours), ranges.low.shape[1]), 0, ranges.levels.rated_mw, hours=hours)
        model.at_most("above_low", ranges.low[hours], levels)
        model.at_most("below_high", levels, ranges.high[hours])
        wind_mw, demand_mw = self.sources.outcome(hours, error_mw)
        dispatches = self.grid.dispatch(hours, levels, self.stage.consumption.mw[hours], wind_mw, demand_mw)
        if self.sources.are_certain:
            self.grid.limit_imbalance(dispatches, wind_mw, demand_mw, customers=self.stage.consumption.is_fixed)
        return dispatches.cost + self.grid.watch(dispatches)
