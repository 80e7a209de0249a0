"""Hourly charts of what the units did, and what that cost."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gridclock.reports.charts.chart import (
    ALARM,
    INK,
    Chart,
    Spec,
    Views,
    axis,
    faded,
    limit_lines,
    numbers,
    plain,
)
from gridclock.reports.charts.heat_map import heat_map
from gridclock.reports.charts.window import Window, left_out
from gridclock.reports.formatting import number
from scenarios.arrays import Floats

MOST_RANGES, MOST_ROWS, MOST_LAYERS = 30, 80, 6
MOST_NAMED = 16
LABEL_SHARE = 0.055
"""A layer is named in the stack where it fills this share of its height."""
UNIT_GREYS = ("#39424f", "#556070", "#737f90", "#939eae", "#b3bcc9", "#d3d9e2")
KINDS = {"hydro": "#7fa8d9", "wind": "#a5d8cf", "solar": "#f5e08a"}
STACK: Spec = {"barmode": "relative", "bargap": 0}
COSTS = {
    "energy": UNIT_GREYS[1],
    "no_load": UNIT_GREYS[3],
    "startup": "#c9a66b",
    "shutdown": "#8c6d46",
    "storage": "#a58fd0",
    "curtailment": KINDS["wind"],
    "trade": "#e8b89a",
    "co2": "#8aa35c",
    "penalty": ALARM,
}


def dispatch(window: Window) -> Chart:
    layers = _merit_layers(window)
    return Chart(
        "dispatch",
        "Dispatch stack",
        "Supply is stacked, cheapest units lowest. Whatever rises above demand is drawn again below zero.",
        {(policy,): _stack(window, policy, layers) for policy in window.policies},
        ("policy",),
    )


def _merit_layers(window: Window) -> dict[str, list[int]]:
    """The units that ran, one by one if they are few. Else all, in bands of marginal cost of like capacity."""
    units = window.system.generators
    order = np.argsort(units.marginal_cost, kind="stable")
    ran = np.any([window.read("generators", policy, "mw")[0].any(axis=0) for policy in window.policies], axis=0)
    if ran.sum() <= MOST_NAMED:
        return {units.ids[unit]: [unit] for unit in order if ran[unit]}
    prices = units.marginal_cost[order]
    below_mw = np.cumsum(units.max_mw[order]) - units.max_mw[order]
    band = (MOST_LAYERS * below_mw[np.searchsorted(prices, prices)] / (units.max_mw.sum() + 1)).astype(int)
    layers: dict[str, list[int]] = {}
    for each in np.unique(band):
        ends = dict.fromkeys(number(price, int(abs(price) < 100)) for price in prices[band == each][[0, -1]])
        layers.setdefault(f"units at {'–'.join(ends)} $/MWh", []).extend(order[band == each])
    return layers


def _stack(window: Window, policy: str, layers: dict[str, list[int]]) -> Spec:
    def totals(table: str, *columns: str) -> list[Floats]:
        return [values.sum(axis=1) for values in window.read(table, policy, *columns)]

    (mw,), (used_mw,) = window.read("generators", policy, "mw"), window.read("renewables", policy, "used_mw")
    charge_mw, discharge_mw = totals("storage", "charge_mw", "discharge_mw")
    demand_mw, unserved_mw, surplus_mw = totals("buses", "demand_mw", "unserved_mw", "surplus_mw")
    served_mw, shed_mw = totals("customers", "mw", "unserved_mw")
    (tie_mw,) = window.read("ties", policy, "mw")
    kinds = np.array(window.system.renewables.kind, str)
    greys = _greys(len(layers))
    stacked = [
        *(
            (mw[:, units].sum(axis=1), plain(name), grey)
            for (name, units), grey in zip(layers.items(), greys, strict=True)
        ),
        *((used_mw[:, kinds == kind].sum(axis=1), kind, colour) for kind, colour in KINDS.items()),
        (tie_mw.clip(min=0).sum(axis=1), "imports", COSTS["trade"]),
        (discharge_mw, "discharging", COSTS["storage"]),
        (unserved_mw, "unserved", ALARM),
        (-charge_mw, "charging", "#d5caea"),
        (tie_mw.clip(max=0).sum(axis=1), "exports", "#f5dccb"),
        (-surplus_mw, "surplus", "#ec9a93"),
    ]
    demand = window.steps(demand_mw + served_mw + np.nan_to_num(shed_mw), "demand", {"color": INK, "width": 2})
    traces = [trace for layer in stacked for trace in window.bars(*layer)]
    names = _names_in_layers(window, stacked[: len(layers)], max(filter(None, demand["y"]), default=0.0))
    return window.figure([*traces, demand], axis("MW"), 440, annotations=names, **STACK)


def _names_in_layers(window: Window, layers: list[tuple[Floats, str, str]], height_mw: float) -> list[Spec]:
    """Each layer's name where it is thickest over a name's width, if it fits there."""
    span = max(window.hours // 6, 1)
    names, below_mw = [], np.zeros(window.hours)
    for number_below, (mw, name, _) in enumerate(layers):
        bottom_mw = sliding_window_view(below_mw, span).max(axis=1)
        below_mw = below_mw + mw
        room_mw = sliding_window_view(below_mw, span).min(axis=1) - bottom_mw
        first = int((room_mw - 1e-9 * abs(np.arange(len(room_mw)) - len(room_mw) / 2)).argmax())
        if room_mw[first] >= LABEL_SHARE * height_mw > 0:
            font = {"size": 11, "color": "white" if number_below < 0.55 * len(layers) else INK}
            place = {
                "x": window.at(first + (span - 1) / 2)["x0"],
                "y": numbers([bottom_mw[first] + room_mw[first] / 2])[0],
            }
            names.append(place | {"text": name, "font": font, "showarrow": False})
    return names


def _greys(count: int) -> list[str]:
    """From dark to light."""
    darkest, lightest = (list(bytes.fromhex(UNIT_GREYS[end][1:])) for end in (0, -1))
    return ["#" + bytes(shade).hex() for shade in np.linspace(darkest, lightest, count).round().astype(int).tolist()]


def ranges(window: Window) -> Chart | None:
    units = window.system.generators
    read = {p: window.read("generators", p, "low_mw", "high_mw", "mw") for p in window.policies}
    (available_mw,) = window.read("generators", window.policies[0], "available_mw")
    moved_mw = np.sum([abs(np.diff(mw, axis=0)).sum(axis=0) for _, _, mw in read.values()], axis=0)
    views: Views = {}
    for policy, (low_mw, high_mw, mw) in read.items():
        colour = window.palette.colour(policy)
        for unit in window.foremost(units.ids, moved_mw, MOST_RANGES):
            traces = [
                *window.band(low_mw[:, unit], high_mw[:, unit], "announced range", colour, 0.25),
                window.steps(mw[:, unit], "output", {"color": colour, "width": 2}),
            ]
            limits = limit_lines([units.min_mw[unit], units.max_mw[unit]])
            if (available_mw[:, unit] < units.max_mw[unit]).any():
                traces.insert(2, window.steps(available_mw[:, unit], "available", {"color": INK, "width": 1}))
            y = axis("MW", range=numbers(np.array([-0.03, 1.05]) * max(units.max_mw[unit], 1)))
            views[policy, units.ids[unit]] = window.figure(traces, y, 320, shapes=limits)
    return Chart(
        "ranges",
        "A unit's range and its path",
        "Output outside the announced range is an emergency. Dotted lines are the unit's limits while it is on.",
        views,
        ("policy", "unit"),
        left_out(MOST_RANGES, len(units.ids), "units that moved most"),
    )


def commitment(window: Window) -> Chart:
    units = window.system.generators
    read = {policy: window.read("generators", policy, "on", "mw") for policy in window.policies}
    switched = np.sum([abs(np.diff(on, axis=0)).sum(axis=0) + on.mean(axis=0) for on, _ in read.values()], 0)
    out = (window.read("generators", window.policies[0], "available_mw")[0] == 0) & (units.max_mw > 0)
    switched += out.any(axis=0)
    shown = sorted(window.foremost(units.ids, switched, MOST_ROWS), key=lambda at: (units.marginal_cost[at], at))
    views: Views = {}
    for policy, (on, mw) in read.items():
        colour = window.palette.colour(policy)
        share = np.where(on > 0, 100 * mw / np.maximum(units.max_mw, 1e-9), np.nan)
        scale = [[0, faded(colour, 0.2)], [1, faded(colour, 1)]]
        views[(policy,)] = heat_map(
            window, share[:, shown], out[:, shown], [units.ids[at] for at in shown], scale, "capacity"
        )
    return Chart(
        "commitment",
        "Commitment",
        "A row is a unit, cheapest at the top. Blank is off; the deeper the colour, the nearer to full output."
        + (" Brown is not available." if out[:, shown].any() else ""),
        views,
        ("policy",),
        left_out(MOST_ROWS, len(units.ids), "units that started and stopped most"),
    )


def costs(window: Window) -> Chart:
    views: Views = {}
    for policy in window.policies:
        parts = zip(window.read("costs", policy, *COSTS), COSTS.items(), strict=True)
        traces = [
            trace
            for values, (name, colour) in parts
            for trace in window.bars(
                values[:, 0], name.replace("_", "-").replace("co2", "CO2").replace("energy", "fuel"), colour
            )
        ]
        views[(policy,)] = window.figure(traces, axis("$ an hour"), 320, **STACK)
    aid = "What was spent, and on what. Penalties are red, and what was earned lies below zero."
    return Chart("costs", "Cost hour by hour", aid, views, ("policy",))
