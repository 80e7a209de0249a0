"""The chart of planned beside actual commitment."""

from gridclock.reports.charts.chart import ALARM, Chart, Views, axis
from gridclock.reports.charts.heat_map import device_rows, flat_layer
from gridclock.reports.charts.units import MOST_ROWS
from gridclock.reports.charts.window import Window, left_out

STATUSES = {"on as planned": "#d3d9e2", "started": "#2f7fc1", "released": "#e8b04a", "out": ALARM}


def planned_and_actual(window: Window) -> Chart | None:
    """For each policy whose units did not all keep their day-ahead statuses."""
    units, views, most = window.system.generators, Views(), 0
    for policy in window.policies:
        on, planned_on, available_mw = window.read("generators", policy, "on", "planned_on", "available_mw")
        differs = on + planned_on == 1
        if not differs.any():
            continue
        most = max(most, count := int(differs.any(axis=0).sum()))
        chosen = window.foremost(units.ids, differs.sum(axis=0), min(count, MOST_ROWS))
        shown = sorted(chosen, key=lambda at: (units.marginal_cost[at], at))
        is_on, is_out = on > 0, available_mw == 0
        cells = (is_on & ~differs, is_on & differs, ~is_on & differs & ~is_out, differs & is_out)
        layers = [
            flat_layer(name, mask[:, shown], colour) | {"showlegend": True}
            for (name, colour), mask in zip(STATUSES.items(), cells, strict=True)
            if mask[:, shown].any()
        ]
        views[policy, "units"] = device_rows(window, layers, [units.ids[at] for at in shown])
        capacities = (
            window.steps(planned_on @ units.max_mw, "planned day-ahead", {"color": "#737f90", "dash": "dot"}),
            window.steps(on @ units.max_mw, "actual", {"color": window.palette.colour(policy), "width": 2}),
        )
        views[policy, "capacity on line"] = window.figure(list(capacities), axis("MW", rangemode="tozero"), 320)
    chart = Chart(
        "recommitment",
        "Planned and actual commitment",
        "Where units did not keep their day-ahead status. A started unit was planned off, and a released one on.",
        views,
        ("policy", "show"),
        left_out(MOST_ROWS, most, "units that differed most"),
    )
    return chart if views else None
