"""An hour's dispatch without a solver, where filling the cheapest blocks first breaks no line limit."""

import numpy as np

from policies.solving.dispatch.hourly import Blocks
from policies.tolerances import NOISE_MW
from scenarios.arrays import Floats


class MeritOrder:
    """Ties go by the order of the case's files. This runs every hour, so it makes as few NumPy calls as it can."""

    def __init__(self, blocks: Blocks) -> None:
        self._blocks, network = blocks, blocks.levels.system.network
        self._one_island, self._injects = network.island_count == 1, blocks.sign > 0
        self._order = np.argsort(blocks.price * blocks.sign, kind="stable")
        self._rank = self._order.argsort()
        self._prices = np.broadcast_to(
            (blocks.price * blocks.sign)[self._order, None], (len(self._order), len(network.bus_ids))
        )
        """[block in merit order, bus]"""
        limited = np.isfinite(network.limit_mw)
        self._ptdf = network.ptdf[limited] if limited.any() else np.zeros((0, len(network.bus_ids)))
        self._shift_mw, self._limit_mw = network.shift_flow_mw[limited], network.limit_mw[limited] + NOISE_MW

    def fill(self, low_mw: Floats, high_mw: Floats, fixed_mw: Floats) -> tuple[Floats, Floats | None] | None:
        """The [block] power and the [bus] price, between [level] bounds and beside a fixed [bus] injection.

        None if the hour does not balance so, or overloads a line.
        """
        if not self._one_island:
            return None
        blocks = self._blocks
        bottom_mw, top_mw = blocks.cut(low_mw), blocks.cut(high_mw)
        least_mw = np.where(self._injects, bottom_mw, -top_mw)
        room_mw = (top_mw - bottom_mw)[self._order]
        reached_mw = room_mw.cumsum()
        needed_mw, most_mw = -sum(fixed_mw.tolist()) - sum(least_mw.tolist()), reached_mw.item(-1)
        if not -NOISE_MW <= needed_mw <= most_mw + NOISE_MW:
            return None
        # Blocks before the marginal one are full, and those after it are empty.
        marginal = reached_mw.searchsorted(min(needed_mw, most_mw))
        room_mw[marginal] -= reached_mw[marginal] - max(min(needed_mw, most_mw), 0.0)
        room_mw[marginal + 1 :] = 0.0
        injected_mw = least_mw + room_mw[self._rank]
        if len(self._limit_mw):
            flow_mw = self._ptdf.dot(fixed_mw + np.bincount(blocks.bus, injected_mw, len(fixed_mw))) + self._shift_mw
            if np.count_nonzero(abs(flow_mw) > self._limit_mw):
                return None
        next_block = reached_mw.searchsorted(min(needed_mw + NOISE_MW, most_mw - NOISE_MW / 2))
        return injected_mw * blocks.sign, self._prices[next_block].copy() if most_mw > NOISE_MW else None
