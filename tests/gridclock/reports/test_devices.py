"""Ties, links, outages, energy limits, batteries' reserve and CO2 in the charts, the tables and the terminal."""

import io

import numpy as np
import pandas as pd
import pytest
from rich.console import Console

import gridclock
import run_sim
from gridclock.reports.terminal.comparison import show_comparison
from tests.gridclock.reports.support import charts_of, traces_of, words_of

SCRIPT = '''
import numpy as np
from gridclock import Dispatch, Plan, Policy, Ranges


class Script(Policy):
    """Balanced in hours 1 and 2. In hour 3 it gives 24 MW, and 65 are asked for."""

    def day_ahead(self, view):
        on, idle = np.array([[1, 1], [1, 1], [0, 1]], bool), np.zeros((3, 1))
        return Plan(on, Ranges(0.0 * on, on * [80.0, 20.0], idle, idle, idle, idle), won=np.array([True]))

    def real_time(self, view):
        mw, tie_mw, link_mw = [([45, 10], 10, 5), ([69, 0], -4, -5), ([0, 14], 10, 0)][view.hour - 1]
        return Dispatch(np.array(mw, float), tie_mw=np.array([tie_mw]), transfer_mw=np.array([link_mw]))
'''


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, hours = tmp_path_factory.mktemp("devices"), [1, 2, 3]
    tables = {
        "generators": {
            **{"id": ["coal", "dam"], "bus": "A", "max_mw": [80, 20], "marginal_cost": [30, 0]},
            **{"co2_t_per_mwh": [2, 0], "max_energy_mwh": [None, 25]},
        },
        "lines": {"id": ["L1", "L2"], "from_bus": "A", "to_bus": "B", "reactance_pu": 0.1, "limit_mw": 100},
        "transfers": {"id": ["DC"], "from_bus": "A", "to_bus": "B", "min_mw": -5, "max_mw": 5},
        "loads": {"id": ["town"], "bus": "B"},
        "demand": {"hour": hours, "town": 60},
        "customers": {"id": ["mill"], "bus": "B"},
        "bids": {"hour": hours, "id": "mill", "min_mw": 5, "max_mw": 5, "bid": 50},
        "storage": {
            **{"id": ["S"], "bus": "B", "charge_mw": 5, "discharge_mw": 5, "capacity_mwh": 10},
            **{"initial_mwh": 10, "min_mwh": 1, "max_reserve_mw": 3},
        },
        "reserve": {"hour": hours, "reserve_mw": 0},
        "ties": {"id": ["cable"], "bus": "A", "import_mw": 10, "export_mw": 6},
        "tie_prices": {"hour": hours, "cable": [20, 50, 40]},
        "outages": {
            "id": ["coal", "L2", "L1"],
            "first_hour": [3, 2, 2],
            "last_hour": [3, 3, 2],
            "available_mw": [0, 0, 80],
        },
    }
    case = gridclock.case_from_tables(
        {"day_hours": 3, "co2_price": 10}, {k: pd.DataFrame(t) for k, t in tables.items()}
    )
    gridclock.write_case(case, folder / "case")
    (folder / "script.py").write_text(SCRIPT)
    return folder


@pytest.fixture(scope="module")
def run(folder):
    return gridclock.run(folder / "case", f"{folder / 'script.py'}:Script", samples=2, out=folder / "run")


@pytest.fixture
def shown(folder, capsys, monkeypatch):
    monkeypatch.chdir(folder)
    monkeypatch.setenv("COLUMNS", "80")

    def invoke(line):
        with pytest.raises(SystemExit, match="0"):
            run_sim.main(line.split())
        out = capsys.readouterr().out
        assert "…" not in out and max(map(len, out.splitlines())) <= 80
        return " ".join(out.split())

    return invoke


def only(views):
    (view,) = views.values()
    return view


def test_the_stack_adds_up_with_trade_and_a_customer_who_is_shed(run):
    stack = only(charts_of(run)["dispatch"])
    *layers, demand = stack["data"]
    assert run.table("customers")["unserved_mw"].sum() > 0
    assert np.sum([layer["y"] for layer in layers], axis=0) == pytest.approx(demand["y"][1:-1]) == [65] * 3
    assert (traces_of(stack)["imports"]["y"], traces_of(stack)["exports"]["y"]) == ([10, 0, 10], [0, -4, 0])


def test_the_costs_add_up_with_trade_and_co2(run):
    costs = traces_of(only(charts_of(run)["costs"]))
    assert (costs["trade"]["y"], costs["CO2"]["y"]) == ([200, -200, 400], [900, 1380, 0])
    day = run.daily.iloc[0]
    assert sum(sum(kind["y"]) for kind in costs.values()) == pytest.approx(day["operating_cost"] + day["penalty_cost"])


def test_each_device_has_its_chart(run):
    charts = charts_of(run)
    first = {name: only(charts[name])["data"][0]["y"][1:-1] for name in ("ties", "links", "energy", "emissions")}
    assert first == {"ties": [10, -4, 10], "links": [5, -5, 0], "energy": [10, 10, 24], "emissions": [90, 138, 0]}
    assert traces_of(charts["ranges"][run.policies[0], "coal"])["available"]["y"][1:-1] == [80, 80, 0]
    assert only(charts["storage"])["data"][-1]["y"][1:-1] == run.table("storage", sample=1)["reserve_mw"].tolist()
    assert gridclock.figures(run, id="cable")["ties"].data[1].y[1:-1] == (20, 50, 40)


def test_outages_are_marked_and_loading_is_of_the_hours_limit(run):
    loading, out = only(charts_of(run)["lines"])["data"]
    assert dict(zip(out["y"], out["z"], strict=True)) == {"L1": [None] * 3, "L2": [None, 0, 0]}
    assert loading["z"][loading["y"].index("L1")][:2] == [30, 100 * 70 / 80]
    _, out = only(charts_of(run)["commitment"])["data"]
    assert out["z"][out["y"].index("coal")] == [None, None, 0]


def test_the_comparison_gives_the_mean_trade_and_co2(run):
    show_comparison(Console(file=(file := io.StringIO()), width=80), run)
    assert "20.0 4.0 400 228 2,280" in " ".join(file.getvalue().split())
    assert "<td>20.0</td><td>4.0</td><td>400</td><td>228</td><td>2,280</td>" in words_of(run)
    assert run.statistics()["co2_t"].tolist() == [228]


@pytest.mark.parametrize(
    ("line", "phrases"),
    [
        (
            "run case -p script.py:Script",
            "units coal out in hour 3|lines L2 out in hours 2-3; L1 limited to 80 MW in hour 2|dam gave 24 of 25 MWh"
            "|batteries held 3 MW|DC carried -5 to 5 MW|imports 20 MWh, exports 4 MWh, net cost $400"
            "|228 t, cost $2,280",
        ),
        (
            "plan case -p script.py:Script",
            "coal ##x|L2 out in hours 2-3|dam may give 25 MWh|batteries may hold 3 MW|DC may carry -5 to 5 MW"
            "|cable may import 10 and export 6 MW, at 20 to 50 $/MWh|priced at 10 $/t",
        ),
        (
            "check case",
            "transfers 1, with 5 MW; 1 dispatched|10 MW of imports and 6 MW of exports|1 planned unit outage"
            "|2 planned line outages|1 unit, with 25 MWh a day|3 MW from batteries|from 1 unit, at 10 $/t",
        ),
    ],
    ids=["run", "plan", "check"],
)
def test_the_terminal_names_them(shown, line, phrases):
    out = shown(line)
    assert [phrase for phrase in phrases.split("|") if phrase not in out] == []
