"""The cost floor: the deterministic model on what really happened, with all the plant's priced slacks."""

from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field

from policies.deterministic.master import ScheduleProblem
from policies.formulation.first_stage import FirstStage
from policies.formulation.levels import Levels
from policies.formulation.model import Model
from policies.formulation.starts import expected_start
from policies.formulation.windows import windows
from policies.notes import with_notes
from policies.planner import Planner
from policies.solving.ccg import Loop, NoSolutionError
from scenarios.bids import cut_bid_set
from scenarios.forecast import Forecast, Intervals
from scenarios.system import System
from simulator.contract import DayAhead, Dispatch, Plan, PolicyOptions, RealTime
from simulator.solver_settings import SolverSettings

UNIT_HOURS = 4_200
"""The size of the largest window that is solved as one MILP by default: two weeks of a dozen units."""


class Hindsight(Planner):
    """A yardstick that is handed the future: the least that the run could have cost.

    A run too long for one MILP is solved in windows that overlap by a day. The result is then an estimate, and no
    longer a proved floor.
    """

    stateless = True
    clairvoyant = True

    class Options(PolicyOptions):
        window: int | None = Field(None, ge=2, le=31, description="Days in one MILP. Default: by the number of units.")

    def __init__(self, system: System, options: Any = None, solving: SolverSettings | None = None) -> None:
        super().__init__(system, options, solving)
        self._levels = Levels(system, soft=True)

    def day_ahead(self, view: DayAhead) -> Plan:
        """The memo holds the rest of the window, hour by hour, and each day takes its part."""
        day_hours, hours_left = self.system.day_hours, view.forecast.hours + view.hours_after
        memo = {} if view.today is None else {name: rows[day_hours:] for name, rows in view.today.memo.items()}
        notes = () if view.today is None else view.today.notes
        report: dict[str, Any] = {"notes": notes}
        if len(memo.get("cost", ())) < min(2 * day_hours, hours_left):
            memo, report = self._solve_window(view, hours_left)
            report["notes"] = with_notes(report["notes"], {"estimate": "estimate" in notes})
        objective = float(memo["cost"][:day_hours].sum())
        report = {"objective": objective, "bound": objective, **report}
        on = memo["on"][:day_hours]
        return Plan(
            on=on,
            ranges=windows(self.system, on, memo["schedule_mw"][:day_hours]),
            won=memo["won"][0],
            guaranteed=bool(memo["slack_mw"][:day_hours].sum() < 1e-5),
            memo=memo,
            **report,
        )

    def real_time(self, view: RealTime) -> Dispatch:
        levels, level_mw = self._levels, view.plan.memo["level_mw"][view.hour - 1]
        dispatch = levels.set_points(level_mw, view.wind_mw, level_mw[levels.consumed])
        if len(level_mw[levels.unserved]) < len(self.system.network.bus_ids):
            return dispatch
        return dispatch._replace(unserved_mw=level_mw[levels.unserved], surplus_mw=level_mw[levels.surplus])

    def _solve_window(self, view: DayAhead, hours_left: int) -> tuple[dict[str, Any], dict[str, Any]]:
        system, day_hours = self.system, self.system.day_hours
        days = self.options.window or int(np.clip(UNIT_HOURS // (len(system.generators.ids) * day_hours), 2, 31))
        hours = min(days * day_hours, hours_left)
        problem = ScheduleProblem(
            FirstStage(Model(), system, self._foreseen(view, hours, hours_left), soft=True), soft=True
        )
        self._limit_imbalance(problem)
        solved = Loop(problem, self.solving, self.gap).optimize()
        if solved is None:
            raise NoSolutionError
        solution, stage, schedule = solved.solution, problem.stage, problem.schedule
        level_mw = solution[problem.dispatch.terms].clip(min=0)
        slack = np.concatenate(
            [each.ravel() for each in (*problem.grid.slack, *schedule.slack, *stage.consumption.slack)]
        )
        memo = {
            "on": stage.commitment.decided(solution)[0],
            "won": np.repeat(solution[stage.consumption.won] > 0.5, day_hours, axis=0),
            "level_mw": level_mw,
            "schedule_mw": level_mw[:, self._levels.units],
            "stored_mwh": solution[schedule.stored_low],
            "held_mw": solution[schedule.held],
            "slack_mw": np.bincount(problem.model.hour[problem.model.index(slack)], solution[slack], hours),
            "cost": solution[problem.cost],
        }
        report = solved.report(problem.day_cost(solution))
        return memo, report | {"notes": with_notes(solved.notes, {"estimate": hours < hours_left})}

    def _foreseen(self, view: DayAhead, hours: int, hours_left: int) -> DayAhead:
        """The view with the next `hours` of the future as its forecast."""
        future = view.future
        assert future is not None
        wind, demand = (
            Intervals(mw[:hours], mw[:hours], mw[:hours], 0 * mw[:hours])
            for mw in (future.outcome.wind_mw, future.outcome.demand_mw)
        )
        forecast = Forecast(wind, demand, np.full(hours, -np.inf), np.full(hours, np.inf), future.reserve_mw[:hours])
        bid_set = replace(cut_bid_set(future.bid_set, 0, hours), bid=future.outcome.bids[:hours])
        return replace(
            expected_start(self.system, view), forecast=forecast, bid_set=bid_set, hours_after=hours_left - hours
        )

    def _limit_imbalance(self, problem: ScheduleProblem) -> None:
        """As in the plant, a bus sheds no more than is taken out there, and dumps no more than is put in."""
        levels, terms, forecast = self._levels, problem.dispatch.terms, problem.stage.view.forecast
        if terms[:, levels.unserved].shape[1] < len(self.system.network.bus_ids):
            return
        exchange = map(levels.fixed_exchange_mw, forecast.wind.point_mw, forecast.demand.point_mw)
        put_in, taken = np.array(list(exchange)).astype(object).transpose(1, 0, 2)
        for kind, side, sign in (
            (levels.units, put_in, 1.0),
            (levels.discharge, put_in, 1.0),
            (levels.curtailed, put_in, -1.0),
            (levels.charge, taken, 1.0),
            (levels.consumed, taken, 1.0),
        ):
            np.add.at(side.T, levels.bus[kind], terms[:, kind].T * sign)
        problem.model.at_most("most_unserved", terms[:, levels.unserved], taken)
        problem.model.at_most("most_surplus", terms[:, levels.surplus], put_in)
