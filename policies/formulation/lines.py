"""Line limits as rows that are written out only when a solution comes up against them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from policies.formulation.conditions import Topology
from policies.tolerances import NOISE_MW
from scenarios.arrays import Floats, Ints

NEAR_SHARE = 0.1
"""A flow within this share of its limit is nearly binding."""
ROWS_AT_ONCE = 25
NO_LIMIT_MW = 1e9
"""For the hours in which a rated line is out, or has no limit. Differences of infinite limits would be undefined."""
MANY_FACTORS = 1_000_000
"""Beyond this, it pays to pass over the terms that are zero, as an hour's slacks at every bus nearly always are."""


class _Lines(NamedTuple):
    """The rated lines of one network."""

    ptdf: Floats
    """[line, bus]"""
    factors: Floats
    """[line, term]"""
    limit_mw: Floats
    shift_mw: Floats


class LineLimits:
    """−limit ≤ PTDF · injection + the phase shifters' flow ≤ limit, for any number of snapshots of the network.

    A snapshot has the network of its hour. Its injection is some columns of a model, times `sign`, at `bus`, plus a
    fixed part. Every limit is lowered by the share `margin`.

    With `slack_bus_factors`, each snapshot has two ends, and the limit must hold for every injection between them
    (Cho 2021, equation 3.7). Injections between the two ends need not sum to zero, so flows depend on the slack bus.
    The argument holds the [network, line] distribution factors of that bus.

    Arrays over rows are [snapshot, side, line], where side 0 limits the flow forward and side 1 backward.
    """

    def __init__(
        self,
        topology: Topology,
        bus: Ints,
        sign: Floats,
        *,
        slack_bus_factors: Floats | None = None,
        margin: float = 0.0,
    ) -> None:
        self.lines, self.terms = topology.rated_lines, len(bus)
        self._topology, self._bus, self._sign = topology, bus, sign
        self._slack_bus_factors, self._margin = slack_bus_factors, margin
        self._networks: dict[int, _Lines] = {}
        self._network_of: Ints = np.zeros(0, int)
        self._most: Ints = np.zeros((0, len(bus)), int)
        self._least = self._most
        self.limit_mw: Floats = np.zeros((0, 1, len(self.lines)))
        self.room_mw: Floats = np.zeros((0, 2, len(self.lines)))
        """What each row leaves for the flow that the columns cause."""
        self.written = np.zeros(self.room_mw.shape, bool)

    def ptdf(self, t: int) -> Floats:
        """[line, bus] in hour `t`."""
        return self._lines_of(self._topology.of_hour[t]).ptdf

    def watch(self, hours: Ints, most: tuple[Ints, Floats], least: tuple[Ints, Floats] | None = None) -> None:
        """Add a snapshot for each of `hours`. Each end is [snapshot, term] columns with the fixed injection by bus."""
        (most_columns, most_mw), (least_columns, least_mw) = most, least or most
        self._most, self._least = np.vstack([self._most, most_columns]), np.vstack([self._least, least_columns])
        networks = self._topology.of_hour[hours]
        self._network_of = np.append(self._network_of, networks)
        limit_mw = np.array([self._lines_of(network).limit_mw for network in networks])
        self.limit_mw = np.concatenate([self.limit_mw, limit_mw[:, None]])
        room_mw = self._room_mw(networks, most_mw, least_mw)
        self.room_mw = np.concatenate([self.room_mw, room_mw])
        self.written = np.concatenate([self.written, np.zeros(room_mw.shape, bool)])

    def set_fixed(self, fixed_mw: Floats) -> None:
        """Give the snapshots another [snapshot, bus] fixed injection."""
        self.room_mw = self._room_mw(self._network_of, fixed_mw, fixed_mw)

    def flows_mw(self, values: Floats) -> Floats:
        """The part of each row that the columns cause. It is linear in `values`."""
        most_mw, least_mw = values[self._most] * self._sign, values[self._least] * self._sign
        flows_mw = np.empty(self.room_mw.shape)
        for lines, snapshots in self._by_network(self._network_of):
            injection_mw = most_mw[snapshots]
            if self._slack_bus_factors is None and len(most_mw) == 1 and lines.factors.size > MANY_FACTORS:
                injection_mw = sparse.csr_array(injection_mw)
            flows_mw[snapshots] = self._sides(lines.factors, injection_mw, least_mw[snapshots])
        return flows_mw

    def missing_rows(self, flows_mw: Floats) -> Ints:
        """The (snapshot, side, line) of the unwritten rows worth writing; none if no limit is broken.

        They are each snapshot's worst overloads, and its nearly binding rows on lines that bind elsewhere.
        """
        excess_mw = np.where(self.written, -np.inf, flows_mw - self.room_mw)
        broken = excess_mw > NOISE_MW
        if not broken.any():
            return np.zeros((0, 3), int)
        excess_share = excess_mw / self.limit_mw.clip(min=1e-3)
        if broken.sum(axis=(1, 2)).max() > ROWS_AT_ONCE:
            ranked = np.sort(np.where(broken, excess_share, -np.inf).reshape(len(broken), -1), axis=1)
            broken &= excess_share >= ranked[:, -ROWS_AT_ONCE, None, None]
        congested_lines = (broken | self.written).any(axis=0)
        overloaded_snapshots = broken.any(axis=(1, 2), keepdims=True)
        return np.argwhere(broken | (congested_lines & overloaded_snapshots & (excess_share > -NEAR_SHARE)))

    def write(self, rows: Ints) -> tuple[Floats, Ints, Floats]:
        """Mark some rows as written, and return them."""
        self.written[tuple(rows.T)] = True
        return self.rows(rows)

    def rows(self, rows: Ints) -> tuple[Floats, Ints, Floats]:
        """The [row, term] factors and columns, and the upper bounds, of some (snapshot, side, line) rows."""
        snapshot, side, line = rows.T
        factors = np.empty((len(rows), self.terms))
        for lines, chosen in self._by_network(self._network_of[snapshot]):
            factors[chosen] = lines.factors[line[chosen]] * direction(side[chosen])[:, None]
        columns = np.where(factors > 0, self._most[snapshot], self._least[snapshot])
        return factors * self._sign, columns, self.room_mw[snapshot, side, line]

    def _room_mw(self, networks: Ints, most_mw: Floats, least_mw: Floats) -> Floats:
        room_mw = np.empty((len(networks), 2, len(self.lines)))
        for lines, snapshots in self._by_network(networks):
            flow_mw = self._sides(lines.ptdf, most_mw[snapshots], least_mw[snapshots])
            room_mw[snapshots] = lines.limit_mw - flow_mw - lines.shift_mw
        return room_mw

    def _by_network(self, networks: Ints) -> Iterator[tuple[_Lines, slice | Ints]]:
        """Each network among these, with its positions."""
        if len(self._networks) == 1:
            yield next(iter(self._networks.values())), slice(None)
            return
        for network in np.unique(networks).tolist():
            yield self._lines_of(network), np.flatnonzero(networks == network)

    def _lines_of(self, number: int) -> _Lines:
        if number not in self._networks:
            network = self._topology.networks[number]
            ptdf = network.ptdf[self.lines] if len(self.lines) else np.zeros((0, len(network.bus_ids)))
            if self._slack_bus_factors is not None:
                ptdf = ptdf - self._slack_bus_factors[number, self.lines, None]
            limit_mw, shift_mw = network.limit_mw[self.lines], network.shift_flow_mw[self.lines]
            limit_mw = np.where((limit_mw > 0) & (limit_mw < np.inf), limit_mw * (1 - self._margin), NO_LIMIT_MW)
            self._networks[number] = _Lines(ptdf, ptdf[:, self._bus], limit_mw, np.stack([shift_mw, -shift_mw]))
        return self._networks[number]

    def _sides(self, factors: Floats, most_mw: Floats, least_mw: Floats) -> Floats:
        """The greatest flow forward and backward, over all injections between the two ends."""
        if self._slack_bus_factors is None:
            flow_mw = most_mw @ factors.T
            return np.stack([flow_mw, -flow_mw], axis=1)
        flow_mw, swing_mw = (most_mw + least_mw) / 2 @ factors.T, (most_mw - least_mw) / 2 @ abs(factors).T
        return np.stack([swing_mw + flow_mw, swing_mw - flow_mw], axis=1)


def direction(side: Ints) -> Ints:
    """+1 for the side that limits the flow forward, and −1 for the other."""
    return 1 - 2 * side
