"""The charts of a run with a market: prices by bus and time, and who gains and who pays."""

import numpy as np

from gridclock.reports.charts.chart import MUTED, Chart, Views, axis, colour_bar, figure, numbers, plain
from gridclock.reports.charts.heat_map import device_rows
from gridclock.reports.charts.network import SPIKE
from gridclock.reports.charts.window import Window, left_out
from gridclock.reports.outcomes import Outcomes
from gridclock.reports.payments import by_kind

MOST_BUSES = 40
STAGES = {"day_ahead": "day-ahead", "real_time": "real time"}
SCALE = [[0, "#f6f8fa"], [0.5, "#e69f00"], [1, "#7a1f12"]]


def accounts(outcomes: Outcomes) -> Chart | None:
    totals = by_kind(outcomes.run)
    if totals.empty:
        return None
    profit = totals["profit"].unstack("policy")[outcomes.policies]
    profit = profit[(profit.abs() >= 0.5).any(axis=1)]
    shown = {"profit": profit}
    if len(outcomes.policies) > 1:
        against = profit.drop(columns=outcomes.baseline).sub(profit[outcomes.baseline], axis="index")
        shown = {f"difference from {outcomes.baseline}": against} | shown
    views: Views = {}
    for name, values in shown.items():
        bars = [
            {"type": "bar", "name": plain(policy), "x": list(values.index), "y": numbers(values[policy])}
            | {"marker": {"color": outcomes.palette.colour(policy)}}
            for policy in values
        ]
        views[(name,)] = figure(bars, axis(type="category", showgrid=False), axis("$ received less own cost"))
    aid = "Each kind of account over the whole run. Below zero it pays; a load's profit is minus its bill."
    return Chart("accounts", "Who gains and who pays", aid, views, ("show",))


def market_prices(window: Window) -> Chart | None:
    if not window.run.settings.market:
        return None
    ids, usual = window.system.network.bus_ids, SPIKE * abs(window.system.generators.marginal_cost).max()
    views: Views = {}
    for policy in window.policies:
        prices = np.array(window.read("energy_prices", policy, *STAGES))
        buses = sorted(
            window.foremost(ids, abs(prices - prices.mean(axis=2, keepdims=True)).sum(axis=(0, 1)), MOST_BUSES)
        )
        common = prices[abs(prices) <= usual]
        ends = numbers([common.min(initial=0), common.max(initial=1)])
        look = {"zmin": ends[0], "zmax": ends[1], "colorscale": SCALE, "colorbar": colour_bar("$/MWh")}
        for stage, price in zip(STAGES.values(), prices, strict=True):
            layer = look | {"z": numbers(price[:, buses].T), "hovertemplate": "%{y}, %{x}: %{z} $/MWh<extra></extra>"}
            views[policy, stage] = device_rows(window, [layer], [ids[bus] for bus in buses])
        early, late = window.read("reserve_prices", policy, *STAGES)
        if early.any() or late.any():
            lines = [
                window.steps(early[:, 0], "day-ahead", {"color": MUTED, "dash": "dot"}),
                window.steps(late[:, 0], "real time", {"color": window.palette.colour(policy), "width": 2}),
            ]
            views[policy, "reserve"] = window.figure(lines, axis("$/MWh"), 320)
    return Chart(
        "market_prices",
        "Market prices",
        "A row is a bus. Both stages share one scale, which stops short of the prices that penalties set.",
        views,
        ("policy", "show"),
        left_out(MOST_BUSES, len(ids), "buses whose prices stray most"),
    )
