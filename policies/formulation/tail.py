"""Headroom for the upper tail of net demand, priced by how likely each MW of it is to be needed."""

import numpy as np

from policies.formulation.levels import Levels
from policies.formulation.model import Model, Terms
from policies.formulation.ranges import OperatingRanges
from policies.memo import net_demand_mw
from scenarios.arrays import Floats
from simulator.contract import DayAhead

TAIL_SHARE = 0.2
CHANCES = np.array([0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002])
"""The steps of the price: each is the chance that net demand exceeds some level."""


def tail_mw(view: DayAhead, chances: Floats, reaction_h: int | None) -> Floats:
    """[chance, hour]: the net demand that is exceeded so often.

    Scenarios are too few to show a 1% event, so an exponential tail is fitted to their highest fifth. Where units can
    still be started `reaction_h` ahead, only what an error can grow by in that time needs units on line.
    """
    scenarios = view.scenarios
    expected_mw = scenarios.expected_demand_mw.sum(axis=1) - scenarios.expected_wind_mw.sum(axis=1)
    error_mw = scenarios.net_demand_mw - expected_mw
    highest_mw = np.maximum(scenarios.net_demand_mw.max(axis=0), net_demand_mw(view.forecast)[:, 1])
    if scenarios.origin == "recorded":
        highest_mw = np.maximum(highest_mw, scenarios.demand_mw.sum(axis=2).max(axis=0))
    if reaction_h is not None:
        error_mw[:, reaction_h:] = error_mw[:, reaction_h:] - error_mw[:, :-reaction_h]
    weights = scenarios.probability
    start_mw = np.quantile(error_mw, 1 - TAIL_SHARE, axis=0, weights=weights, method="inverted_cdf")
    excess_mw = weights @ (error_mw - start_mw).clip(min=0) / TAIL_SHARE
    return np.minimum(expected_mw + start_mw + excess_mw * np.log(TAIL_SHARE / chances)[:, None], highest_mw)


def price_tail(
    model: Model, schedule: OperatingRanges, levels: Levels, terms: Terms, above_mw: Floats, reserve_mw: Floats
) -> Terms:
    """[hour]: the expected cost of the load that a dispatch's headroom leaves unserved.

        spinning − required reserve + curtailed + imports not used + Σ short[step] ≥ above[last]
        short[step] ≤ above[step] − above[step − 1]          cost = penalty · Σ (the step's mean chance) · short[step]

    `terms` are the dispatch's [hour, level], and `above_mw` is by how much the tail exceeds its net demand.
    """
    system = levels.system
    step_mw = np.diff(above_mw.clip(min=0), axis=0, prepend=0.0).T
    short = model.variables("short", step_mw.shape, 0, np.column_stack([np.full(len(step_mw), np.inf), step_mw[:, 1:]]))
    parts = [schedule.spinning, schedule.battery_spinning, terms[:, levels.curtailed], -terms[:, levels.traded], short]
    needed_mw = step_mw.sum(axis=1) + reserve_mw - system.ties.import_mw.sum()
    model.at_most("tail", needed_mw, np.hstack(parts).sum(axis=1))
    chances = np.sqrt(np.append(0.5, CHANCES[:-1]) * CHANCES)
    return (short * (system.penalties.unserved * chances)).sum(axis=1)
