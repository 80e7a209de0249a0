"""The pieces that the built-in policies are made of, for writing policies of your own.

These names are public, with the arguments and attributes that docs/reference/toolkit.md lists. Their other
attributes are internal, and may change in any release.
"""

from typing import Any

from policies.box.master import BoxProblem
from policies.box.policy import Box
from policies.deterministic.master import ScheduleProblem
from policies.deterministic.policy import Deterministic
from policies.formulation.first_stage import FirstStage
from policies.formulation.model import Model, Terms, total
from policies.formulation.network import Grid
from policies.formulation.ranges import OperatingRanges
from policies.formulation.windows import windows
from policies.solving.ccg import Loop, Solved
from policies.solving.dispatch.dispatcher import Dispatcher
from policies.solving.lines_only import LinesOnly
from simulator.contract import Plan, Policy

__all__ = [
    "Box",
    "BoxProblem",
    "Deterministic",
    "Dispatcher",
    "FirstStage",
    "Grid",
    "Model",
    "OperatingRanges",
    "ScheduleProblem",
    "Solved",
    "plan_from",
    "solve",
    "total",
    "windows",
]


def solve(model: Model, policy: Policy, grid: Grid | None = None) -> Solved[Any] | None:
    """Minimize with the policy's solver, gap and time limit; None if no solution exists or was found in time.

    Dispatches that `grid` watches are held to the line limits, which are written as solutions break them.
    """
    return Loop(LinesOnly(model, grid), policy.solving, policy.solving.gap_for(policy.system)).optimize()


def plan_from(solved: Solved[Any], stage: FirstStage, ranges: OperatingRanges, cost: Terms) -> Plan:
    """The plan of a solution, which promises nothing. Its objective is the day's part of the [hour] `cost`."""
    solution = solved.solution
    plan = stage.plan(solution, ranges.levels.to_ranges(*ranges.decided(solution)))
    return solved.with_figures(plan, stage, float(solution[total(cost[stage.day])]))
