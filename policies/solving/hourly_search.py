"""The worst case of one hour's dispatch inside given ranges."""

import numpy as np

from policies.formulation.interpolation import Interpolation, limit_pushes
from policies.formulation.lines import OVERLOAD_MW
from policies.formulation.uncertainty import Region, Sources
from policies.solving.deadline import Deadline
from policies.solving.hourly import Blocks, HourlyProgram
from policies.solving.program import Response
from policies.solving.worst_case import Worst, climb, enumerate_corners, prove, severest
from scenarios.arrays import Floats
from scenarios.system import System

FEW_CORNERS = 32
LEAF_CORNERS = 256
STARTS = 12


class HourlySearch:
    """Tries, in this order: the two extremes where no line can bind, enumeration, climbing, branch and bound."""

    def __init__(self, system: System, sources: Sources, *, soft: bool) -> None:
        self._system, self._sources, self._soft = system, sources, soft
        self._hourly = HourlyProgram(Blocks(system), sources=sources)
        self._program = self._hourly.program
        self._pushes = limit_pushes(self._program.limits.ptdf[:, sources.bus], self._hourly.curtailed_source)
        self._hour = 0

    def load(self, t: int, low_mw: Floats, high_mw: Floats, consumed_mw: Floats) -> None:
        """Turn to hour `t`, with these ranges and this consumption."""
        self._hour, forecast, levels = t, self._sources.forecast, self._hourly.blocks.levels
        wind_mw = forecast.wind.point_mw[t]
        fixed_mw = levels.fixed_mw(wind_mw, forecast.demand.point_mw[t])
        fixed_mw -= levels.at_buses(consumed_mw, self._system.customers.bus)
        curtailable_mw = wind_mw[levels.curtailable]
        self._hourly.load(
            np.append(low_mw, 0 * curtailable_mw), np.append(high_mw, curtailable_mw), wind_mw, fixed_mw
        )

    def search(self) -> Worst:
        """The worst case that can be found cheaply, with its proof where that comes free."""
        sources, program, t = self._sources, self._program, self._hour
        region = sources.region.hour(t)
        ends = [
            program.respond(extreme[t : t + 1], soft=self._soft)
            for extreme in (sources.scarcest, sources.fullest)
        ]
        threats = self._threats(region, sources.forecast.wind.point_mw[t], *ends)
        if not len(threats) and self._system.network.island_count == 1:
            worst = severest(ends)
            return Worst(worst, None if worst.violated else worst.cost)
        corners = region.corners(FEW_CORNERS)
        if corners is not None:
            return enumerate_corners(program, corners, soft=self._soft)
        return Worst(
            climb(program, region, [*(end.error_mw for end in ends), *threats[:, None]], soft=self._soft)
        )

    def prove(self, known: Response, allowed: float, deadline: Deadline) -> Worst:
        """Prove that the hour costs at most `allowed`, or find errors at which it does not."""
        region = self._sources.region.hour(self._hour)
        return prove(self._program, region, known, allowed, deadline, leaf_corners=LEAF_CORNERS)

    def _threats(self, region: Region, wind_mw: Floats, scarce: Response, full: Response) -> Floats:
        """[threat, source]: the corners at which moving straight between the two extreme dispatches breaks a limit.

        If there is none, that rule serves the whole set at no more than the dearer extreme's cost.
        """
        limits, hourly = self._program.limits, self._hourly
        if not len(limits.lines):
            return np.zeros((0, len(self._sources.bus)))
        source = hourly.curtailed_source
        excess_mw = [
            np.append(
                limits.flows_mw(end.values) - limits.room_mw,
                end.values[hourly.curtailed] - wind_mw[self._sources.farms[source]] - end.error_mw[0, source],
            )
            for end in (scarce, full)
        ]
        rule = Interpolation(
            np.vstack([scarce.error_mw, full.error_mw]), np.ones((1, len(self._sources.bus)))
        )
        corners, worst_mw = rule.worst_excess(region, np.array(excess_mw), self._pushes)
        ranked = np.argsort(-worst_mw, kind="stable")[:STARTS]
        return corners[ranked[worst_mw[ranked] > 2 * OVERLOAD_MW]]
