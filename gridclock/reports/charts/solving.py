"""How the plans were found."""

import numpy as np
import pandas as pd

from gridclock.reports.charts.chart import Chart, Spec, Views, axis, evenly_ranked, figure, numbers, plain
from gridclock.reports.charts.window import Window
from gridclock.reports.formatting import dollars, share

MOST_PLANS, MOST_ITERATIONS = 14, 200


def convergence(window: Window) -> Chart | None:
    rounds = window.run.table("convergence", policy=window.policies, sample=window.sample, day=window.days)
    made = window.run.table("plans", policy=window.policies, sample=window.sample, day=window.days)
    made, calendar = made.set_index(["policy", "day", "stage"]).sort_index(), window.run.calendar
    views: Views = {}
    most = 0
    for policy in window.policies:
        own = rounds[rounds["policy"] == policy]
        colour = window.palette.colour(policy)
        plans = sorted(own.groupby(["day", "stage"]), key=lambda plan: -len(plan[1]))
        most = max(most, len(plans))
        for (day, stage), rows in plans[:MOST_PLANS]:
            rows = rows.iloc[evenly_ranked(np.arange(len(rows), dtype=float), MOST_ITERATIONS)]
            traces = [
                {
                    "type": "scatter",
                    "mode": "lines+markers",
                    "name": f"{end} bound",
                    "x": rows["iteration"].tolist(),
                    "y": numbers(rows[end]),
                    "line": {"color": colour, "dash": dash},
                    "marker": {"symbol": symbol, "size": 11},
                }
                for end, dash, symbol in (("upper", "solid", "triangle-down"), ("lower", "dot", "triangle-up"))
            ]
            last = int(rows["iteration"].max())
            x = axis("iteration", range=[0.5, last + 0.5], showgrid=False, dtick=-(-last // 10))
            y = axis("net cost of the horizon, $", tickformat=",.0f")
            ending = _ending(made.loc[[(policy, day, stage)]].iloc[-1])
            name = f"{calendar.name(day) if calendar else f'day {day}'}, {stage}"
            views[policy, name] = figure(traces, x | {"title": x["title"] | ending}, y, 320, hovermode="x unified")
    chart = Chart(
        "convergence",
        "C&CG convergence",
        "Each iteration adds the outcomes and lines that the plan failed on. An upper bound needs a safe plan. "
        "The horizon is the day with its look-ahead.",
        views,
        ("policy", "plan"),
        (f"Only each policy's {MOST_PLANS} plans with the most iterations are shown." if most > MOST_PLANS else ""),
    )
    return chart if views else None


def _ending(plan: pd.Series) -> Spec:
    """The axis title, with where the search ended."""
    figures = (("objective", "horizon_objective", dollars), ("bound", "horizon_bound", dollars), ("gap", "gap", share))
    known = [f"{name} {written(plan[column])}" for name, column, written in figures if np.isfinite(plan[column])]
    return {"text": f"iteration<br>{plain(', '.join(known))}"} if known else {}
