"""How the plans were found."""

import numpy as np

from gridclock.reports.charts.chart import Chart, Views, axis, evenly_ranked, figure, numbers
from gridclock.reports.charts.window import Window

MOST_PLANS, MOST_ITERATIONS = 14, 200


def convergence(window: Window) -> Chart | None:
    rounds = window.run.table("convergence", policy=window.policies, sample=window.sample, day=window.days)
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
            y = axis("net cost, $", tickformat=",.0f")
            views[policy, f"day {day}, {stage}"] = figure(traces, x, y, 300, hovermode="x unified")
    chart = Chart(
        "convergence",
        "C&CG convergence",
        "Each iteration adds the outcomes and lines that the plan failed on. An upper bound needs a safe plan.",
        views,
        ("policy", "plan"),
        (f"Only each policy's {MOST_PLANS} plans with the most iterations are shown." if most > MOST_PLANS else ""),
    )
    return chart if views else None
