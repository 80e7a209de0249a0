"""A problem with no scenarios to search for."""

from policies.formulation.model import Model, Solution
from policies.formulation.network import Grid
from policies.solving.problem import Finding, Problem
from policies.solving.work import ProofBudget


class LinesOnly(Problem):
    """A model that is complete but for the line limits of `grid`, if it has one."""

    has_scenarios = False

    def __init__(self, model: Model, grid: Grid | None) -> None:
        self.model, self._lines_of = model, grid

    def examine(self, solution: Solution, tolerance: float, proof: ProofBudget | None) -> Finding:
        if self._lines_of is not None and len(self._lines_of.enforce(solution)):
            return Finding(refined=True)
        return Finding(refined=False, objective=solution.objective, certified=True)
