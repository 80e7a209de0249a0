"""Exported tables are whole, exact and inert."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook

import gridclock
from gridclock.studies.storing import export
from tests.gridclock.studies.support import MERIT

IDS = ("<b>G1</b>", "[red]", "=1+1", "@SUM(A1)")


def read(folder):
    return {path.stem: pd.read_csv(path) for path in Path(folder).glob("*.csv")}


def check_day_by_day(case, tables):
    """Recompute one sample's physics and costs from the CSV files alone, and return its net cost."""

    def wide(table, column, ids):
        rows = tables[table].astype({"id": str}).pivot(index=["day", "hour"], columns="id", values=column)
        return rows[list(map(str, ids))].to_numpy(float)

    units, batteries, farms, lines = (case[name] for name in ("generators", "storage", "renewables", "lines"))
    on, mw, low, high = (wide("generators", name, units["id"]) for name in ("on", "mw", "low_mw", "high_mw"))
    was_on, was_mw = np.vstack([units["initial_on"], on[:-1]]), np.vstack([units["initial_mw"], mw[:-1]])
    starts, stops = on > was_on, on < was_on
    unit = {name: units[name].fillna(1e9).to_numpy() for name in units.select_dtypes("number")}
    assert (mw >= unit["min_mw"] * on - 1e-6).all() and (mw <= unit["max_mw"] * on + 1e-6).all()
    assert (mw - was_mw <= np.where(starts, unit["startup_ramp_mw"], unit["ramp_up_mw"]) + 1e-6).all()
    assert (was_mw - mw <= np.where(stops, unit["shutdown_ramp_mw"], unit["ramp_down_mw"]) + 1e-6).all()
    for hour, index in np.argwhere(starts | stops):
        least = int(unit["min_up_h" if on[hour, index] else "min_down_h"][index])
        assert (on[hour : hour + least, index] == on[hour, index]).all()

    charge, discharge, stored = (
        wide("storage", name, batteries["id"]) for name in ("charge_mw", "discharge_mw", "stored_mwh")
    )
    gained = charge * batteries["charge_efficiency"].values - discharge / batteries["discharge_efficiency"].values
    assert stored == pytest.approx(batteries["initial_mwh"].values + gained.cumsum(axis=0), abs=1e-5)
    assert (stored >= -1e-6).all() and (stored <= batteries["capacity_mwh"].values + 1e-6).all()

    buses = np.array(tables["buses"]["id"].unique().tolist())
    demand, unserved, surplus = (wide("buses", name, buses) for name in ("demand_mw", "unserved_mw", "surplus_mw"))

    def at(column):
        return (column.to_numpy()[:, None] == buses).astype(float)

    injection = mw @ at(units["bus"]) + (discharge - charge) @ at(batteries["bus"]) - demand + unserved - surplus
    injection += wide("renewables", "used_mw", farms["id"]) @ at(farms["bus"])
    assert injection.sum(axis=1) == pytest.approx(0, abs=1e-4)
    incidence = at(lines["from_bus"]) - at(lines["to_bus"])
    weighted = incidence / lines["reactance_pu"].to_numpy()[:, None]
    flows = injection @ np.linalg.pinv(incidence.T @ weighted) @ weighted.T
    assert wide("lines", "flow_mw", lines["id"]) == pytest.approx(flows, abs=1e-4)

    outside = np.maximum(0, np.maximum(low - mw, mw - high)).sum()
    for name, level in (("charge", charge), ("discharge", discharge)):
        least, most = (wide("storage", f"{name}_{end}_mw", batteries["id"]) for end in ("low", "high"))
        outside += np.maximum(0, np.maximum(least - level, level - most)).sum()
    overload = np.maximum(0, abs(flows) - lines["limit_mw"].to_numpy()).sum()
    running = on @ unit["no_load_cost"] + mw @ unit["marginal_cost"]
    running += starts @ unit["startup_cost"] + stops @ unit["shutdown_cost"]
    running += charge @ batteries["charge_cost"].values + discharge @ batteries["discharge_cost"].values
    return running.sum() + 100 * outside + 1000 * surplus.sum() + 5000 * overload + 10_000 * unserved.sum()


