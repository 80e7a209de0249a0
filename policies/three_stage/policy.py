"""Three-stage robust commitment, which waits for the intra-day forecast to set its ranges (Cho 2021, chapter 3)."""

from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from policies.box.ranged import RangeOptions, RangePolicy, ranged_plan
from policies.formulation.commitment import priced
from policies.formulation.model import Terms
from policies.formulation.starts import workable_start
from policies.solving.ccg import solve
from policies.three_stage.master import CoupledProblem, Scene
from scenarios.arrays import Floats
from scenarios.uncertainty import Sources, UncertaintySet
from simulator.contract import DayAhead, IntraDay, Plan

SMALL_NETWORK_BUSES = 30


class ThreeStage(RangePolicy):
    """Commitment for any intra-day forecast; ranges once that forecast has come; then hourly dispatch.

    min over commitment of   fixed cost + max over intra-day intervals of   min over ranges of   worst-case cost
    """

    stateless = True

    class Options(RangeOptions):
        tiebreak: bool = Field(
            True, description="Among ranges of equal worst case, take the cheapest for typical wind."
        )
        fallback: bool = Field(False, description="Solve the box problem too, and keep the cheaper promise.")
        reference: Literal["first", "centred"] | None = Field(
            None,
            description="Where the line condition puts imbalance. Default: the first bus up to 30 buses, else centred.",
        )

    def day_ahead(self, view: DayAhead) -> Plan:
        plan = self._commit(view)
        if self.options.fallback:
            box = self.least_worst_case(view, tiebreak=False)
            if (not box.guaranteed, box.objective) < (not plan.guaranteed, plan.objective):
                return replace(box, notes=("fallback", *box.notes))
        return plan

    def intra_day(self, view: IntraDay) -> Plan | None:
        plan = self.refit(view, tiebreak=self.options.tiebreak)
        return plan or replace(view.plan, worst_case=None, guaranteed=False, certified=False, notes=("ranges kept",))

    def _commit(self, view: DayAhead) -> Plan:
        """Equation 3.8. A scenario shifts each intra-day interval, at full width, up from the day-ahead bottom."""
        sources = Sources(self.system, view.forecast)
        play_mw = (sources.errors.high_mw - sources.errors.low_mw - sources.intraday_width_mw).clip(min=0)
        shifts = UncertaintySet.box(np.zeros(play_mw.shape), play_mw)

        reference = self._reference_factors(sources)

        def formulate(soft: bool) -> CoupledProblem:
            start = workable_start(self.system, view) if soft else view
            return CoupledProblem(self.system, start, shifts, _intraday_cost, soft=soft, spans=reference)

        solved = solve(formulate, self.solving, self.gap)
        # These ranges serve the lowest wind, and stand only until the intra-day event.
        return ranged_plan(solved, solved.problem.first_ranges, solved.verdict.detail)

    def _reference_factors(self, sources: Sources) -> Floats:
        """[line]: the distribution factor of the place that takes up imbalance in equation 3.7.

        Real injections balance, so any place is safe. The first bus sends all imbalance over its own few lines. The
        median, weighted by how far each source and unit can swing, keeps each line's swing small.
        """
        network, units = self.system.network, self.system.generators
        choice = self.options.reference or ("first" if len(network.bus_ids) <= SMALL_NETWORK_BUSES else "centred")
        swing_mw, flexible_mw = (
            sources.intraday_width_mw.sum(axis=0),
            np.minimum(units.reserve_mw, units.max_mw - units.min_mw),
        )
        if choice == "first" or np.isinf(network.limit_mw).all() or not (swing_mw.any() and flexible_mw.any()):
            return np.zeros(len(network.line_ids))
        factors = network.ptdf[:, np.append(sources.bus, units.bus)]
        weights = np.append(swing_mw / swing_mw.sum(), flexible_mw / flexible_mw.sum())
        return np.quantile(factors, 0.5, axis=1, weights=weights, method="inverted_cdf")


def _intraday_cost(scene: Scene) -> Terms:
    """Equations 3.6 and 3.7: the ranges' ends balance the intervals' ends, and no point overloads a line."""
    model, grid, sources, levels = scene.stage.model, scene.grid, scene.sources, scene.grid.levels
    ranges = scene.ranges()
    scarce = scene.dispatch(ranges.ends[0], sources.errors.low_mw)
    full = scene.dispatch(ranges.ends[1], sources.errors.low_mw + sources.intraday_width_mw)

    # Each device injects most when wind is scarce, and each farm when it is plentiful.
    most, least = scarce.terms.copy(), full.terms.copy()
    most[:, levels.curtailed], least[:, levels.curtailed] = (
        full.terms[:, levels.curtailed],
        scarce.terms[:, levels.curtailed],
    )
    overload_cost = grid.watch(replace(scarce, terms=most, fixed_mw=full.fixed_mw), (least, scarce.fixed_mw))
    more_curtailed = most[:, levels.curtailed] - least[:, levels.curtailed]
    more_wind_mw = sources.forecast.wind.intraday_width_mw[:, levels.curtailable]
    model.at_most("more_used", more_curtailed, more_wind_mw)
    model.at_most("more_curtailed", 0.0, more_curtailed)

    worst = model.variables("worst_hour", scarce.island_cost.shape, -np.inf)
    model.at_most("worst_scarce", scarce.island_cost, worst)
    model.at_most("worst_full", full.island_cost, worst)
    # With lines in play a farm may be curtailed while others are scarce, so that cost counts on top.
    mixed_cost = priced(more_curtailed, levels.price[levels.curtailed] * (len(grid.limits.lines) > 0))
    return worst.sum(axis=1) + mixed_cost + ranges.penalty + overload_cost
