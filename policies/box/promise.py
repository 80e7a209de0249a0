"""What a plan with ranges promises, and when a revision may take its place."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from policies import notes
from policies.formulation.first_stage import FirstStage
from policies.formulation.ranges import OperatingRanges
from policies.memo import Memo
from policies.solving.bid_set import worst_first_stage_cost
from policies.solving.ccg import Solved
from scenarios.arrays import Floats
from simulator.contract import Plan


@dataclass(frozen=True, eq=False)
class PromiseMemo(Memo):
    first_stage_costs: Floats
    """The day's first-stage cost at the bids that were planned for, and at the worst bids."""
    worst_dispatch_cost: Floats
    """One number: the most that the day's dispatch can cost."""


def promised_dispatch_cost(plan: Plan) -> float:
    return float(PromiseMemo.of(plan).worst_dispatch_cost)


def ranged_plan(
    solved: Solved[Any],
    stage: FirstStage,
    ranges: OperatingRanges,
    worst_dispatch_cost: float,
    earlier: Plan | None = None,
    dispatch_cost: float | None = None,
) -> Plan:
    """The plan that announces `ranges`, and promises that the day's dispatch costs at most `worst_dispatch_cost`.

    Its objective counts `dispatch_cost`, by default the worst one. `earlier` is the plan whose first stage the
    solution took over.
    """
    solution = solved.solution
    if earlier is None:
        first_stage_costs = np.array([stage.day_cost(solution), worst_first_stage_cost(stage, solution)])
    else:
        first_stage_costs = PromiseMemo.of(earlier).first_stage_costs
    at_planned_bids, at_worst_bids = first_stage_costs
    plan = stage.plan(solution, ranges.levels.to_ranges(*ranges.decided(solution)))
    plan = PromiseMemo(first_stage_costs, np.array(worst_dispatch_cost)).added_to(plan)
    plan = solved.with_figures(
        plan, at_planned_bids + (worst_dispatch_cost if dispatch_cost is None else dispatch_cost)
    )
    return solved.with_promise(plan, at_worst_bids + worst_dispatch_cost)


def revised_or_kept(revised: Plan | None, kept: Plan) -> Plan:
    """`revised`, unless it gives up a guarantee or a proof that `kept` has for a set that contains the new one."""
    if revised is None or (kept.guaranteed and not revised.guaranteed) or (kept.certified and not revised.certified):
        return replace(kept, notes=(notes.RANGES_KEPT,), convergence=())
    return revised
