"""Two-stage problems whose second stage spans all hours at once, so that a scenario is a whole day."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from policies.formulation.first_stage import FirstStage
from policies.formulation.model import NO_HOUR, Model, Solution, Terms, total
from policies.formulation.network import Dispatches, Grid, is_large
from policies.formulation.ranges import OperatingRanges
from policies.solving.ccg import Problem, Verdict
from policies.solving.deadline import Deadline
from policies.solving.dispatch.program import Program
from policies.solving.search.worst_case import Worst, climb, enumerate_corners, prove
from scenarios.arrays import Floats
from scenarios.system import System
from scenarios.uncertainty import Sources, UncertaintySet
from simulator.contract import DayAhead

FEW_CORNERS = 64
RANDOM_STARTS = 2
LINE_STARTS = 6


@dataclass(frozen=True, eq=False)
class Scene:
    """One scenario of a model. Its `shift_mw` is numbers in the master, and variables in the subproblem."""

    stage: FirstStage
    grid: Grid
    sources: Sources
    shift_mw: Terms
    soft: bool
    made: list[OperatingRanges] = field(default_factory=list)

    def ranges(self, *, single: bool = False) -> OperatingRanges:
        stage = self.stage
        ranges = OperatingRanges(stage.model, stage.system, stage.commitment, stage.view, single=single, soft=self.soft)
        self.grid.slack += ranges.slack
        self.made.append(ranges)
        return ranges

    def dispatch(self, levels: Terms, error_mw: Floats) -> Dispatches:
        """Balance every hour at `error_mw` plus the scenario's shift."""
        hours, consumed = np.arange(len(levels)), self.stage.consumption.mw
        if self.shift_mw.dtype == object:
            return self.grid.dispatch(hours, levels, consumed, *self.sources.outcome(hours, error_mw), self.shift_mw)
        return self.grid.dispatch(hours, levels, consumed, *self.sources.outcome(hours, error_mw + self.shift_mw))


Recourse = Callable[[Scene], Terms]
"""Adds one scenario's second stage to the model, and returns its cost by hour."""


