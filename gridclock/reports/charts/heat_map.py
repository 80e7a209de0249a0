"""The heat maps that commitment and line loading are drawn as."""

import numpy as np

from gridclock.reports.charts.chart import MUTED, Spec, axis, colour_bar, numbers, plain
from gridclock.reports.charts.window import Window
from scenarios.arrays import Bools, Floats

OUT_COLOUR = "#8c6d46"


def heat_map(
    window: Window, percent: Floats, out: Bools, ids: list[str], scale: list, of: str, most: int = 100
) -> Spec:
    """[hour, device] shares, with a row a device. Hours in which it is `out` are brown."""
    shares = {
        "z": numbers(np.where(out, np.nan, percent).T, 1),
        "zmin": 0,
        "zmax": most,
        "colorscale": scale,
        "colorbar": colour_bar(f"% of {of}"),
        "hovertemplate": f"%{{y}}, %{{x}}: %{{z}}% of {of}<extra></extra>",
    }
    return device_rows(window, [shares, flat_layer("out", out, OUT_COLOUR)] if out.any() else [shares], ids)


def flat_layer(name: str, cells: Bools, colour: str) -> Spec:
    """Some [hour, device] cells in one colour."""
    return {
        "name": name,
        "z": numbers(np.where(cells, 0.0, np.nan).T),
        "colorscale": [[0, colour], [1, colour]],
        "showscale": False,
        "hovertemplate": f"%{{y}}, %{{x}}: {name}<extra></extra>",
    }


def device_rows(window: Window, layers: list[Spec], ids: list[str]) -> Spec:
    """Layers of a heat map, one over the other, with a row a device."""
    shared = window.at() | {"type": "heatmap", "y": [plain(name) for name in ids], "ygap": 1, "hoverongaps": False}
    row_px = 22 if len(ids) <= 20 else 13
    y = axis(type="category", autorange="reversed", showgrid=False, dtick=1)
    y["tickfont"] = {"size": 12 if row_px > 13 else 10, "color": MUTED}
    margin = {"l": 8, "r": 16, "t": 60, "b": 56}
    drawn = window.figure(
        [shared | layer for layer in layers], y, 116 + row_px * len(ids), hovermode="closest", margin=margin
    )
    x = drawn["layout"]["xaxis"]
    x.update(showgrid=False, automargin=False)
    del x["title"]["standoff"]  # Beside a horizontal colour bar, it puts the title among the tick labels.
    return drawn
