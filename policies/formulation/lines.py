"""Line limits as rows that are written out only when a solution comes up against them."""

import numpy as np
from scipy import sparse

from policies.tolerances import NOISE_MW
from scenarios.arrays import Floats, Ints
from scenarios.network import Network

NEAR_SHARE = 0.1
"""A flow within this share of its limit is nearly binding."""
ROWS_AT_ONCE = 25
MANY_FACTORS = 1_000_000
"""Beyond this, it pays to pass over the terms that are zero, as an hour's slacks at every bus nearly always are."""


class LineLimits:
    """−limit ≤ PTDF · injection + the phase shifters' flow ≤ limit, for any number of snapshots of the network.

    A snapshot's injection is some columns of a model, times `sign`, at `bus`, plus a fixed part.

    With `slack_bus_factors`, each snapshot has two ends, and the limit must hold for every injection between them
    (Cho 2021, equation 3.7). Injections between the two ends need not sum to zero, so flows depend on the slack bus.
    The argument holds each line's distribution factor for that bus.

    Arrays over rows are [snapshot, side, line], where side 0 limits the flow forward and side 1 backward.
    """

    def __init__(self, network: Network, bus: Ints, sign: Floats, *, slack_bus_factors: Floats | None = None) -> None:
        self.lines = np.flatnonzero(np.isfinite(network.limit_mw))
        self.limit_mw = network.limit_mw[self.lines]
        self.ptdf = network.ptdf[self.lines] if len(self.lines) else np.zeros((0, len(network.bus_ids)))
        if slack_bus_factors is not None:
            self.ptdf = self.ptdf - slack_bus_factors[self.lines, None]
        self._shift_mw = network.shift_flow_mw[self.lines]
        self.terms = len(bus)
        self._sign, self._has_two_ends = sign, slack_bus_factors is not None
        self._factors = self.ptdf[:, bus]
        self._most: Ints = np.zeros((0, len(bus)), int)
        self._least = self._most
        self.room_mw: Floats = np.zeros((0, 2, len(self.lines)))
        """What each row leaves for the flow that the columns cause."""
        self.written = np.zeros(self.room_mw.shape, bool)

    def watch(self, most: tuple[Ints, Floats], least: tuple[Ints, Floats] | None = None) -> None:
        """Add snapshots. Each end is [snapshot, term] columns with the [snapshot, bus] fixed injection."""
        (most_columns, most_mw), (least_columns, least_mw) = most, least or most
        self._most, self._least = np.vstack([self._most, most_columns]), np.vstack([self._least, least_columns])
        room_mw = self.room_beside(most_mw, least_mw)
        self.room_mw = np.concatenate([self.room_mw, room_mw])
        self.written = np.concatenate([self.written, np.zeros(room_mw.shape, bool)])

    def room_beside(self, most_mw: Floats, least_mw: Floats) -> Floats:
        """The room that fixed injections leave."""
        return self.limit_mw - self._sides(self.ptdf, most_mw, least_mw) - np.stack([self._shift_mw, -self._shift_mw])

    def flows_mw(self, values: Floats) -> Floats:
        """The part of each row that the columns cause. It is linear in `values`."""
        most_mw = values[self._most] * self._sign
        if not self._has_two_ends and len(most_mw) == 1 and self._factors.size > MANY_FACTORS:
            most_mw = sparse.csr_array(most_mw)
        return self._sides(self._factors, most_mw, values[self._least] * self._sign)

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
        factors = self._factors[line] * direction(side)[:, None]
        columns = np.where(factors > 0, self._most[snapshot], self._least[snapshot])
        return factors * self._sign, columns, self.room_mw[snapshot, side, line]

    def _sides(self, factors: Floats, most_mw: Floats, least_mw: Floats) -> Floats:
        """The greatest flow forward and backward, over all injections between the two ends."""
        if not self._has_two_ends:
            flow_mw = most_mw @ factors.T
            return np.stack([flow_mw, -flow_mw], axis=1)
        flow_mw, swing_mw = (most_mw + least_mw) / 2 @ factors.T, (most_mw - least_mw) / 2 @ abs(factors).T
        return np.stack([swing_mw + flow_mw, swing_mw - flow_mw], axis=1)


def direction(side: Ints) -> Ints:
    """+1 for the side that limits the flow forward, and −1 for the other."""
    return 1 - 2 * side
