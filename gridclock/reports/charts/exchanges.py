"""Hourly charts of ties, dispatched links, daily energy limits and emissions."""

import numpy as np

from gridclock.reports.charts.chart import INK, Chart, Spec, Views, axis, limit_lines, numbers, plain
from gridclock.reports.charts.window import Window, left_out
from scenarios.arrays import Floats

MOST_CHOICES = 20


def ties(window: Window) -> Chart | None:
    ties = window.system.ties
    if not ties.ids:
        return None
    read = {policy: window.read("ties", policy, "mw")[0] for policy in window.policies}
    (price,) = window.read("ties", window.policies[0], "price")
    views: Views = {}
    for name, chosen in window.choices(ties.ids, ties.import_mw + ties.export_mw, MOST_CHOICES, "ties").items():
        traces = _by_policy(window, {policy: mw[:, chosen].sum(axis=1) for policy, mw in read.items()})
        priced, line = "price" if len(chosen) == 1 else "mean price", {"color": INK, "width": 1.5}
        traces.append(window.steps(price[:, chosen].mean(axis=1), priced, line, yaxis="y2", showlegend=False))
        limits_mw = [-ties.export_mw[chosen].sum(), ties.import_mw[chosen].sum()]
        views[(name,)] = window.two_panels(traces, _between("importing MW", limits_mw), axis(f"{priced}, $/MWh"))
        views[(name,)]["layout"]["shapes"] = limit_lines(limits_mw)
    return Chart(
        "ties",
        "Trade with neighbours",
        "Above, imports between the dotted limits: exports are negative. Below, the price of both.",
        views,
        ("tie",),
        left_out(MOST_CHOICES, len(ties.ids), "largest ties"),
    )


def links(window: Window) -> Chart | None:
    links, buses = window.system.transfers, window.system.network.bus_ids
    dispatched = np.flatnonzero(links.min_mw < links.max_mw)
    if not len(dispatched):
        return None
    read = {policy: window.read("transfers", policy, "mw")[0] for policy in window.policies}
    ids = [links.ids[link] for link in dispatched]
    views: Views = {}
    for link in dispatched[window.foremost(ids, (links.max_mw - links.min_mw)[dispatched], MOST_CHOICES)]:
        limits_mw = [links.min_mw[link], links.max_mw[link]]
        y = _between(plain(f"MW from {buses[links.from_bus[link]]} to {buses[links.to_bus[link]]}"), limits_mw)
        traces = _by_policy(window, {policy: mw[:, link] for policy, mw in read.items()})
        views[(links.ids[link],)] = window.figure(traces, y, 320, shapes=limit_lines(limits_mw))
    aid = "The flow that each policy set, between the dotted limits. The other way is negative."
    return Chart("links", "DC links", aid, views, ("link",), left_out(MOST_CHOICES, len(ids), "largest links"))


def energy(window: Window) -> Chart | None:
    units, day_hours = window.system.generators, window.system.day_hours
    limited = np.flatnonzero(np.isfinite(units.max_energy_mwh))
    if not len(limited):
        return None
    read = {policy: window.read("generators", policy, "mw")[0] for policy in window.policies}
    ids = [units.ids[unit] for unit in limited]
    views: Views = {}
    for unit in limited[window.foremost(ids, units.max_energy_mwh[limited], MOST_CHOICES)]:
        so_far_mwh = {policy: mw[:, unit].reshape(-1, day_hours).cumsum(axis=1).ravel() for policy, mw in read.items()}
        most_mwh = units.max_energy_mwh[unit]
        y = _between("MWh so far that day", [0.0, most_mwh])
        views[(units.ids[unit],)] = window.figure(
            _by_policy(window, so_far_mwh), y, 320, shapes=limit_lines([most_mwh])
        )
    aid = "What the unit has given by the end of each hour. The dotted line is its limit for a day."
    thinned = left_out(MOST_CHOICES, len(ids), "units with the most energy")
    return Chart("energy", "Daily energy limits", aid, views, ("unit",), thinned)


def emissions(window: Window) -> Chart | None:
    if not window.system.generators.co2_t_per_mwh.any():
        return None
    co2_t = {policy: window.read("generators", policy, "co2_t")[0].sum(axis=1) for policy in window.policies}
    view = window.figure(_by_policy(window, co2_t), axis("t an hour", rangemode="tozero"), 320)
    return Chart("emissions", "CO2", "What the units emitted. Imports count for nothing.", {(): view})


def _by_policy(window: Window, values: dict[str, Floats]) -> list[Spec]:
    return [window.steps(own, plain(policy), window.palette.line(policy)) for policy, own in values.items()]


def _between(title: str, limits: list[float]) -> Spec:
    room = 0.06 * (limits[1] - limits[0]) or 1.0
    return axis(title, range=numbers([limits[0] - room, limits[1] + room]))
