"""The one-hour dispatch LP inside given ranges, kept in highspy."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from policies.formulation.levels import Levels
from policies.formulation.lines import LineLimits, direction
from policies.solving.dispatch.program import Program
from policies.solving.work import Work
from scenarios.arrays import Floats
from scenarios.system import System
from scenarios.uncertainty import Sources


class Blocks:
    """The ranged levels cut into blocks of one price each, from 0 MW up, and then the curtailments."""

    def __init__(self, system: System) -> None:
        self.levels = levels = Levels(system)
        self.count = levels.curtailed.stop
        level = np.append(np.arange(self.count), levels.step_unit)
        from_mw = np.append(np.zeros(self.count), levels.step_from_mw)
        rise = np.append(levels.price[: self.count], levels.step_rise)
        order = np.lexsort((from_mw, level))
        self.level, self.from_mw = level[order], from_mw[order]
        same = self.level[:, None] == self.level
        self.price = np.tril(same) @ rise[order]
        self.size_mw = np.where(
            np.append(np.diagonal(same, 1), False), np.roll(self.from_mw, -1) - self.from_mw, np.inf
        )
        self.bus, self.sign = levels.bus[self.level], levels.sign[self.level]

    def cut(self, level_mw: Floats) -> Floats:
        """[block]: how far each block is filled at these levels."""
        if len(self.level) == self.count:
            return level_mw
        return np.minimum(np.maximum(level_mw[self.level] - self.from_mw, 0.0), self.size_mw)

    def join(self, block_mw: Floats) -> Floats:
        """[level]: the sums of the blocks."""
        if len(self.level) == self.count:
            return block_mw
        return np.bincount(self.level, block_mw, self.count).astype(float, copy=False)


class Headroom(NamedTuple):
    """What real time may use beyond the ranges, and what it must keep."""

    floor_mw: Floats
    ceiling_mw: Floats
    """[level]: the physical limits."""
    most_unserved_mw: Floats
    most_surplus_mw: Floats
    reserve_top_mw: Floats
    """[unit]: what output and spinning reserve may add up to."""
    reserve_mw: float


class HourlyProgram:
    """Columns: blocks in range, unserved, surplus, and then either errors or, for real time, headroom.

    With `sources` it answers errors inside the ranges, for the worst-case search. With `leaving_price`, a price for
    each level, it may leave the ranges, and keeps spinning reserve. If it is not `priced`, it minimizes the MW by
    which limits are broken.
    """

    def __init__(
        self,
        blocks: Blocks,
        *,
        sources: Sources | None = None,
        leaving_price: Floats | None = None,
        priced: bool = True,
        work: Work | None = None,
    ) -> None:
        self.blocks, system = blocks, blocks.levels.system
        network, penalties, units = system.network, system.penalties, len(system.generators.ids)
        buses = np.arange(len(network.bus_ids))
        kinds = {
            "inside": (blocks.bus, blocks.sign, blocks.price),
            "unserved": (buses, 1.0, penalties.unserved),
            "surplus": (buses, -1.0, penalties.surplus),
        }
        if leaving_price is not None:
            kinds["above"] = (blocks.bus, blocks.sign, leaving_price[blocks.level] + blocks.price)
            kinds["below"] = (blocks.bus, -blocks.sign, leaving_price[blocks.level] - blocks.price)
            kinds["missing_reserve"] = (buses[:1], 0.0, penalties.reserve)
            kinds["spinning"] = (system.generators.bus, 0.0, 0.0)
        kinds["errors"] = (buses[:0] if sources is None else sources.bus, 1.0, 0.0)
        bus, sign, cost = (
            np.concatenate([np.broadcast_to(kind[part], kind[0].shape) for kind in kinds.values()]) for part in range(3)
        )
        ends = np.cumsum([len(kind[0]) for kind in kinds.values()])
        self.columns = {name: np.arange(end - len(kinds[name][0]), end) for name, end in zip(kinds, ends, strict=True)}
        columns, every = self.columns, np.arange(len(bus))

        rows = [sparse.csr_array((sign, (network.island[bus], every)), (network.island_count, len(bus)))]
        unit_matrix = sparse.eye_array(len(bus), format="csr")
        self._moving_farms = np.zeros(0, int)
        if sources is not None:
            self._moving_farms, curtailable, source = np.intersect1d(
                blocks.levels.curtailable, sources.farms, return_indices=True
            )
            self.curtailed = np.searchsorted(blocks.level, blocks.levels.curtailed.start + curtailable)
            """The blocks that curtail an uncertain farm, and the `curtailed_source` of each."""
            self.curtailed_source = source
            rows.append(unit_matrix[self.curtailed] - unit_matrix[columns["errors"][source]])
        if leaving_price is not None:
            own = sparse.csr_array((blocks.level == np.arange(units)[:, None]).astype(float))
            output = own @ (
                unit_matrix[columns["inside"]] + unit_matrix[columns["above"]] - unit_matrix[columns["below"]]
            )
            reserve = np.isin(every, np.append(columns["spinning"], columns["missing_reserve"]))
            rows += [output + unit_matrix[columns["spinning"]], sparse.csr_array(-1.0 * reserve[None])]
        matrix = sparse.vstack(rows, format="csr")
        matrix.eliminate_zeros()

        limits = LineLimits(network, bus, sign)
        limits.watch((every[None], np.zeros((1, len(buses)))))
        slack = np.concatenate([each for name, each in columns.items() if name not in ("inside", "spinning", "errors")])
        cost, overload = (cost, penalties.overload) if priced else (np.isin(every, slack).astype(float), 1.0)
        self.program = Program(cost, matrix, limits, overload, errors=columns["errors"][None], slack=slack, work=work)

    def load(
        self, low_mw: Floats, high_mw: Floats, wind_mw: Floats, fixed_mw: Floats, headroom: Headroom | None = None
    ) -> None:
        """Set up an hour: the [level] bounds, curtailment included, and the [bus] injection that is fixed."""
        blocks, columns, program = self.blocks, self.columns, self.program
        system = blocks.levels.system
        low, high = np.zeros(len(program.cost)), np.full(len(program.cost), np.inf)
        bottom_mw, top_mw = blocks.cut(low_mw), blocks.cut(high_mw)
        low[columns["inside"]], high[columns["inside"]] = bottom_mw, top_mw
        needed_mw = -np.bincount(system.network.island, fixed_mw)
        if headroom is None:
            high[self.curtailed], high[columns["errors"]] = np.inf, 0.0
            most = wind_mw[self._moving_farms]
        else:
            high[columns["above"]] = (blocks.cut(headroom.ceiling_mw) - top_mw).clip(min=0)
            high[columns["below"]] = (bottom_mw - blocks.cut(headroom.floor_mw)).clip(min=0)
            high[columns["unserved"]], high[columns["surplus"]] = (headroom.most_unserved_mw, headroom.most_surplus_mw)
            high[columns["spinning"]] = system.generators.reserve_mw
            most = np.append(headroom.reserve_top_mw, -headroom.reserve_mw)
        program.limits.room_mw = program.limits.room_beside(fixed_mw[None], fixed_mw[None])
        program.load(low, high, np.append(needed_mw, np.full(len(most), -np.inf)), np.append(needed_mw, most))

    def prices(self) -> Floats:
        """[bus]: the cost of one more MW of demand, from the last solve's duals."""
        program = self.program
        balance, lines = program.duals()
        _, side, line = program.line_rows.T
        return balance[self.blocks.levels.system.network.island] + (lines * direction(side)) @ program.limits.ptdf[line]
