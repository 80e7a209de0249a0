"""Dispatches: levels that balance one hour's wind and demand within the line limits, and what they cost."""

from dataclasses import dataclass

import numpy as np

from policies.formulation.commitment import Commitment
from policies.formulation.levels import Levels
from policies.formulation.lines import LineLimits
from policies.formulation.model import Model, Solution, Terms, priced, total
from policies.formulation.output_limits import output_limit
from scenarios.arrays import Floats, Ints
from scenarios.network import Network
from scenarios.system import System
from scenarios.uncertainty import Sources

MANY_LINES = 200


def is_large(network: Network) -> bool:
    """Whether so many lines have limits that a robust model cannot afford slack at every bus in every dispatch."""
    return bool(np.isfinite(network.limit_mw).sum() > MANY_LINES)


@dataclass(frozen=True, eq=False)
class Dispatches:
    """Some dispatches, one a row."""

    hours: Ints
    terms: Terms
    """[dispatch, term]: every level, and then any error that is a variable."""
    fixed_mw: Floats
    """[dispatch, bus]"""
    island_cost: Terms
    """[dispatch, island]"""
    balance_rows: Ints
    """[dispatch, island]"""
    nonnegative: Terms
    """[dispatch, any]: what the caller must keep at or above zero, with the ranged levels, if it is not `bounded`."""

    @property
    def cost(self) -> Terms:
        return self.island_cost.sum(axis=1)


class Grid:
    """Adds dispatches to a model, and line limits to those dispatches as solutions break them.

        Σ sign · level + wind − demand = 0 in each island          −limit ≤ PTDF · injection ≤ limit
        0 ≤ curtailed ≤ wind                                       above ≥ output − step_from_mw · on
        cost = Σ price · level + Σ step_rise · above

    These are the balance and the line limits of Cho (2021), equation 2.1, with curtailment and convex cost curves.

    A `soft` grid may shed load, dump power and overload lines, at the plant's penalties. With `sources`, each
    dispatch takes their errors as variables. `LineLimits` explains `slack_bus_factors`, and `Levels` `pooled`.
    """

    def __init__(
        self,
        model: Model,
        system: System,
        commitment: Commitment,
        *,
        soft: bool = False,
        sources: Sources | None = None,
        slack_bus_factors: Floats | None = None,
        pooled: bool = False,
    ) -> None:
        self._model, self._system, self._soft, self._sources = model, system, soft, sources
        self.levels = levels = Levels(system, soft, pooled=pooled)
        source_bus = np.zeros(0, int) if sources is None else sources.bus
        bus, self._sign = np.append(levels.bus, source_bus), np.append(levels.sign, np.ones(len(source_bus)))
        self._price = np.append(levels.price, np.zeros(len(source_bus)))
        self._island = system.network.island[bus]
        self._below_step = output_limit(commitment, system.generators, levels.step_from_mw, levels.step_unit)
        """[hour, step]: step_from_mw · on, tightened."""
        self.limits = LineLimits(system.network, bus, self._sign, slack_bus_factors=slack_bus_factors)
        self.watched_hours: Ints = np.zeros(0, int)
        """The hour of each snapshot in `limits`."""
        self.slack: list[Terms] = []
        self._overloads: dict[int, Terms] = {}
        self._overload_cost: Terms = np.zeros(0, object)

    def dispatch(
        self,
        hours: Ints,
        ranged: Terms,
        consumed: Terms,
        wind_mw: Floats,
        demand_mw: Floats,
        errors: Terms | None = None,
        *,
        bounded: bool = True,
    ) -> Dispatches:
        """Balance the `ranged` levels and the consumption in each row. Its lines count once it is watched.

        Unless it is `bounded`, it only balances, and keeping its `nonnegative` terms so is up to the caller.
        """
        first_column = len(self._model.columns)
        model, levels, network = self._model, self.levels, self._system.network
        available: Terms = wind_mw.astype(object)
        if errors is not None and self._sources is not None:
            available[:, self._sources.farms] += errors[:, : len(self._sources.farms)]
        most_mw = wind_mw[:, levels.curtailable] if errors is None else np.inf
        curtailed = model.variables("curtailed", (len(hours), len(levels.curtailable)), 0, most_mw, hours=hours)
        slack = model.variables("imbalance", (len(hours), levels.slack.stop - levels.slack.start), hours=hours)
        self.slack.append(slack)
        terms = np.hstack([ranged, curtailed, consumed, slack])
        if errors is not None:
            model.at_most("curtailment", curtailed, available[:, levels.curtailable])
            terms = np.hstack([terms, errors])
        above = model.variables("above", (len(hours), len(levels.step_unit)), hours=hours)
        output, below_step = ranged[:, levels.step_unit], self._below_step[hours]
        nonnegative = [curtailed, slack, above]
        if bounded:
            model.at_most("cost_step", output - above, below_step)
        else:
            nonnegative.append(above - output + below_step)
            model.low[first_column:], model.high[first_column:] = -np.inf, np.inf

        fixed_mw = np.array([levels.fixed_mw(*hour) for hour in zip(wind_mw, demand_mw, strict=True)])
        columns = model.index(terms)
        cost = np.empty((len(hours), network.island_count), object)
        rows = np.empty(cost.shape, int)
        for island in range(network.island_count):
            here = self._island == island
            needed_mw = -fixed_mw[:, network.island == island].sum(axis=1)
            rows[:, island] = model.add_dense_rows("balance", self._sign * here, columns, needed_mw, equal=True)
            cost[:, island] = np.fromiter((model.dot(self._price * here, row) for row in columns), object)
            cost[:, island] += priced(above, levels.step_rise * here[levels.step_unit])
        return Dispatches(hours, terms, fixed_mw, cost, rows, np.hstack(nonnegative))

    def watch(self, dispatches: Dispatches, least: tuple[Terms, Floats] | None = None) -> Terms:
        """Hold these dispatches to the line limits, and return the cost of each one's overloads."""
        model, count = self._model, len(dispatches.hours)
        other_end = None if least is None else (model.index(least[0]), least[1])
        self.limits.watch((model.index(dispatches.terms), dispatches.fixed_mw), other_end)
        self.watched_hours = np.append(self.watched_hours, dispatches.hours)
        if not self._soft:
            return np.zeros(count)
        cost = model.variables("overload_cost", (count,), hours=dispatches.hours)
        self._overload_cost = np.append(self._overload_cost, cost)
        return cost

    def enforce(self, solution: Solution) -> Ints:
        """Write the line limits that `solution` breaks, and return their hours."""
        return self.write(self.limits.missing_rows(self.limits.flows_mw(solution.values)))

    def write(self, rows: Ints) -> Ints:
        """Write some (snapshot, side, line) rows of `limits` into the model, and return their hours."""
        model, hours = self._model, self.watched_hours[rows[:, 0]]
        if not len(rows):
            return hours
        factors, columns, room_mw = self.limits.write(rows)
        if self._soft:
            overloads = model.variables("overload", hours.shape, hours=hours)
            self.slack.append(overloads)
            factors = np.column_stack([factors, -np.ones(len(hours))])
            columns = np.column_stack([columns, model.index(overloads)])
            # Rows cannot grow, so a snapshot's overload cost is bounded anew by all its overloads so far.
            for snapshot in np.unique(rows[:, 0]).tolist():
                own = np.append(self._overloads.get(snapshot, []), overloads[rows[:, 0] == snapshot])
                self._overloads[snapshot] = own
                model.at_most(
                    "overload_cost", total(own) * self._system.penalties.overload, self._overload_cost[snapshot]
                )
        model.add_dense_rows("line", factors, columns, room_mw)
        return hours
