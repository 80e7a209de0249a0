"""Balances each island of the network, for any number of steps at once."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scenarios.arrays import Floats, Ints, clip
from scenarios.system import System
from simulator.plant.book import significant
from simulator.tolerances import TOLERANCE_MW


class Balance(NamedTuple):
    """[step, bus] energy, and [step, line] flows."""

    named_unserved_mw: Floats
    """What the dispatch named, clipped to what is possible at each bus; likewise `named_surplus_mw`."""
    named_surplus_mw: Floats
    unserved_mw: Floats
    surplus_mw: Floats
    flow_mw: Floats


class _Groups:
    """Sums the columns of [step, member] arrays into [step, group] arrays."""

    def __init__(self, group_of_member: Ints, groups: int) -> None:
        self._group_of_member, self._groups = group_of_member.astype(np.int64), groups
        self._cells: dict[int, Ints] = {}
        """By the number of steps: the cell of the result to which each value is added."""

    def sum(self, values: Floats) -> Floats:
        steps = len(values)
        if steps not in self._cells:
            self._cells[steps] = (self._groups * np.arange(steps)[:, None] + self._group_of_member).ravel()
        totals = np.bincount(self._cells[steps], values.ravel(), steps * self._groups)
        return totals.astype(float, copy=False).reshape(steps, self._groups)


class Balancer:
    """Knows where a system's devices are, and so what each bus and island gives and takes."""

    def __init__(self, system: System) -> None:
        # A copy, so that the factors it caches are not those which a policy can reach.
        links, network = system.transfers, replace(system.network)
        located = system.generators, system.storage, system.renewables, system.loads, system.customers
        buses = np.concatenate([*(devices.bus for devices in located), links.from_bus, links.to_bus])
        self._network = network
        self._transfers_mw = np.concatenate([-links.mw, links.mw])
        self._devices = _Groups(buses, len(network.bus_ids))
        self._loads = _Groups(system.loads.bus, len(network.bus_ids))
        self._islands = _Groups(network.island, network.island_count)

    def demand_mw(self, load_mw: Floats) -> Floats:
        """[step, bus] totals of [step, load] demand."""
        return self._loads.sum(load_mw)

    def balance(self, injections_mw: list[Floats], unserved_mw: Floats, surplus_mw: Floats) -> Balance:
        """Book what the dispatch named, and spread what still does not balance pro rata in each island.

        `injections_mw` are those of generators, batteries, farms, loads and customers, in that order.
        """
        device_mw = np.concatenate([*injections_mw, np.tile(self._transfers_mw, (len(unserved_mw), 1))], axis=1)
        given_mw = self._devices.sum(np.maximum(device_mw, 0.0))
        taken_mw = self._devices.sum(np.maximum(-device_mw, 0.0))
        unserved_mw = significant(clip(unserved_mw, 0.0, taken_mw))
        surplus_mw = significant(clip(surplus_mw, 0.0, given_mw))
        given_mw, taken_mw = given_mw - surplus_mw, taken_mw - unserved_mw
        supply_mw, need_mw = self._islands.sum(given_mw), self._islands.sum(taken_mw)
        shed_mw = taken_mw * self._share(need_mw - supply_mw, need_mw)
        spilt_mw = given_mw * self._share(supply_mw - need_mw, supply_mw)
        flow_mw = self._network.flows_mw(given_mw - spilt_mw - taken_mw + shed_mw)
        return Balance(unserved_mw, surplus_mw, unserved_mw + shed_mw, surplus_mw + spilt_mw, flow_mw)

    def _share(self, excess_mw: Floats, total_mw: Floats) -> Floats:
        """[step, bus]: the share of its island's total that is in excess."""
        return (significant(excess_mw) / np.maximum(total_mw, TOLERANCE_MW))[:, self._network.island]
