"""Batteries inside their ranges (Cho 2021, equation 2.7), with their targets."""

import numpy as np

from policies.formulation.levels import Levels
from policies.formulation.model import Model, Terms, before
from scenarios.arrays import Floats
from simulator.contract import Handover


def stored_energy(
    model: Model, levels: Levels, low: Terms, high: Terms, discharging: Terms, start: Handover
) -> tuple[Terms, Terms]:
    """[hour, battery]: the least and the most that can be stored as each hour ends, within the [hour, level] ranges.

        charge ≤ charge_mw · (1 − discharging)          discharge ≤ discharge_mw · discharging
        stored[t] = stored[t−1] + charge · charge_efficiency − discharge / discharge_efficiency
        min_mwh ≤ stored ≤ capacity_mwh

    The least follows the least charging with the most discharging, and the most the reverse.
    """
    storage, charge, discharge = levels.system.storage, levels.charge, levels.discharge
    model.at_most("charge_mode", high[:, charge] + discharging * storage.charge_mw, storage.charge_mw)
    model.at_most("discharge_mode", high[:, discharge], discharging * storage.discharge_mw)

    def stored(name: str, first_mwh: Floats, charge_end: Terms, discharge_end: Terms) -> Terms:
        mwh = model.variables(name, discharging.shape, storage.min_mwh, storage.capacity_mwh)
        gained = charge_end[:, charge] * storage.charge_efficiency
        drawn = discharge_end[:, discharge] * (1 / storage.discharge_efficiency)
        model.equal(name, mwh, before(mwh, first_mwh) + (gained - drawn))
        return mwh

    least = stored("stored_low", start.stored_low_mwh, low, high)
    if low is high and not (start.stored_high_mwh > start.stored_low_mwh).any():
        return least, least
    return least, stored("stored_high", start.stored_high_mwh, high, low)


def limit_battery_reserve(
    model: Model, levels: Levels, spinning: Terms, low: Terms, high: Terms, stored_low: Terms
) -> None:
    """For the [hour, battery] `spinning` reserve of those that can hold any, wherever in their ranges they run:

    spinning + discharge − charge ≤ discharge_mw
    spinning ≤ (stored − min_mwh) · discharge_efficiency, so that it can last an hour
    """
    storage = levels.system.storage
    able = np.flatnonzero(storage.max_reserve_mw > 0)
    most_injected = high[:, levels.discharge][:, able] - low[:, levels.charge][:, able]
    model.at_most("battery_reserve_power", spinning + most_injected, storage.discharge_mw[able])
    usable = (stored_low[:, able] - storage.min_mwh[able]) * storage.discharge_efficiency[able]
    model.at_most("battery_reserve_energy", spinning, usable)
