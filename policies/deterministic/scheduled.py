"""What the policies with a single schedule share: windows around it, and a real time that follows it."""

from typing import Any

import numpy as np

from policies.deterministic.master import ScheduleProblem
from policies.deterministic.memo import ScheduleMemo, expected_start
from policies.formulation.first_stage import FirstStage
from policies.formulation.model import Model
from policies.formulation.starts import workable_start
from policies.memo import ConsumptionMemo
from policies.planner import Planner
from policies.solving.ccg import solve
from policies.solving.dispatch.dispatcher import Bounds, Dispatcher
from policies.tolerances import NOISE_MW
from scenarios.arrays import Floats
from scenarios.system import System
from scenarios.uncertainty import Sources
from simulator.contract import DayAhead, Dispatch, Plan, RealTime
from simulator.solver_settings import SolverSettings


class SchedulePolicy(Planner):
    """Base of `deterministic`, `anticipative` and `dr-robust`.

    Real time takes the cheapest dispatch of the hour that keeps next hour's schedule within each unit's reach and
    brings each battery to its scheduled energy. If there is none it uses the whole windows, then the batteries,
    then the units' physical headroom, then what customers can spare, and sheds load last.
    """

    def __init__(self, system: System, options: Any = None, solving: SolverSettings | None = None) -> None:
        super().__init__(system, options, solving)
        self.dispatcher = Dispatcher(system, battery_price=system.penalties.emergency / 2)

    def schedule(self, view: DayAhead, *, fixed: Plan | None = None, bids: Floats | None = None) -> Plan:
        """The cheapest schedule for the point forecast. `FirstStage` has `fixed` and `bids`.

        It is guaranteed only if nothing is uncertain, and promises no cost.
        """
        view = expected_start(self.system, view)

        def formulate(soft: bool) -> ScheduleProblem:
            start = workable_start(self.system, view, fixed) if soft else view
            return ScheduleProblem(FirstStage(Model(), self.system, start, fixed=fixed, bids=bids), soft=soft)

        solved = solve(formulate, self.solving, self.gap)
        problem, solution = solved.problem, solved.solution
        plan = solved.with_figures(problem.plan(solution), problem.stage, problem.day_cost(solution))
        is_certain = Sources(self.system, view.forecast).are_certain
        return solved.with_promise(plan, problem.stage, worst_case=None) if is_certain else plan

    def real_time(self, view: RealTime) -> Dispatch:
        bounds = self._bounds(view)
        dispatch = self.dispatcher.dispatch(view, bounds)
        if not self.system.customers.ids:
            return dispatch
        unserved_mw, surplus_mw = _unbalanced_mw(dispatch)
        if unserved_mw + surplus_mw <= NOISE_MW:
            return dispatch
        consumed_mw = _flexed_mw(view, unserved_mw - surplus_mw, self.system.day_hours)
        flexed = self.dispatcher.dispatch(view, bounds, consumed_mw)
        return flexed if sum(_unbalanced_mw(flexed)) < unserved_mw + surplus_mw - NOISE_MW else dispatch

    def _bounds(self, view: RealTime) -> list[Bounds]:
        """The [level] bounds to try in turn: those that keep next hour's schedule in reach, and the whole windows."""
        units, storage, t = self.system.generators, self.system.storage, view.hour - 1
        missing_mwh = ScheduleMemo.of(view.plan).stored_mwh[t] - view.state.stored_mwh
        charge_mw, discharge_mw = missing_mwh / storage.charge_efficiency, -missing_mwh * storage.discharge_efficiency
        battery_mw = np.maximum(np.append(charge_mw, discharge_mw), 0)
        low_mw, high_mw = view.plan.ranges.low_mw[t], view.plan.ranges.high_mw[t]
        bounds = [(low_mw, high_mw)]
        next_plan, row = (view.tomorrow, 0) if view.hour == self.system.day_hours else (view.plan, t + 1)
        if next_plan is not None:
            ahead, running = ScheduleMemo.of(next_plan), next_plan.on[row] & view.on
            least_mw = np.where(running, ahead.schedule_mw[row] + ahead.spinning_mw[row] - units.ramp_up_mw, 0.0)
            most_mw = np.where(running, ahead.schedule_mw[row] + units.ramp_down_mw, np.inf)
            bounds.insert(0, (least_mw.clip(low_mw, high_mw), most_mw.clip(low_mw, high_mw)))
        return [(np.append(low, battery_mw), np.append(high, battery_mw)) for low, high in bounds]


def _unbalanced_mw(dispatch: Dispatch) -> tuple[float, float]:
    """The unserved power and the surplus."""
    unserved_mw, surplus_mw = (0.0 if mw is None else mw.sum() for mw in (dispatch.unserved_mw, dispatch.surplus_mw))
    return unserved_mw, surplus_mw


def _flexed_mw(view: RealTime, short_mw: float, day_hours: int) -> Floats:
    """This hour's consumption, less a shortage from the lowest bids up, or plus a surplus from the highest down.

    No winner moves so far that the rest of its schedule would miss its daily energy limits.
    """
    bid_set, t = view.briefing.bid_set, view.hour - 1
    planned_mw = ConsumptionMemo.of(view.plan).consumed_mw[t:day_hours]
    day_mwh = view.state.consumed_mwh + planned_mw.sum(axis=0)
    if short_mw > 0:
        room_mw = np.minimum(planned_mw[0] - bid_set.min_mw[t], day_mwh - bid_set.min_energy_mwh)
    else:
        room_mw = np.minimum(bid_set.max_mw[t] - planned_mw[0], bid_set.max_energy_mwh - day_mwh)
    order = np.argsort(view.bids * np.sign(short_mw), kind="stable")
    room_mw = (room_mw.clip(min=0) * (view.plan.won is not None and view.plan.won))[order]
    moved_mw = (abs(short_mw) - room_mw.cumsum() + room_mw).clip(0, room_mw)[order.argsort()]
    return planned_mw[0] - np.sign(short_mw) * moved_mw
