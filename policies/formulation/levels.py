"""The order in which models hold the things that put power into the network, with their buses and prices."""

from dataclasses import fields

import numpy as np

from scenarios.arrays import Floats, Ints
from scenarios.system import System
from simulator.contract import Dispatch, Ranges


class Levels:
    """One column a level: generators, charging, discharging, curtailment, customers, unserved, surplus.

    The first three kinds have ranges. `sign` is +1 for what injects power and −1 for what withdraws it, and
    `price` is the cost of one MWh. The last two kinds exist only in `soft` models: at every bus or,
    where no line has a limit or slack is `pooled`, at the bus of each island that has the most line capacity.
    """

    def __init__(self, system: System, soft: bool = False, *, pooled: bool = False) -> None:
        self.system = system
        units, storage, farms = system.generators, system.storage, system.renewables
        self.curtailable = np.flatnonzero(farms.curtailable)
        network = system.network
        slack_buses = np.arange(len(network.bus_ids) if soft else 0)
        if soft and (pooled or np.isinf(network.limit_mw).all()):
            capacity_mw = self.at_buses(np.tile(network.limit_mw, 2), np.append(network.from_bus, network.to_bus))
            strongest = np.argsort(-capacity_mw, kind="stable")
            slack_buses = strongest[np.unique(network.island[strongest], return_index=True)[1]]
        kinds: list[tuple[Ints, int, Floats | float]] = [
            (units.bus, 1, units.marginal_cost),
            (storage.bus, -1, storage.charge_cost - storage.final_value * storage.charge_efficiency),
            (storage.bus, 1, storage.discharge_cost + storage.final_value / storage.discharge_efficiency),
            (farms.bus[self.curtailable], -1, farms.curtail_cost[self.curtailable]),
            (system.customers.bus, -1, 0.0),
            (slack_buses, 1, system.penalties.unserved),
            (slack_buses, -1, system.penalties.surplus),
        ]
        self.bus = np.concatenate([bus for bus, _, _ in kinds]).astype(int)
        self.sign = np.concatenate([np.full(len(bus), float(sign)) for bus, sign, _ in kinds])
        self.price = np.concatenate([np.broadcast_to(price, bus.shape) for bus, _, price in kinds])
        ends = np.cumsum([len(bus) for bus, _, _ in kinds]).tolist()
        slices = list(map(slice, [0, *ends], ends))
        (self.units, self.charge, self.discharge, self.curtailed, self.consumed, self.unserved, self.surplus) = slices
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
        parts = (self.units, self.charge, self.discharge)
        return Ranges(*(end[:, part] for part in parts for end in (low_mw, high_mw)))


def range_ends(ranges: Ranges) -> tuple[Floats, Floats]:
    """[hour, level]: the bottoms and the tops of all ranges."""
    ends = [getattr(ranges, field.name) for field in fields(ranges)]
    return np.hstack(ends[0::2]), np.hstack(ends[1::2])
