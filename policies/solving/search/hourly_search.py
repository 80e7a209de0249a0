"""The worst case of one hour's dispatch inside given ranges."""

import numpy as np

from policies.solving.deadline import Deadline
from policies.solving.dispatch.hourly import Blocks, HourlyProgram
from policies.solving.dispatch.program import Response
from policies.solving.search.total_rule import TotalRule
from policies.solving.search.worst_case import Worst, climb, enumerate_corners, prove, severest
from scenarios.arrays import Floats
from scenarios.system import System
from scenarios.uncertainty import Sources

FEW_CORNERS = 32
LEAF_CORNERS = 256
STARTS = 12
PROBES = 80
PROBE_MARGIN = 0.04


class HourlySearch:
    """Tries in turn: the two extremes, if no line can bind; enumeration; climbing; a rule; branch and bound."""

    def __init__(self, system: System, sources: Sources, *, soft: bool) -> None:
        self._system, self._sources, self._soft = system, sources, soft
        self._hourly = HourlyProgram(Blocks(system), sources=sources)
        self._program, self._rule = self._hourly.program, TotalRule(self._hourly, sources)
        self._breaches: dict[float, HourlyProgram] = {}
        self._random = np.random.default_rng(0)
        self._proofs: dict[int, tuple[Floats, float]] = {}

    def load(self, t: int, low_mw: Floats, high_mw: Floats, consumed_mw: Floats) -> None:
        """Turn to hour `t`, with these ranges and this consumption."""
        sources, levels = self._sources, self._hourly.blocks.levels
        self._region, self._ends_mw = (sources.errors.hour(t), np.stack([sources.lowest_mw[t], sources.highest_mw[t]]))
        wind_mw = sources.forecast.wind.point_mw[t]
        fixed_mw = levels.fixed_mw(wind_mw, sources.forecast.demand.point_mw[t])
        fixed_mw -= levels.at_buses(consumed_mw, self._system.customers.bus)
        curtailable_mw = wind_mw[levels.curtailable]
        self._loaded = (np.append(low_mw, 0 * curtailable_mw), np.append(high_mw, curtailable_mw), wind_mw, fixed_mw)
        self._hourly.load(*self._loaded)
        self._hour, self._reach_mw = t, np.concatenate([-low_mw, high_mw, -consumed_mw, consumed_mw])

    def search(self) -> Worst:
        """The worst case that can be found cheaply, with its proof where that comes free."""
        program, region, threats = self._program, self._region, self._ends_mw[:0]
        ends = [program.respond(end_mw[None], soft=self._soft) for end_mw in self._ends_mw]
        if len(program.limits.lines):
            rule = np.array([end.values[: len(program.cost)] for end in ends])
            threats = self._rule.threats(region, self._ends_mw, rule)[1]
        if not len(threats) and self._system.network.island_count == 1:
            worst = severest(ends)
            return Worst(worst, None if worst.violated else worst.cost)
        corners = region.corners(FEW_CORNERS)
        if corners is not None:
            return enumerate_corners(program, corners, soft=self._soft)
        starts = np.vstack([self._ends_mw, threats[:STARTS]])
        return climb(program, region, starts[:, None], soft=self._soft)

    def prove(self, known: Response, allowed: float, deadline: Deadline) -> Worst:
        """Prove that the hour costs at most `allowed`, or find errors at which it does not."""
        reach_mw, cost = self._proofs.get(self._hour, (np.inf, np.inf))
        if cost <= allowed and (self._reach_mw >= reach_mw - 1e-8).all():
            return Worst(known, cost)  # Ranges that contain proved ones need no new proof.
        if deadline.passed:
            return Worst(known)
        found = Worst(known, self._rule.bound(self._region, self._ends_mw, allowed))
        if not np.isfinite(found.cost):
            found = prove(self._program, self._region, known, allowed, deadline, leaf_corners=LEAF_CORNERS)
        if found.proved_cost is not None:
            self._proofs[self._hour] = (self._reach_mw, found.cost)
        return found

    def probe(self) -> Worst | None:
        """Look hard for rare violations, and return any that are found.

        Where the hour is feasible, its duals say nothing of where it is not. With the line limits lowered they do, so
        this climbs the breach of lowered limits from random corners, and tries each corner on the way.
        """
        program, region = self._unpriced(PROBE_MARGIN).program, self._region
        seen: dict[bytes, Floats] = {}
        for direction in self._random.normal(size=(PROBES, *region.low_mw.shape)):
            error_mw = region.farthest(direction)
            while error_mw.tobytes() not in seen:
                seen[error_mw.tobytes()] = error_mw
                slope = program.respond(error_mw, soft=True).slope
                error_mw = region.farthest(np.where(abs(slope) > 1e-9, slope, 1e-10 * direction))
        violated = [response for response in map(self._program.respond, seen.values()) if response.violated]
        return Worst(severest(violated), others=violated) if violated else None

    def breach(self, error_mw: Floats) -> tuple[float, Floats]:
        """The least MW by which the hour must break its limits at an error, and what 1 MW at each bus takes off."""
        hourly = self._unpriced(0.0)
        return hourly.program.respond(error_mw, soft=True).cost, hourly.prices()

    def _unpriced(self, margin: float) -> HourlyProgram:
        """This hour's LP of least breach, with every line limit lowered by the share `margin`."""
        if margin not in self._breaches:
            self._breaches[margin] = HourlyProgram(self._hourly.blocks, sources=self._sources, priced=False)
            self._breaches[margin].program.limits.limit_mw *= 1 - margin
        self._breaches[margin].load(*self._loaded)
        return self._breaches[margin]
