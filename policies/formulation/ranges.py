"""Ranges within which any choice, hour by hour, is physically possible (Cho 2021, equation 2.7)."""

import numpy as np

from policies.formulation.commitment import Commitment, priced
from policies.formulation.levels import Levels
from policies.formulation.model import Model, Solution, Terms, before
from scenarios.arrays import Floats
from scenarios.forecast import Forecast
from scenarios.system import System
from simulator.contract import DayAhead, Handover


class OperatingRanges:
    """`low` and `high` are [hour, level], for generators, charging and discharging. With `single` they are one.

        min · on ≤ low ≤ high ≤ max · on − held                 high − low ≤ reserve_mw
        high[t] + held[t] − low[t−1] ≤ ramp_up · on[t−1] + startup_ramp · start[t]
        high[t−1] − low[t] ≤ ramp_down · on[t] + shutdown_ramp · stop[t]
        0 ≤ stored_low,  stored_high ≤ capacity                 Σ held ≥ the required reserve

    `held` is spinning reserve. In a `soft` model, missing reserve and a missed storage target cost `penalty`.
    """

    def __init__(
        self,
        model: Model,
        system: System,
        commitment: Commitment,
        view: DayAhead,
        *,
        single: bool = False,
        soft: bool = False,
    ) -> None:
        self._model, self._system, self._commitment, self._single, self._soft = (
            model,
            system,
            commitment,
            single,
            soft,
        )
        self.levels = Levels(system)
        hours = view.forecast.hours
        shape = (hours, len(self.levels.rated_mw))
        self.high = model.variables("high", shape, 0, self.levels.rated_mw)
        self.low = self.high if single else model.variables("low", shape, 0, self.levels.rated_mw)
        if not single:
            model.at_most("ordered", self.low, self.high)
        self.penalty: Terms = np.zeros(hours, object)
        self.slack: list[Terms] = []
        self.held: Terms = np.zeros((hours, len(system.generators.ids)))
        self._hold_reserve(view.forecast.reserve_mw)
        top = self.high[:, self.levels.units]
        top = top + self.held if self.held.dtype == object else top
        self._limit_output(top)
        # A commitment that is fixed cannot keep a unit on for today's reserve, so least violation waives that.
        waived = soft and commitment.on.dtype != object
        self._limit_ramps(top, view.start, 0.0 if waived else _held_at_midnight_mw(system, view))
        self._limit_storage(view.start, view.hours_after)

    @property
    def ends(self) -> tuple[Terms, Terms]:
        """[hour, level]: the ends at which the devices inject most, and those at which they inject least."""
        injects = self.levels.sign[self.levels.ranged] > 0
        return np.where(injects, self.high, self.low), np.where(injects, self.low, self.high)

    def decided(self, solution: Solution) -> tuple[Floats, Floats]:
        """The ends of the ranges, with the solver's rounding noise taken off."""
        low_mw = solution[self.low].clip(0, self.levels.rated_mw)
        return low_mw, solution[self.high].clip(low_mw, self.levels.rated_mw)

    def cover(self, forecast: Forecast, scarcest_mw: Floats | float = 0.0, fullest_mw: Floats | float = 0.0) -> None:
        """Require enough units on for the scarcest total error in each hour, and few enough for the fullest.

        The balance rows imply both. Stated on the commitment alone, they are knapsacks that the solver can cut on.
        """
        system, commitment = self._system, self._commitment
        if self._soft or commitment.on.dtype != object:
            return
        wind, storage = forecast.wind, system.storage
        needed_mw = forecast.demand.point_mw.sum(axis=1) - wind.point_mw.sum(axis=1)
        most = self._reach.sum(axis=1) + storage.discharge_mw.sum()
        self._model.at_most("enough_on", needed_mw - scarcest_mw + forecast.reserve_mw, most)
        if not len(system.customers.ids):
            spare_mw = wind.high_mw[:, system.renewables.curtailable].sum(axis=1) + storage.charge_mw.sum()
            least = priced(commitment.on, system.generators.min_mw)
            self._model.at_most("few_enough_on", least, needed_mw - fullest_mw + spare_mw)

    def _hold_reserve(self, required_mw: Floats) -> None:
        if required_mw.any():
            units = self._system.generators
            most_mw = np.minimum(units.reserve_mw, units.max_mw - units.min_mw)
            self.held = self._model.variables("held", self.held.shape, 0, most_mw)
            missing = self._shortfall("missing_reserve", np.arange(len(required_mw)), self._system.penalties.reserve)
            self._model.at_most("reserve", required_mw, self.held.sum(axis=1) + missing)

    def _limit_output(self, top: Terms) -> None:
        model, units, commitment = self._model, self._system.generators, self._commitment
        low, high, on = self.low[:, self.levels.units], self.high[:, self.levels.units], commitment.on
        model.at_most("min_output", on * units.min_mw, low)
        self._reach = commitment.reach(units.max_mw, slice(None), reserve=self.held.dtype == object)
        model.at_most("max_output", top, self._reach)
        brief = (units.min_up_h <= 1) & (units.shutdown_ramp_mw < units.max_mw)
        model.at_most("max_before_stop", top[:, brief], commitment.reach(units.max_mw[brief], brief, stopping=True))
        if not self._single:
            narrow = units.reserve_mw < units.max_mw - units.min_mw
            model.at_most("width", high[:, narrow] - low[:, narrow], on[:, narrow] * units.reserve_mw[narrow])

    def _limit_ramps(self, top: Terms, start: Handover, held_mw: Floats | float) -> None:
        """After the first hour the rows are written on output above the minimum, which is tighter but equivalent."""
        model, units = self._model, self._system.generators
        on, started, stopped = self._commitment.on, self._commitment.start, self._commitment.stop
        low, high, min_mw = self.low[:, self.levels.units], self.high[:, self.levels.units], units.min_mw
        most_mw = np.maximum(units.max_mw, start.high_mw)
        up_mw, down_mw, first_mw, last_mw = (
            np.minimum(limit, most_mw)
            for limit in (units.ramp_up_mw, units.ramp_down_mw, units.startup_ramp_mw, units.shutdown_ramp_mw)
        )
        reach_mw = np.minimum(start.low_mw + up_mw, most_mw)
        model.at_most("first_ramp_up", top[0], on[0] * np.where(start.on, reach_mw, first_mw))
        model.at_most("first_ramp_down", on[0] * (start.high_mw - down_mw).clip(min=0), low[0])
        too_high = start.on & (np.minimum(start.high_mw + held_mw, most_mw) > last_mw + 1e-6)
        model.at_most("first_stop", stopped[0, too_high], 0.0)

        slow = up_mw < units.max_mw - min_mw
        rise = on[1:, slow] * (up_mw + min_mw)[slow] + started[1:, slow] * (first_mw - min_mw - up_mw)[slow]
        model.at_most("ramp_up", top[1:, slow] - low[:-1, slow], rise - on[:-1, slow] * min_mw[slow])
        slow = down_mw < units.max_mw - min_mw
        fall = on[:-1, slow] * (down_mw + min_mw)[slow] + stopped[1:, slow] * (last_mw - min_mw - down_mw)[slow]
        model.at_most("ramp_down", high[:-1, slow] - low[1:, slow], fall - on[1:, slow] * min_mw[slow])

    def _limit_storage(self, start: Handover, hours_after: int) -> None:
        model, storage, discharging = self._model, self._system.storage, self._commitment.discharging
        charge, discharge = self.levels.charge, self.levels.discharge
        model.at_most("charge_mode", self.high[:, charge] + discharging * storage.charge_mw, storage.charge_mw)
        model.at_most("discharge_mode", self.high[:, discharge], discharging * storage.discharge_mw)

        def stored(name: str, first_mwh: Floats, charging: Terms, draining: Terms) -> Terms:
            mwh = model.variables(name, discharging.shape, 0, storage.capacity_mwh)
            gain = charging[:, charge] * storage.charge_efficiency - draining[:, discharge] * (
                1 / storage.discharge_efficiency
            )
            model.equal(name, mwh, before(mwh, first_mwh) + gain)
            return mwh

        self.stored_low = stored("stored_low", start.stored_low_mwh, self.low, self.high)
        self.stored_high = self.stored_low
        if not self._single or (start.stored_high_mwh > start.stored_low_mwh).any():
            self.stored_high = stored("stored_high", start.stored_high_mwh, self.high, self.low)

        needed_mwh = storage.final_mwh - hours_after * storage.charge_mw * storage.charge_efficiency
        due = needed_mwh > 0
        last_hour = np.full(due.sum(), len(discharging) - 1)
        missing = self._shortfall("missing_energy", last_hour, self._system.penalties.storage_target)
        model.at_most("storage_target", needed_mwh[due], self.stored_low[-1, due] + missing)

    def _shortfall(self, name: str, hours: np.ndarray, price: float) -> Terms:
        if not self._soft:
            return np.zeros(len(hours))
        missing = self._model.variables(name, hours.shape, hours=hours)
        self.slack.append(missing)
        np.add.at(self.penalty, hours, missing * price)
        return missing


def _held_at_midnight_mw(system: System, view: DayAhead) -> Floats | float:
    """The reserve that today's last hour counts on, which a stop in tomorrow's first hour could take away."""
    if view.today is None or "held_mw" not in view.today.memo:
        return 0.0
    return view.today.memo["held_mw"][system.day_hours - 1]