@pytest.mark.parametrize(
    ("case", "policies", "options"),
    [
        ("four-bus", ["deterministic", "box", "hindsight", MERIT], {"days": 4, "wind": "corners", "samples": 3}),
        ("rts24", [MERIT], {"days": 2}),
        *(
            pytest.param(
                "rts24",
                ["deterministic", "box", "hindsight"],
                {"days": 7, "width": width, "wind": wind, "gap": 1e-3, "jobs": 2},
                marks=pytest.mark.slow,
            )
            for width in (0.3, 0.6)
            for wind in ("corners", "uniform")
        ),
    ],
)
def test_costs_and_physics_recomputed_from_the_export_agree(case, policies, options):
    run = gridclock.compare(case, policies, **options)
    gridclock.export(run, "csv")
    tables, inputs = read("csv"), read(run.folder / "case")
    del tables["statistics"]
    assert len(tables["summary"]) == len(policies) * options.get("samples", 1)
    for total in tables["summary"].itertuples():
        own = {
            name: rows[(rows["policy"] == total.policy) & (rows["sample"] == total.sample)]
            for name, rows in tables.items()
        }
        assert check_day_by_day(inputs, own) == pytest.approx(total.net_cost, rel=1e-6)
        assert own["violations"]["cost"].sum() == pytest.approx(total.penalty_cost)


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    case = gridclock.load_case("four-bus")
    system = replace(case.system, generators=replace(case.system.generators, ids=IDS))
    case = replace(case, name="[bold]x[/]", system=system)
    return gridclock.run(case, f"{MERIT}:bias_mw=200", samples=2, out=tmp_path_factory.mktemp("awkward"))


def test_csv_keeps_every_digit_and_leaves_a_missing_price_empty(awkward):
    gridclock.export(awkward, "csv")
    lines = csv.DictReader(Path("csv/lines.csv").read_text().splitlines())
    assert [float(row["flow_mw"]) for row in lines] == awkward.table("lines")["flow_mw"].tolist()
    assert {row["price"] for row in csv.DictReader(Path("csv/buses.csv").read_text().splitlines())} == {""}
    assert Path("csv/customers.csv").read_text() == "policy,sample,day,hour,id,won,bid,mw,unserved_mw\n"


def test_ids_stay_text_in_csv(awkward):
    gridclock.export(awkward, "csv")
    assert read("csv")["generators"]["id"].tolist()[:4] == ["<b>G1</b>", "[red]", "'=1+1", "'@SUM(A1)"]
    assert "'=1+1" in set(read(awkward.folder)["violations"]["id"])


def test_ids_stay_text_in_a_workbook(awkward):
    (path,) = gridclock.export(awkward, "out", format="xlsx")
    cells = [row[4] for row in load_workbook(path)["generators"]["A2:E5"]]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in IDS]


def test_ids_stay_text_in_the_terminal(awkward, cli):
    shown = cli("plan", awkward.folder / "case", "-p", MERIT).out
    assert all(name in shown for name in (*IDS, "[bold]x[/]"))
    assert "[bold]x[/]" in cli("report", awkward.folder).out
    assert "'[/red]\\x1b[2J'" in cli("plan", "two-hours", "-p", "[/red]\x1b[2J").err


def test_a_long_table_goes_on_in_further_sheets(awkward, monkeypatch):
    monkeypatch.setattr(export, "SHEET_ROWS", 12)
    gridclock.export(awkward, "book.xlsx", table=["generators", "customers"])
    sheets = pd.read_excel("book.xlsx", sheet_name=None)
    assert {name: len(rows) for name, rows in sheets.items()} == {"generators": 12, "generators 2": 12, "customers": 0}
    assert pd.concat(sheets.values())["mw"].tolist() == pytest.approx(awkward.table("generators")["mw"].tolist())


def test_a_workbook_that_would_be_too_large_is_refused(awkward, monkeypatch):
    monkeypatch.setattr(export, "WORKBOOK_ROWS", 20)
    with pytest.raises(gridclock.InputError, match="at most 20 rows"):
        gridclock.export(awkward, "book.xlsx")
    assert not list(Path().iterdir())
    gridclock.export(awkward, "book.xlsx", table=["generators"], sample=2)
    assert set(pd.read_excel("book.xlsx")["sample"]) == {2}


def test_nothing_is_overwritten(awkward):
    Path("costs.csv").write_text("mine")
    with pytest.raises(gridclock.InputError, match=r"costs\.csv already exists"):
        gridclock.export(awkward, ".")
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]
