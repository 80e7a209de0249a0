"""The solver that `--solver` names."""

from policies.formulation.model import Model
from policies.solving.solvers.kept import HighsSolver
from policies.solving.solvers.solver import Solver


def solver_for(model: Model, name: str = "highs") -> Solver:
    if name == "highs":
        return HighsSolver(model)
    from policies.solving.solvers.others import PyomoSolver

    return PyomoSolver(model, name)
