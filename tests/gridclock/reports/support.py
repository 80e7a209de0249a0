"""What the tests of the report share."""

import json
import re

NASTY = ["<b>G1</b>", "</script><!--", "[red]", "=1+1", "%{y} &amp; $x$", "7"]
EVERY_CHART = {
    *("answer", "distribution", "promise", "reliability", "daily", "wind", "dispatch", "costs", "ranges"),
    *("commitment", "storage", "customers", "lines", "prices", "convergence", "violations", "spending", "reserve"),
}


def mixed_tables():
    count = len(NASTY)
    return {
        "generators": {"id": NASTY, "bus": ["A", "B"] * 3, "max_mw": 40, "marginal_cost": range(10, 10 + count)},
        "lines": {"id": ["<i>AB</i>"], "from_bus": "A", "to_bus": "B", "reactance_pu": 0.1, "limit_mw": 60},
        "loads": {"id": ["town"], "bus": "B"},
        "demand": {"hour": [1, 2, 3], "town": [110, 130, 120]},
        "renewables": {"id": ["<u>W</u>"], "bus": "A", "capacity_mw": 40},
        "forecast": {"hour": [1, 2, 3], "<u>W</u>": [10, 20, 30]},
        "storage": {"id": ["<s>S</s>"], "bus": "B", "charge_mw": 5, "discharge_mw": 5, "capacity_mwh": 10},
        "customers": {"id": ["<a>C</a>"], "bus": "B"},
        "bids": {"hour": [1, 2, 3], "id": "<a>C</a>", "min_mw": 1, "max_mw": 9, "bid": 50},
    }


def page_of(run):
    return (run.folder / "report.html").read_text(encoding="utf-8")


def words_of(run):
    """The page without its scripts and styles."""
    return page_of(run).partition("</style>")[2].partition("<script")[0]


def charts_of(run):
    """The figures in the page, by chart and then by the choice of its selectors."""
    data = re.search(r'id="figures">(.*?)</script>', page_of(run))[1]
    return {name: {tuple(key): view for key, view in views} for name, views in json.loads(data).items()}


def traces_of(view):
    return {trace["name"]: trace for trace in view["data"] if "name" in trace}
