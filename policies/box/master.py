"""The two-stage problem with operating ranges (Cho 2021, equations 2.5 and 2.13), with corners for each hour."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from policies.box.breach_cuts import BreachCuts
from policies.formulation.first_stage import FirstStage
from policies.formulation.model import Solution, Terms, total
from policies.formulation.network import Grid
from policies.formulation.ranges import OperatingRanges
from policies.solving.ccg import Problem, Verdict
from policies.solving.deadline import Deadline
from policies.solving.dispatch.program import Response
from policies.solving.search.hourly_search import HourlySearch
from policies.solving.search.worst_case import Worst
from scenarios.arrays import Floats, Ints
from scenarios.uncertainty import Sources

FEW_SOURCES = 5
"""Up to this many, corners are few, and their dispatches serve better than cuts."""


class BoxProblem(Problem):
    """min first-stage cost + Σ worst[t], where worst[t] ≥ the cost of a dispatch inside the ranges at each corner.

    The master starts from the two extreme corners. Until an hour meets a line limit, merit order lets the ends of its
    ranges be those two dispatches without loss. If `tied`, they are, which halves the model; rows that ask more of the
    ranges would make that a restriction. A verdict's `detail` is each hour's worst dispatch cost.
    """

    def __init__(self, stage: FirstStage, *, soft: bool = False, tied: bool = False) -> None:
        self.stage, self.model, self._soft = stage, stage.model, soft
        model, system, view = stage.model, stage.system, stage.view
        self.sources = Sources(system, view.forecast)
        self.ranges = OperatingRanges(model, system, stage.commitment, view, soft=soft)
        self.ranges.cover(view.forecast, self.sources.lowest_mw.sum(axis=1), self.sources.highest_mw.sum(axis=1))
        self.grid = Grid(model, system, stage.commitment, soft=soft)
        self.hours: Ints = np.arange(view.forecast.hours)
        """The hours that are still to come."""
        self.worst = model.variables("worst", self.hours.shape, -np.inf)
        self._known: set[tuple[int, bytes]] = set()
        self._search = HourlySearch(system, self.sources, soft=soft)
        self._cuts = BreachCuts(self._search, self.ranges, stage.consumption.mw)
        self._searched: tuple[Solution | None, dict[int, Worst]] = (None, {})
        self._minimizes_worst = True
        self._cap: tuple[Any, float] | None = None

        self._extremes_mw = np.vstack([self.sources.lowest_mw, self.sources.highest_mw])
        self._ties: dict[int, Ints] = {}
        if tied and system.network.island_count == 1:
            self._tie()
        else:
            self._add_corners(np.tile(self.hours, 2), self._extremes_mw)
        model.minimize(stage.cost, self.ranges.penalty, self.worst)

    def minimize_expected(self, scenarios: int, groups: int | None = None) -> Terms:
        """Aim at the mean cost over typical errors in place of the worst, and return it by hour.

        With `groups`, neighbouring scenarios are replaced by their mean. Cost is convex, so that is a lower bound.
        """
        parts = np.array_split(self.sources.errors.typical(scenarios), min(groups or scenarios, scenarios))
        cost = self._dispatch(np.tile(self.hours, len(parts)), np.vstack([part.mean(axis=0) for part in parts]))
        expected = (cost.reshape(len(parts), -1) * np.array([[len(part) / scenarios] for part in parts])).sum(axis=0)
        self.model.minimize(self.stage.cost, self.ranges.penalty, expected)
        self._minimizes_worst = False
        return expected

    def cap_day(self, most: float, *, beside: Any = 0.0, slack: float = 0.0) -> None:
        """Keep the day's worst dispatch cost, plus `beside`, at or below `most`; accept `slack` more from a search."""
        self.model.at_most("cap", total(self.worst[self.stage.day]) + beside, most)
        self._cap = (beside, most + slack + 1e-8 * abs(most) + 1e-5)

    def pass_hour(self, level_mw: Floats, stored_mwh: Floats, cost: float) -> None:
        """Put what happened in place of the first hour still to come."""
        model, ranges, t = self.model, self.ranges, self.hours[0]
        self.hours = self.hours[1:]
        past = abs(model.matrix()) @ (model.hour > t) == 0
        model.row_low[past], model.row_high[past] = -np.inf, np.inf
        model.low[model.hour == t] = model.high[model.hour == t] = 0.0
        for variables, value in (
            (ranges.low[t], level_mw),
            (ranges.high[t], level_mw),
            (ranges.stored_low[t], stored_mwh),
            (ranges.stored_high[t], stored_mwh),
            (self.worst[t : t + 1], cost),
        ):
            model.bound(variables, value, value)
        self.grid.limits.room_mw[self.grid.watched_hours == t] = np.inf

    def examine(self, solution: Solution, tolerance: float, proof: Deadline | None) -> Verdict:
        """Write the line limits that the master's dispatches break, and add each hour's worst corner."""
        estimate, tolerance = solution[self.worst], tolerance / len(self.hours)
        congested = self._write_lines(self.grid.limits.pressed(self.grid.limits.flows_mw(solution.values)))
        if self._searched[0] is not solution:
            self._searched = (solution, {t: self._search.search() for t in self._visit(solution, self.hours.tolist())})
        found = self._searched[1]
        cost = self._costs(estimate, found)
        if proof is not None and not any(worst.response.violated for worst in found.values()):
            allowed = np.maximum(cost, estimate) if self._minimizes_worst else cost
            spare = np.clip(self._room(solution, cost) / len(self.hours), 0.0, tolerance)
            self._prove(solution, found, allowed + spare, proof)
            cost = self._costs(estimate, found)

        over_cap = self._room(solution, cost) < 0
        ignored = 1e-7 if over_cap else tolerance if self._minimizes_worst else np.inf
        cut = self._cut_off(solution, found)
        new = {
            t: worst.response
            for t, worst in found.items()
            if (worst.response.violated or worst.response.cost > estimate[t] + ignored)
            and t not in cut
            and (t, worst.response.error_mw.tobytes()) not in self._known
        }
        self._add_responses(new)
        refined = bool(len(congested) or new or cut)
        broken = over_cap or any(worst.response.violated for worst in found.values())
        if broken or (len(congested) and not self._minimizes_worst):
            return Verdict(refined, detail=cost)
        objective = solution.objective + (cost - estimate).sum() * self._minimizes_worst
        proved = not self._soft and all(worst.proved_cost is not None for worst in found.values())
        return Verdict(refined, float(objective), proved, cost)

    def _room(self, solution: Solution, cost: Floats) -> float:
        """How far the day's worst case is below its cap."""
        return (
            np.inf if self._cap is None else self._cap[1] - float(solution[self._cap[0]]) - cost[self.stage.day].sum()
        )

    def _costs(self, estimate: Floats, found: dict[int, Worst]) -> Floats:
        return np.array([found[t].cost if t in found else past for t, past in enumerate(estimate)])

    def _visit(self, solution: Solution, hours: list[int]) -> Iterator[int]:
        """Turn the search to each hour in turn."""
        low_mw, high_mw = self.ranges.decided(solution)
        consumed_mw = solution[self.stage.consumption.mw]
        for t in hours:
            self._search.load(t, low_mw[t], high_mw[t], consumed_mw[t])
            yield t

    def _prove(self, solution: Solution, found: dict[int, Worst], allowed: Floats, proof: Deadline) -> None:
        """Put into `found` each hour's proof, or what disproves it."""
        unproved = [t for t, worst in found.items() if worst.proved_cost is None]
        if self._cuts.needed:
            # Ranges that only just suffice fail at rare corners, which probing finds far sooner than a proof.
            probes = {t: self._search.probe() for t in self._visit(solution, unproved) if not proof.passed}
            found |= {t: worst for t, worst in probes.items() if worst is not None}
            if any(probes.values()):
                return
        for t in self._visit(solution, unproved):
            known = found[t].response
            found[t] = self._search.prove(known, allowed[t], proof)
            if found[t].proved_cost is None and found[t].response is known:
                return  # One hour without a proof leaves the day without one.

    def _cut_off(self, solution: Solution, found: dict[int, Worst]) -> set[int]:
        """Add cuts, and return the hours that got any."""
        if len(self.sources.bus) <= FEW_SOURCES:
            return set()
        cut = {t for t, worst in found.items() if self._cuts.cut(solution, t, worst)}
        self._untie(np.array(sorted(cut), int))
        return cut

    def _add_responses(self, responses: dict[int, Response]) -> None:
        """Add corners, together with the line limits that already matter at them."""
        if responses:
            first = len(self.grid.watched_hours)
            self._add_corners(np.array(list(responses)), np.vstack([each.error_mw for each in responses.values()]))
            rows = [
                (snapshot, *limit)
                for snapshot, each in enumerate(responses.values(), first)
                for limit in each.tight_lines
            ]
            self._write_lines(np.array(rows, int).reshape(-1, 3))

    def _add_corners(self, hours: Ints, error_mw: Floats) -> None:
        self.model.at_most("worst", self._dispatch(hours, error_mw), self.worst[hours])
        self._remember(hours, error_mw)

    def _remember(self, hours: Ints, error_mw: Floats) -> None:
        self._known |= {(t, corner.tobytes()) for t, corner in zip(hours.tolist(), error_mw, strict=True)}

    def _dispatch(self, hours: Ints, error_mw: Floats) -> Terms:
        """Add dispatches inside the ranges, and return their costs."""
        model, ranges = self.model, self.ranges
        levels = model.variables("level", (len(hours), ranges.low.shape[1]), 0, ranges.levels.rated_mw, hours=hours)
        model.at_most("above_low", ranges.low[hours], levels)
        model.at_most("below_high", levels, ranges.high[hours])
        outcome = self.sources.outcome(hours, error_mw)
        dispatches = self.grid.dispatch(hours, levels, self.stage.consumption.mw[hours], *outcome)
        return dispatches.cost + self.grid.watch(dispatches)

    def _tie(self) -> None:
        """Let the ends of the ranges serve the extreme corners. These are the grid's first snapshots."""
        hours = np.tile(self.hours, 2)
        outcome = self.sources.outcome(hours, self._extremes_mw)
        dispatches = self.grid.dispatch(hours, np.vstack(self.ranges.ends), self.stage.consumption.mw[hours], *outcome)
        worst_rows = self.model.at_most("worst", dispatches.cost + self.grid.watch(dispatches), self.worst[hours])
        rows = np.column_stack([dispatches.balance_rows, worst_rows])
        self._ties = {t: rows[hours == t] for t in self.hours.tolist()}
        self._remember(hours, self._extremes_mw)

    def _untie(self, hours: Ints) -> Ints:
        """Give the extreme corners of some hours dispatches of their own; return what each snapshot has become."""
        model, limits, count = self.model, self.grid.limits, len(self.grid.watched_hours)
        successor = np.arange(count)
        hours = np.intersect1d(hours, list(self._ties)).astype(int)
        if len(hours):
            rows = np.concatenate([self._ties.pop(t) for t in hours.tolist()])
            model.row_low[rows], model.row_high[rows] = -np.inf, np.inf
            snapshots = np.append(hours, hours + len(self.worst))
            limits.room_mw[snapshots] = np.inf
            self._add_corners(np.tile(hours, 2), self._extremes_mw[snapshots])
            successor[snapshots] = count + np.arange(len(snapshots))
        return successor

    def _write_lines(self, rows: Ints) -> Ints:
        successor = self._untie(self.grid.watched_hours[rows[:, 0]])
        return self.grid.write(np.column_stack([successor[rows[:, 0]], rows[:, 1:]]))
