"""A variant of box: gridclock plan four-bus --policy examples/spare_capacity.py:SpareCapacity"""

from pydantic import Field

from gridclock import DayAhead, Plan
from gridclock.toolkit import Box, BoxProblem


class SpareCapacity(Box):
    """Like box, with spare capacity committed beyond the most that the units may be asked for."""

    stateless = True

    class Options(Box.Options):
        spare_mw: float = Field(250.0, ge=0, description="Capacity to keep on beyond the highest net demand.")

    def formulate(self, view: DayAhead, soft: bool = False, fixed: Plan | None = None) -> BoxProblem:
        problem = super().formulate(view, soft, fixed)
        if not soft and fixed is None:
            highest_mw = view.forecast.demand.high_mw.sum(axis=1) - view.forecast.wind.low_mw.sum(axis=1)
            committed_mw = problem.stage.commitment.on @ self.system.generators.max_mw
            problem.model.at_most("spare", highest_mw + self.options.spare_mw, committed_mw)
        return problem
