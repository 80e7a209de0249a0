"""Column-and-constraint generation: the one loop that solves every policy's planning problem.

The master is a relaxation, which holds only the scenarios and line limits found so far. Its problem examines each
solution, and adds what that solution overlooked.
"""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np
from pyomo.common.gc_manager import PauseGC

from policies.formulation.model import Model, Solution
from policies.notes import with_notes
from policies.solving.deadline import Deadline
from policies.solving.gap import Gap
from policies.solving.solvers.choice import solver_for
from policies.solving.solvers.highs import SolverError
from scenarios.arrays import Floats
from simulator.contract import progress
from simulator.solver_settings import SolverSettings

SEARCH_SHARE = 0.1
"""The share of the gap by which a scenario may exceed the master's estimate without being added."""
RELAXED_ROUNDS = 30


@dataclass(frozen=True)
class Verdict:
    """What examining a solution showed."""

    refined: bool
    """The master has grown."""
    objective: float = np.inf
    """The solution's true objective, as far as it was searched; infinite if the solution breaks a constraint."""
    certified: bool = False
    detail: Any = None


class Problem(ABC):
    """A master problem, and the search for what its solutions overlook."""

    model: Model
    notes: tuple[str, ...] = ()
    """What results must say of every solution."""

    @abstractmethod
    def examine(self, solution: Solution, tolerance: float, proof: Deadline | None) -> Verdict:
        """Search for what `solution` overlooks, by more than `tolerance` in cost, and add it to the model.

        With a `proof` budget, also try to prove that there is nothing more.
        """


P = TypeVar("P", bound=Problem)


@dataclass
class Solved(Generic[P]):
    """The best solution of a problem, and how far it can be trusted."""

    problem: P
    solution: Solution
    verdict: Verdict
    lower: float
    loop: "Loop[P]"
    soft: bool = False
    notes: tuple[str, ...] = ()
    convergence: tuple[tuple[float, float], ...] = ()

    @property
    def guaranteed(self) -> bool:
        return not self.soft and bool(np.isfinite(self.verdict.objective))

    def report(self, day_objective: float) -> dict[str, Any]:
        """The fields of a `Plan` that tell how it was solved."""
        upper = self.verdict.objective if np.isfinite(self.verdict.objective) else self.solution.objective
        bound = day_objective - max(upper - self.lower, 0.0)
        return {
            "objective": float(day_objective),
            "bound": float(bound) if np.isfinite(bound) else None,
            "notes": self.notes,
            "convergence": self.convergence,
        }

    def promise(self, worst_case: float) -> dict[str, Any]:
        """The fields of a `Plan` that tell what a robust solution promises: nothing, if it may be violated."""
        return {
            "worst_case": float(worst_case) if self.guaranteed else None,
            "guaranteed": self.guaranteed,
            "certified": self.guaranteed and self.verdict.certified and "time limit" not in self.notes,
        }


class NoSolutionError(SolverError):
    """Not even a plan of least violation exists."""

    def __init__(self) -> None:
        super().__init__("no commitment can follow the first state; check minimum times, ramps and must_run")


def solve(build: Callable[[bool], P], settings: SolverSettings, gap: float) -> Solved[P]:
    """Solve the problem of `build(False)` or, if it has no solution, the soft one of `build(True)`."""
    deadline = Deadline(settings.time_limit)
    with PauseGC():  # Building makes a great many small objects, and none of them is garbage yet.
        problem = build(False)
    solved = Loop(problem, settings, gap, deadline).optimize()
    if solved is not None:
        return solved
    loop = Loop(build(True), settings.model_copy(update={"proof_limit": 0.0}), gap, deadline)
    loop.step_name = "least violation, iteration"
    solved = loop.optimize()
    if solved is None:
        raise NoSolutionError
    return replace(solved, soft=True, notes=("least violation", *solved.notes))


