"""What every built-in policy starts from."""

from typing import Any

from policies.solving.dispatch.dispatcher import Dispatcher
from scenarios.system import System
from simulator.contract import Policy
from simulator.solver_settings import SolverSettings


class Planner(Policy):
    """A policy with a gap to work to, a solver that is known to be installed, and an hourly dispatcher."""

    def __init__(self, system: System, options: Any = None, solving: SolverSettings | None = None) -> None:
        super().__init__(system, options, solving)
        self.gap = self.solving.gap_for(system)
        self.dispatcher = Dispatcher(system)
        if self.solving.solver != "highs":
            from policies.solving.solvers.others import require_solver

            require_solver(self.solving.solver)
