"""Line limits as rows that are written out only when a solution comes up against them."""

import numpy as np
from scipy import sparse

from scenarios.arrays import Floats, Ints
from scenarios.network import Network

OVERLOAD_MW = 1e-6
NEAR_SHARE = 0.1
ROWS_AT_ONCE = 25
MANY_FACTORS = 1_000_000
"""Beyond this, it pays to pass over the terms that are zero, as an hour's slacks at every bus nearly always are."""


class LineLimits:
    """−limit ≤ PTDF · injection ≤ limit, for any number of snapshots of the network.

    A snapshot's injection is some columns of a model, times `sign`, at `bus`, plus a fixed part. With `spans`, each
    snapshot has two ends, and the limit must hold for every injection between them (Cho 2021, equation 3.7).
    Most of those do not balance, so it matters where the rest goes: `spans` holds each line's factor for that place.
    Arrays over rows are [snapshot, side, line], where side 0 limits the flow forward and side 1 backward.
    """

    def __init__(self, network: Network, bus: Ints, sign: Floats, *, spans: Floats | None = None) -> None:
        self.lines = np.flatnonzero(np.isfinite(network.limit_mw))
        self.limit_mw = network.limit_mw[self.lines]
        self.ptdf = network.ptdf[self.lines] if len(self.lines) else np.zeros((0, len(network.bus_ids)))
        if spans is not None:
            self.ptdf = self.ptdf - spans[self.lines, None]
        self._shift_mw = network.shift_flow_mw[self.lines]
        self._sign, self._spans = sign, spans is not None
        self._factors = self.ptdf[:, bus]
        self._most: Ints = np.zeros((0, len(bus)), int)
        self._least = self._most
        self.room_mw: Floats = np.zeros((0, 2, len(self.lines)))
        """What each row leaves for the flow that the columns cause."""
        self.written = np.zeros(self.room_mw.shape, bool)

    def watch(self, most: tuple[Ints, Floats], least: tuple[Ints, Floats] | None = None) -> None:
        """Add snapshots. Each end is [snapshot, term] columns with the [snapshot, bus] fixed injection."""
        least = least or most
        self._most, self._least = np.vstack([self._most, most[0]]), np.vstack([self._least, least[0]])
        room_mw = self.room_beside(most[1], least[1])
        self.room_mw = np.concatenate([self.room_mw, room_mw])
        self.written = np.concatenate([self.written, np.zeros(room_mw.shape, bool)])

    def room_beside(self, most_mw: Floats, least_mw: Floats) -> Floats:
        """The room that fixed injections leave."""
        return self.limit_mw - self._sides(self.ptdf, most_mw, least_mw) - np.stack([self._shift_mw, -self._shift_mw])

    def flows_mw(self, values: Floats) -> Floats:
        """The part of each row that the columns cause. It is linear in `values`."""
        most_mw = values[self._most] * self._sign
        if not self._spans and len(most_mw) == 1 and self._factors.size > MANY_FACTORS:
            most_mw = sparse.csr_array(most_mw)
        return self._sides(self._factors, most_mw, values[self._least] * self._sign)

    def pressed(self, flows_mw: Floats) -> Ints:
        """The (snapshot, side, line) of the unwritten rows worth writing; none if no limit is broken.

        They are each snapshot's worst overloads, and rows close to their limit on lines that bind elsewhere.
        """
        excess_mw = np.where(self.written, -np.inf, flows_mw - self.room_mw)
        broken = excess_mw > OVERLOAD_MW
        if not broken.any():
            return np.zeros((0, 3), int)
        share = excess_mw / self.limit_mw.clip(min=1e-3)
        if broken.sum(axis=(1, 2)).max() > ROWS_AT_ONCE:
            ranked = np.sort(np.where(broken, share, -np.inf).reshape(len(share), -1), axis=1)
            broken &= share >= ranked[:, -ROWS_AT_ONCE, None, None]
        congested = (broken | self.written).any(axis=0)
        return np.argwhere(broken | (congested & (share > -NEAR_SHARE) & broken.any(axis=(1, 2), keepdims=True)))

    def write(self, rows: Ints) -> tuple[Floats, Ints, Floats]:
        """Mark some rows as written, and return them."""
        self.written[tuple(rows.T)] = True
        return self.rows(rows)

    def rows(self, rows: Ints) -> tuple[Floats, Ints, Floats]:
        """The [row, term] factors and columns, and the upper bounds, of some (snapshot, side, line) rows."""
        snapshot, side, line = rows.T
        pushes = self._factors[line] * (1 - 2 * side)[:, None]
        columns = np.where(pushes > 0, self._most[snapshot], self._least[snapshot])
        return pushes * self._sign, columns, self.room_mw[snapshot, side, line]

    def _sides(self, factors: Floats, most_mw: Floats, least_mw: Floats) -> Floats:
        if not self._spans:
            flow_mw = most_mw @ factors.T
            return np.stack([flow_mw, -flow_mw], axis=1)
        flow_mw, swing_mw = (most_mw + least_mw) / 2 @ factors.T, (most_mw - least_mw) / 2 @ abs(factors).T
        return np.stack([swing_mw + flow_mw, swing_mw - flow_mw], axis=1)