class Loop(Generic[P]):
    """Collects scenarios on the LP relaxation, then alternates the MILP with repairs at fixed commitment."""

    def __init__(self, problem: P, settings: SolverSettings, gap: float, deadline: Deadline | None = None) -> None:
        self.problem, self.gap, self.proof_s = problem, Gap(gap), settings.proof_limit
        self.deadline = deadline or Deadline(settings.time_limit)
        self._solver = solver_for(problem.model, settings.solver)
        self._lower, self._upper = -np.inf, np.inf
        self._history: list[tuple[float, float]] = []
        self._grown = self._proof_cut = False
        self.rounds = 0
        self.step_name = "iteration"
        """What progress calls each step."""

    def optimize(self, relaxation: Solved[P] | None = None) -> Solved[P] | None:
        """The best solution, or None if there is none. A solved `relaxation` gives a bound and a first commitment."""
        if relaxation is not None:
            self._lower, self.gap = relaxation.lower, self.gap.scaled_to(relaxation.solution)
            best = self.repair(self.integers(relaxation.solution), prove=True)
            self._upper = np.inf if best is None else best[1].objective
            if best is None or not (self._closed() or self.deadline.passed):
                best = self._branch(best)
        elif not self.problem.model.integer.any():
            best = self.repair(None, prove=True)
            self._lower = best[0].objective if best else np.inf
        elif self._relax():
            best = self._branch(None)
        else:
            best = None
        if best is None:
            return None
        solution, verdict = best
        self._upper = verdict.objective
        self._record()
        unproved = self._proof_cut and not verdict.certified
        notes = with_notes(self.problem.notes, {"time limit": self.deadline.passed, "proof limit": unproved})
        return Solved(self.problem, solution, verdict, self._lower, self, False, notes, tuple(self._history))

    def tolerance(self, solution: Solution) -> float:
        return max(SEARCH_SHARE * self.gap.at(solution.objective), 1e-8 * abs(solution.objective)) + 1e-5

    def integers(self, solution: Solution) -> Floats:
        return solution.values[self.problem.model.integer[: len(solution.values)]].round()

    def repair(
        self, integers: Floats | None, *, prove: bool, rounds: int = 10**6, cutoff: float = np.inf
    ) -> tuple[Solution, Verdict] | None:
        """Solve with the integers fixed until nothing is overlooked; None if that is infeasible or above `cutoff`."""
        last = None
        for _ in range(rounds):
            result = self._solver.relaxed(integers, np.inf if last is None else self.deadline.left_s)
            if result.status == "stopped":
                break
            if result.solution is None or result.solution.objective > cutoff:
                return None
            verdict = self._examine(result.solution, None)
            if prove and self.proof_s and not (verdict.refined or verdict.certified):
                verdict = self._prove(result.solution)
            last = (result.solution, verdict)
            if not verdict.refined or self.deadline.passed:
                break
        return last

    def _relax(self) -> bool:
        """Scenarios and lines cost far less to find on the LP relaxation than on the MILP."""
        for _ in range(RELAXED_ROUNDS):
            result = self._solver.relaxed(None, self.deadline.left_s / 2)
            if result.solution is None:
                return result.status == "stopped"
            self.gap = self.gap.scaled_to(result.solution)
            gain, self._lower = result.bound - self._lower, result.bound
            self._record()
            verdict = self._examine(result.solution, None)
            if not verdict.refined or min(verdict.objective - self._lower, gain) <= self.gap.at(self._lower) / 4:
                break
        return True

    def _branch(self, best: tuple[Solution, Verdict] | None) -> tuple[Solution, Verdict] | None:
        while True:
            start = None if best is None else self.integers(best[0])
            result = self._solver.integral(
                self.gap.part(1 - SEARCH_SHARE), self.deadline.left_s * 0.8, start, self._lower
            )
            if result.status == "infeasible":
                return None
            self._lower, self._grown = max(self._lower, result.bound), False
            if result.status == "stopped" and result.solution is None and best is None:
                result = self._solver.integral(self.gap, 0.0)
            if result.solution is not None:
                found = self.repair(self.integers(result.solution), prove=False, cutoff=self._upper)
                if found is None and best is None and not self._grown:
                    found = result.solution, self._examine(result.solution, None)
                if found is not None and (best is None or found[1].objective <= self._upper):
                    best, self._upper = found, found[1].objective
            self._record()
            if result.status == "stopped":
                self.deadline.expire()
            if best is None:
                if self.deadline.passed:
                    return None
                continue
            if self.deadline.passed or self._closed() or not self._grown:
                best = self._confirm(best)
                self._upper = np.inf if best is None else best[1].objective
                if self.deadline.passed or (best is not None and (self._closed() or not self._grown)):
                    return best

    def _confirm(self, best: tuple[Solution, Verdict]) -> tuple[Solution, Verdict] | None:
        """Prove the best solution, and repair it if the proof finds what the search missed."""
        solution, verdict = best
        if verdict.certified or verdict.refined or self.deadline.passed or not self.proof_s:
            return best
        if len(solution.values) < len(self.problem.model.columns):
            return self.repair(self.integers(solution), prove=True)
        verdict = self._prove(solution)
        return self.repair(self.integers(solution), prove=True) if verdict.refined else (solution, verdict)

    def _prove(self, solution: Solution) -> Verdict:
        """The proof has a budget of its own, which does not count against the time limit."""
        began = time.monotonic()
        progress.info("proving the worst case")
        verdict = self._examine(solution, Deadline(self.proof_s))
        spent_s = time.monotonic() - began
        self.proof_s = max(self.proof_s - spent_s, 0.0)
        self._proof_cut |= self.proof_s == 0
        self.deadline.extend(spent_s)
        return verdict

    def _examine(self, solution: Solution, proof: Deadline | None) -> Verdict:
        verdict = self.problem.examine(solution, self.tolerance(solution), proof)
        self.rounds += 1
        self._grown |= verdict.refined
        return verdict

    def _closed(self) -> bool:
        return bool(np.isfinite(self._upper) and self._upper - self._lower <= self.gap.at(self._upper) + 1e-6)

    def _record(self) -> None:
        if (self._lower, self._upper) not in self._history[-1:]:
            self._history.append((float(self._lower), float(self._upper)))
            progress.info("%s %d, %s", self.step_name, len(self._history), self._bounds())

    def _bounds(self) -> str:
        lower, upper = (f"{bound:,.0f}" if np.isfinite(bound) else "?" for bound in (self._lower, self._upper))
        return f"bounds {lower} to {upper}"
