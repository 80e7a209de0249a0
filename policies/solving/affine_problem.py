"""The two-stage problem in which every level follows an affine rule of the hour's errors."""

import numpy as np

from policies.formulation.first_stage import FirstStage
from policies.formulation.interpolation import Interpolation, limit_pushes
from policies.formulation.lines import OVERLOAD_MW, ROWS_AT_ONCE
from policies.formulation.model import Solution, Terms, total
from policies.formulation.network import Grid
from policies.formulation.ranges import OperatingRanges
from policies.formulation.uncertainty import Sources
from policies.solving.ccg import Verdict
from policies.solving.deadline import Deadline
from scenarios.arrays import Floats, Ints


class AffineProblem:
    """min first-stage cost + Σ worst[t], where the rule stays within valid ranges and costs at most worst[t].

    The rule is held as dispatches at the anchors of an `Interpolation`. Levels respond to each source's error
    with `per_source`, and otherwise to the total error of each island. Line limits are added as cuts, each at the
    corner where the rule breaks it most, which is found exactly.
    """

    def __init__(self, stage: FirstStage, *, per_source: bool, soft: bool = False) -> None:
        self.stage, self.model, self._soft = stage, stage.model, soft
        model, system, view = stage.model, stage.system, stage.view
        self.sources = sources = Sources(system, view.forecast)
        self.ranges = ranges = OperatingRanges(model, system, stage.commitment, view, soft=soft)
        self.ranges.cover(view.forecast, self.sources.scarcest.sum(axis=1), self.sources.fullest.sum(axis=1))
        self.grid = grid = Grid(model, system, stage.commitment, soft=soft)

        labels = np.arange(len(sources.bus)) if per_source else system.network.island[sources.bus]
        self.groups: Floats = (np.unique(labels)[:, None] == labels).astype(float)
        region = sources.region
        base_mw, top_mw = (
            (sources.scarcest, sources.fullest) if len(self.groups) == 1 else (region.low_mw, region.high_mw)
        )
        self.anchors_mw: Floats = np.stack(
            [base_mw, *(np.where(group, top_mw, base_mw) for group in self.groups)]
        )
        """[anchor, hour, source]"""

        shape = self.anchors_mw.shape[:2]
        hours = np.tile(np.arange(shape[1]), shape[0])
        levels = model.variables(
            "level", (len(hours), ranges.low.shape[1]), 0, ranges.levels.rated_mw, hours=hours
        )
        wind_mw, demand_mw = sources.outcome(hours, np.vstack(list(self.anchors_mw)))
        dispatches = grid.dispatch(hours, levels, stage.consumption.mw[hours], wind_mw, demand_mw)
        grid.watch(dispatches)
        self.terms: Terms = dispatches.terms.reshape(*shape, -1)
        """[anchor, hour, level]"""
        self.cost: Terms = dispatches.cost.reshape(shape)
        self.worst = model.variables("worst", shape[1:], -np.inf)
        least, most = self._extremes(self.terms[..., grid.levels.ranged])
        model.at_most("above_low", ranges.low, least)
        model.at_most("below_high", most, ranges.high)
        model.at_most("worst", self._extremes(self.cost)[1], self.worst)
        if len(self.groups) > 1:
            model.at_most("nonnegative", 0.0, self._extremes(dispatches.nonnegative.reshape(*shape, -1))[0])

        farms, curtailable, source = np.intersect1d(
            grid.levels.curtailable, sources.farms, return_indices=True
        )
        self._curtailed = self.terms[..., grid.levels.curtailed.start + curtailable]
        self._available_mw = wind_mw[:, farms].reshape(self._curtailed.shape)
        self._pushes = limit_pushes(grid.limits.ptdf[:, sources.bus], source)
        self._overloads: dict[tuple[int, int], Terms] = {}
        self._dispatch_cost = self.worst
        self._set_objective()

    def rule(self, t: int) -> Interpolation:
        return Interpolation(self.anchors_mw[:, t], self.groups)

    def minimize_expected(self) -> None:
        """Aim at the cost at the middle of the set in place of the worst."""
        middle = np.append(1 - len(self.groups) / 2, np.full(len(self.groups), 0.5))
        self._dispatch_cost = (self.cost * middle[:, None]).sum(axis=0)
        self._set_objective()

    def examine(self, solution: Solution, tolerance: float, proof: Deadline | None) -> Verdict:
        limits, anchors = self.grid.limits, len(self.anchors_mw)
        line_excess_mw = (limits.flows_mw(solution.values) - limits.room_mw).reshape(
            anchors, len(self.worst), -1
        )
        excess_mw = np.concatenate([line_excess_mw, solution[self._curtailed] - self._available_mw], axis=2)
        allowed_mw = np.full(excess_mw.shape[1:], 5 * OVERLOAD_MW)
        for cell, overload in self._overloads.items():
            allowed_mw[cell] += solution[overload].item()
        refined = False
        for t in range(len(self.worst)):
            corners, worst_mw = self.rule(t).worst_excess(
                self.sources.region.hour(t), excess_mw[:, t], self._pushes
            )
            broken = np.argsort(allowed_mw[t] - worst_mw, kind="stable")[
                : min(ROWS_AT_ONCE, (worst_mw > allowed_mw[t]).sum())
            ]
            if len(broken):
                self._cut(t, broken, corners[broken])
                refined = True
        if refined and self._soft:
            self._set_objective()
        return Verdict(True) if refined else Verdict(False, solution.objective, certified=not self._soft)

    def _cut(self, t: int, limits: Ints, corners: Floats) -> None:
        """Require each of `limits` at its corner: the anchors' excesses mixed, plus what the mix leaves out."""
        model, lines, rule = self.model, self.grid.limits, self.rule(t)
        weights = rule.weights(corners)
        left_out_mw = (self._pushes[limits] * (corners - weights @ rule.anchors_mw)).sum(axis=1)
        excesses = np.empty(len(limits), object)
        for cut, (limit, mix) in enumerate(zip(limits.tolist(), weights, strict=True)):
            anchors = np.flatnonzero(abs(mix) > 1e-12)
            farm = limit - 2 * len(lines.lines)
            if farm >= 0:
                excesses[cut] = total(
                    (self._curtailed[anchors, t, farm] - self._available_mw[anchors, t, farm]) * mix[anchors]
                )
                continue
            rows = np.array(
                [(anchor * len(self.worst) + t, *divmod(limit, len(lines.lines))) for anchor in anchors]
            )
            factors, columns, room_mw = lines.write(rows)
            excesses[cut] = model.dot((factors * mix[anchors, None]).ravel(), columns.ravel()) - float(
                room_mw @ mix[anchors]
            )
            if self._soft:
                if (t, limit) not in self._overloads:
                    self._overloads[t, limit] = model.variables("overload", (1,), hours=t)
                excesses[cut] -= self._overloads[t, limit][0]
        model.at_most("rule_limit", excesses, -left_out_mw)

    def _set_objective(self) -> None:
        self.model.minimize(
            self.stage.cost, self.ranges.penalty, self._dispatch_cost, self.overload_cost(len(self.worst))
        )

    def overload_cost(self, hours: int) -> Terms:
        """What the overloads of the first `hours` cost, in a soft problem."""
        overloads = [overload[0] for (t, _), overload in self._overloads.items() if t < hours]
        return np.fromiter(overloads, object) * self.stage.system.penalties.overload

    def _extremes(self, anchored: Terms) -> tuple[Terms, Terms]:
        """Bounds on the least and the most that the rule makes of some [anchor, hour, …] expressions.

        With one group the anchors themselves are the extremes. Otherwise most = base + Σ max(0, anchor − base).
        """
        if len(anchored) <= 2:
            return anchored, anchored
        change = anchored[1:] - anchored[0]
        rise = np.stack([self.model.variables("rise", anchored.shape[1:]) for _ in change])
        self.model.at_most("rise", change, rise)
        return anchored[0] + (change - rise).sum(axis=0), anchored[0] + rise.sum(axis=0)
