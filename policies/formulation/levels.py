"""The order in which models hold the things that put power into the network, with their buses and prices."""

import numpy as np

from scenarios.arrays import Floats, Ints
from scenarios.system import System
from simulator.contract import Dispatch, Ranges

INJECTS, WITHDRAWS = 1.0, -1.0


class Levels:
    """One column a level: generators, charging, discharging, curtailment, customers, unserved, surplus.

    The first three kinds have ranges. `sign` is +1 for what injects power and −1 for what withdraws it, and
    `price` is the cost of one MWh. The last two kinds exist only in `soft` models: at every bus or,
    where no line has a limit or they are `pooled`, at the bus of each island that has the most line capacity.
    """

    def __init__(self, system: System, soft: bool = False, *, pooled: bool = False) -> None:
        self.system = system
        units, storage, farms = system.generators, system.storage, system.renewables
        self.curtailable = np.flatnonzero(farms.curtailable)
        network = system.network
        imbalance_buses = np.arange(len(network.bus_ids) if soft else 0)
        if soft and (pooled or np.isinf(network.limit_mw).all()):
            capacity_mw = self.at_buses(np.tile(network.limit_mw, 2), np.append(network.from_bus, network.to_bus))
            strongest = np.argsort(-capacity_mw, kind="stable")
            imbalance_buses = strongest[np.unique(network.island[strongest], return_index=True)[1]]
        self.bus: Ints = np.zeros(0, int)
        self.sign: Floats = np.zeros(0)
        self.price: Floats = np.zeros(0)
        charge_price = storage.charge_cost - storage.final_value * storage.charge_efficiency
        discharge_price = storage.discharge_cost + storage.final_value / storage.discharge_efficiency
        self.units = self._add(units.bus, INJECTS, units.marginal_cost)
        self.charge = self._add(storage.bus, WITHDRAWS, charge_price)
        self.discharge = self._add(storage.bus, INJECTS, discharge_price)
        self.curtailed = self._add(farms.bus[self.curtailable], WITHDRAWS, farms.curtail_cost[self.curtailable])
        self.consumed = self._add(system.customers.bus, WITHDRAWS, 0.0)
        self.unserved = self._add(imbalance_buses, INJECTS, system.penalties.unserved)
        self.surplus = self._add(imbalance_buses, WITHDRAWS, system.penalties.surplus)
        self.ranged = slice(0, self.discharge.stop)
        self.slack = slice(self.unserved.start, self.surplus.stop)
        self.rated_mw = np.concatenate([units.max_mw, storage.charge_mw, storage.discharge_mw])

        steps = [
            (unit, from_mw, price - cheaper)
            for unit, own in enumerate(units.cost_steps)
            for (from_mw, price), cheaper in zip(own, [units.marginal_cost[unit], *(p for _, p in own)], strict=False)
            if price > cheaper and from_mw < units.max_mw[unit]
        ]
        step_unit, self.step_from_mw, self.step_rise = np.array(steps, float).reshape(-1, 3).T
        self.step_unit = step_unit.astype(int)
        """Output above `step_from_mw` costs `step_rise` more a MWh."""

        self._transfer_mw = self.at_buses(system.transfers.mw, system.transfers.to_bus) - self.at_buses(
            system.transfers.mw, system.transfers.from_bus
        )

    def _add(self, bus: Ints, sign: float, price: Floats | float) -> slice:
        """Append a kind of level, and return its columns."""
        first = len(self.bus)
        self.bus = np.append(self.bus, bus).astype(int)
        self.sign = np.append(self.sign, np.full(len(bus), sign))
        self.price = np.append(self.price, np.broadcast_to(price, bus.shape))
        return slice(first, len(self.bus))

    def at_buses(self, mw: Floats, bus: Ints) -> Floats:
        return np.bincount(bus, mw, len(self.system.network.bus_ids)).astype(float, copy=False)

    def fixed_mw(self, wind_mw: Floats, demand_mw: Floats) -> Floats:
        """[bus]: what one hour injects before any level: available wind and transfers, less demand."""
        wind, demand = (
            self.at_buses(wind_mw, self.system.renewables.bus),
            self.at_buses(demand_mw, self.system.loads.bus),
        )
        return self._transfer_mw + wind - demand

    def fixed_exchange_mw(self, wind_mw: Floats, demand_mw: Floats) -> tuple[Floats, Floats]:
        """[bus]: the parts of `fixed_mw` that are put in and that are taken out."""
        system, links = self.system, self.system.transfers
        mw = np.concatenate([wind_mw, -demand_mw, links.mw, -links.mw])
        bus = np.concatenate([system.renewables.bus, system.loads.bus, links.to_bus, links.from_bus]).astype(int)
        return self.at_buses(mw.clip(min=0), bus), self.at_buses((-mw).clip(min=0), bus)

    def set_points(
        self, level_mw: Floats, wind_mw: Floats, consumed_mw: Floats | None, price: Floats | None = None
    ) -> Dispatch:
        """One hour's levels as a dispatch. A battery that would charge and discharge at once does the difference."""
        net_mw = level_mw[self.discharge] - level_mw[self.charge]
        used_mw = None
        if len(self.curtailable):
            used_mw = wind_mw.copy()
            used_mw[self.curtailable] -= level_mw[self.curtailed]
        charge_mw, discharge_mw = np.maximum(-net_mw, 0.0), np.maximum(net_mw, 0.0)
        return Dispatch(level_mw[self.units], charge_mw, discharge_mw, used_mw, consumed_mw, price=price)

    def to_ranges(self, low_mw: Floats, high_mw: Floats) -> Ranges:
        return Ranges(
            low_mw=low_mw[:, self.units],
            high_mw=high_mw[:, self.units],
            charge_low_mw=low_mw[:, self.charge],
            charge_high_mw=high_mw[:, self.charge],
            discharge_low_mw=low_mw[:, self.discharge],
            discharge_high_mw=high_mw[:, self.discharge],
        )


def range_ends(ranges: Ranges) -> tuple[Floats, Floats]:
    """[hour, level]: the bottoms and the tops of all ranges."""
    return (
        np.hstack([ranges.low_mw, ranges.charge_low_mw, ranges.discharge_low_mw]),
        np.hstack([ranges.high_mw, ranges.charge_high_mw, ranges.discharge_high_mw]),
    )
