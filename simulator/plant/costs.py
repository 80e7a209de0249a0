"""What a day's operation costs, by the system's own prices."""

from typing import NamedTuple

import numpy as np

from scenarios.arrays import Floats, Ints
from scenarios.forecast import Outcome
from scenarios.system import System
from simulator.log import Costs
from simulator.plant.hourly import Plant


class _Rises(NamedTuple):
    """All units' cost steps or start-up tiers: from `threshold` on, the price is `rise` higher."""

    unit: Ints
    threshold: Floats
    rise: Floats

    @classmethod
    def of(cls, steps: tuple[tuple[tuple[float, float], ...], ...], first_price: Floats) -> "_Rises":
        rows = [
            (unit, threshold, price - (own[step - 1][1] if step else first_price[unit]))
            for unit, own in enumerate(steps)
            for step, (threshold, price) in enumerate(own)
        ]
        table = np.array(rows, float).reshape(-1, 3)
        return cls(table[:, 0].astype(np.int64), table[:, 1], table[:, 2])


class Tariff:
    """Prices a system's days."""

    def __init__(self, system: System) -> None:
        units = system.generators
        self._steps = _Rises.of(units.cost_steps, units.marginal_cost)
        self._tiers = _Rises.of(units.startup_tiers, units.startup_cost)

    def costs(self, plant: Plant, outcome: Outcome, used_mw: Floats, penalty: Floats) -> Costs:
        """The [hour] costs of a finished day."""
        units, storage, steps, tiers = plant.system.generators, plant.system.storage, self._steps, self._tiers
        was_on = np.concatenate([plant.opening.on[None], plant.on[:-1]])
        started = plant.on & ~was_on
        cold = started[:, tiers.unit] & (plant.hours_before[:, tiers.unit] >= tiers.threshold)
        above_mw = np.maximum(plant.mw[:, steps.unit] - steps.threshold, 0.0)
        gain_mwh = plant.stored_mwh - plant.stored_before_mwh
        wear = np.maximum(-plant.battery_mw, 0.0) * storage.charge_cost
        wear += np.maximum(plant.battery_mw, 0.0) * storage.discharge_cost
        return Costs(
            no_load=_total(plant.on, units.no_load_cost),
            startup=_total(started, units.startup_cost) + _total(cold, tiers.rise),
            shutdown=_total(was_on & ~plant.on, units.shutdown_cost),
            energy=_total(plant.mw, units.marginal_cost) + _total(above_mw, steps.rise),
            storage=wear.sum(axis=1) - _total(gain_mwh, storage.final_value),
            penalty=penalty,
            utility=_total(plant.consumed_mw, outcome.bids),
            curtailment=_total(outcome.wind_mw - used_mw, plant.system.renewables.curtail_cost),
        )


def _total(amounts: np.ndarray, prices: Floats) -> Floats:
    """A plain sum, since the last bit of a matrix product can depend on threads and on memory alignment."""
    return (amounts * prices).sum(axis=1, dtype=float)
