"""The chart of what happened within the hours, in a run with short steps."""

import numpy as np

from gridclock.reports.charts.chart import ALARM, INK, MUTED, Chart, Spec, Views, axis, numbers
from gridclock.reports.charts.window import Window
from scenarios.arrays import Floats


def within_hours(window: Window) -> Chart | None:
    steps = window.run.settings.steps_per_hour
    if steps == 1:
        return None
    first = window.at(0.5 / steps - 0.5)

    def line(mw: Floats, name: str, look: Spec, **more: str) -> Spec:
        trace = {"type": "scatter", "mode": "lines", "name": name, "line": look | {"shape": "hvh"}, "y": numbers(mw)}
        return trace | first | {"dx": first["dx"] / steps} | more

    def total(table: str, policy: str, *columns: str) -> list[Floats]:
        return [
            mw.reshape(window.hours * steps, -1).sum(axis=1) for mw in window.read(f"{table}_steps", policy, *columns)
        ]

    views: Views = {}
    for policy in window.policies:
        demand_mw, unserved_mw, surplus_mw = total("buses", policy, "demand_mw", "unserved_mw", "surplus_mw")
        net_mw = demand_mw - total("renewables", policy, "available_mw")[0]
        mw, low_mw, high_mw = window.read("generators_steps", policy, "mw", "low_mw", "high_mw")
        outside_mw = np.maximum(low_mw - mw, mw - high_mw).clip(min=0).reshape(len(net_mw), -1).sum(axis=1)
        traces = [
            window.steps(net_mw.reshape(-1, steps).mean(axis=1), "its hourly mean", {"color": MUTED, "dash": "dot"}),
            line(net_mw, "load less renewables", {"color": INK, "width": 1}),
            line(
                mw.reshape(len(net_mw), -1).sum(axis=1), "units", {"color": window.palette.colour(policy), "width": 2}
            ),
            line(outside_mw, "outside the ranges", {"color": "#e69f00", "width": 1}, yaxis="y2"),
            line(unserved_mw - surplus_mw, "unserved less surplus", {"color": ALARM, "width": 2}, yaxis="y2"),
        ]
        views[(policy,)] = window.two_panels(traces, axis("MW"), axis("MW missed"))
        if window.run.calendar:
            views[(policy,)]["layout"]["xaxis"]["hoverformat"] = "%d %b %Y, %H:%M"
    aid = f"Steps of {60 // steps} minutes, which the hourly charts average. Below is what the dispatch missed in each."
    return Chart("steps", "Within the hours", aid, views, ("policy",))