class CoupledProblem(Problem):
    """min first-stage cost + the worst over `shifts` of the cheapest recourse.

    The day and the look-ahead each have a worst cost of their own, so that the day's is a promise by itself: in
    every scenario the day can cost that little and still leave the look-ahead feasible. A verdict's `detail` is it.
    """

    def __init__(
        self,
        system: System,
        view: DayAhead,
        shifts: UncertaintySet,
        recourse: Recourse,
        *,
        soft: bool,
        spans: Floats | None = None,
    ) -> None:
        self.model = model = Model()
        self.stage = FirstStage(model, system, view)
        self._shifts, self._recourse, self._soft, self._spans = shifts, recourse, soft, spans
        self._sources = Sources(system, view.forecast)
        self._large = is_large(system.network)
        self._grid = Grid(model, system, self.stage.commitment, soft=soft, spans=spans, pooled=self._large)
        self._worst = model.variables("worst", (2,), -np.inf, hours=NO_HOUR)
        self._known: dict[bytes, Scene] = {}
        self._searched: tuple[Solution | None, Worst | None] = (None, None)
        for direction in (-1.0, 1.0):
            self._add(shifts.farthest(np.full(shifts.low_mw.shape, direction)))
        model.minimize(self.stage.cost, self._worst)
        self.notes = ("extremes only",) if soft and self._large else ()
        """On a large network, a plan that promises nothing is not worth a search."""
        if not self.notes:
            self._build_subproblem()

    @property
    def first_ranges(self) -> OperatingRanges:
        """The ranges of the scenario with the least injection."""
        return next(iter(self._known.values())).made[0]

    def examine(self, solution: Solution, tolerance: float, proof: Deadline | None) -> Verdict:
        """Write the line limits that the master's scenarios break, and add the worst scenario."""
        congested = len(self._grid.enforce(solution)) > 0
        estimate = float(solution[self._worst[0]])
        if self.notes or (congested and self._large):
            return Verdict(congested, np.inf if congested else solution.objective, detail=estimate)
        worst = self._searched[1]
        if worst is None or self._searched[0] is not solution:
            worst = self._search(solution)
            self._searched = (solution, worst)
        if proof is not None and worst.proved_cost is None and not worst.response.violated:
            target = max(estimate, worst.cost) + tolerance
            hours = self._fixed_stage.model.hour
            worst = prove(
                self._program, self._shifts, worst.response, target, proof, leaf_corners=FEW_CORNERS, hours=hours
            )
        response = worst.response
        refined = (response.violated or response.cost > estimate + tolerance) and self._add(response.error_mw)
        day_cost = max(estimate, worst.cost)
        objective = np.inf if response.violated or congested else solution.objective + day_cost - estimate
        return Verdict(refined or congested, objective, not self._soft and worst.proved_cost is not None, day_cost)

    def _add(self, shift_mw: Floats) -> bool:
        if shift_mw.tobytes() in self._known:
            return False
        scene = self._known[shift_mw.tobytes()] = Scene(self.stage, self._grid, self._sources, shift_mw, self._soft)
        cost = self._recourse(scene)
        day_hours = self.stage.system.day_hours
        self.model.at_most("worst_day", total(cost[:day_hours]), self._worst[0])
        self.model.at_most("worst_ahead", total(cost[day_hours:]), self._worst[1])
        return True

    def _build_subproblem(self) -> None:
        """The recourse as an LP. Its model begins with the same columns as the master, which a solution then fixes."""
        system = self.stage.system
        model = Model()
        self._fixed_stage = stage = FirstStage(model, system, self.stage.view)
        self._first_row = len(model.row_names)
        grid = Grid(
            model, system, stage.commitment, soft=True, sources=self._sources, spans=self._spans, pooled=self._large
        )
        shift = model.variables("shift", self._shifts.low_mw.shape, 0, 0)
        cost = self._recourse(Scene(stage, grid, self._sources, shift, soft=True))
        slack = np.concatenate([model.index(each).ravel() for each in grid.slack])
        model.minimize(cost[stage.day])
        prices = model.cost
        # The look-ahead need only be feasible, but its slack must cost something to be a last resort.
        prices[slack[model.hour[slack] >= system.day_hours]] = system.penalties.surplus
        matrix, errors = model.matrix(self._first_row), model.index(shift)
        self._program = Program(prices, matrix, grid.limits, system.penalties.overload, errors=errors, slack=slack)

    def _search(self, solution: Solution) -> Worst:
        model = self._fixed_stage.model
        self._fixed_stage.fix(solution)
        self._program.load(model.low, model.high, model.row_low[self._first_row :], model.row_high[self._first_row :])
        corners = self._shifts.corners(FEW_CORNERS)
        if corners is not None:
            return enumerate_corners(self._program, corners, soft=self._soft)
        return climb(self._program, self._shifts, self._starts(), soft=self._soft)

    def _starts(self) -> Iterator[Floats]:
        """The scenarios so far, hourly swings both ways, pushes on the lines that bind, and fixed random corners."""
        yield from (scene.shift_mw for scene in self._known.values())
        shape = self._shifts.low_mw.shape
        swing = np.ones(shape) * (-1.0) ** np.arange(shape[0])[:, None]
        directions = [swing, -swing, *np.random.default_rng(0).normal(size=(RANDOM_STARTS, *shape))]
        limits = self._program.limits
        binding = limits.written.sum(axis=0)
        for flat in np.argsort(-binding, axis=None, kind="stable")[: min(LINE_STARTS, np.count_nonzero(binding))]:
            side, line = divmod(flat, len(limits.lines))
            push = (1 - 2 * side) * limits.ptdf[line, self._sources.bus]
            directions.append(np.broadcast_to(push - np.median(push), shape))
        yield from map(self._shifts.farthest, directions)
