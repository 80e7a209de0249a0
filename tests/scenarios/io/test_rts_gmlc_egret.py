"""Seeded random RTS-GMLC folders, beside Egret's parser. Skipped unless gridx-egret is installed."""

from datetime import datetime
from math import ceil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from scenarios.io import load_case
from tests.scenarios.io.test_matpower import hourly_cost

parser = pytest.importorskip("egret.parsers.rts_gmlc.parser")

START, END = datetime(2021, 3, 2), datetime(2021, 3, 4)
AREAS = {"a": "1", "b": "1", "c": "South side", "d": "South side"}
LINES = ("ab", "bc", "cd", "da")


def thermal_unit(generator, name):
    max_mw, points = int(generator.integers(80, 200)), int(generator.choice([2, 4, 14]))
    unit = {"GEN UID": name, "Unit Type": generator.choice(["CT", "STEAM", "Diesel"]), "PMax MW": max_mw}
    unit |= {"PMin MW": int(generator.integers(10, 30)), "Ramp Rate MW/Min": generator.choice([0.8, 2, 5])}
    unit |= {"Min Up Time Hr": generator.choice([1, 2.2, 4]), "Min Down Time Hr": generator.choice([1, 3])}
    unit |= {"Fuel Price $/MMBTU": generator.uniform(1, 6), "Non Fuel Start Cost $": generator.choice([np.nan, 70])}
    unit |= {f"Output_pct_{at}": share for at, share in enumerate(np.linspace(unit["PMin MW"] / max_mw, 1, points))}
    unit |= {"HR_avg_0": 12_000} | {f"HR_incr_{at}": 7000 + 300 * at for at in range(1, points)}
    for start, hours, heat in zip(
        ("Hot", "Warm", "Cold"), np.sort(generator.integers(1, 9, 3)), (20, 45, 90), strict=True
    ):
        unit |= {f"Start Time {start} Hr": hours, f"Start Heat {start} MBTU": heat}
    return unit | {"Start Heat Warm MBTU": generator.choice([np.nan, 45])}


def write_tables(folder, generator):
    units = [thermal_unit(generator, f"T{number}") for number in range(4)]
    for kind in ("WIND", "PV", "RTPV", "HYDRO", "ROR", "CSP"):
        units.append({"GEN UID": kind, "Unit Type": kind, "PMax MW": 30, "PMin MW": generator.choice([np.nan, 0, 2])})
    gen = pd.DataFrame(units).assign(Fuel="any", **dict.fromkeys(("MW Inj", "MVAR Inj", "QMin MVAR", "QMax MVAR"), 0))
    gen["Bus ID"] = [*AREAS, *generator.choice(list(AREAS), len(gen) - 4)]
    bus = {"Bus ID": list(AREAS), "Bus Name": list(AREAS), "Area": list(AREAS.values()), "Zone": 1, "BaseKV": 230}
    bus |= {"Bus Type": ["Ref", "PQ", "PV", "PQ"], "MW Load": generator.integers(20, 70, 4) * [1, 1, 0, 1]}
    bus |= {"MW Shunt G": generator.choice([0, 3], 4), "MVAR Shunt B": 0, "MVAR Load": 0, "V Mag": 1, "V Angle": 0}
    branch = {"UID": LINES, "From Bus": [ends[0] for ends in LINES], "To Bus": [ends[1] for ends in LINES]}
    branch |= {"X": generator.uniform(0.05, 0.2, 4), "Tr Ratio": generator.choice([0, 1.03], 4), "R": 0, "B": 0}
    branch |= {"Cont Rating": generator.choice([0, 60, 90], 4), "LTE Rating": 0, "STE Rating": 0}
    tables = {
        "gen": gen,
        "bus": bus,
        "branch": branch,
        "dc_branch": {"UID": ["DC"], "From Bus": "a", "To Bus": "c", "MW Load": generator.integers(5, 30)},
        "reserves": {"Reserve Product": ["Spin_Up_R1", "Spin_Up"], "Requirement (MW)": generator.integers(0, 15, 2)},
    }
    if generator.random() < 0.7:
        hours = generator.choice([-6, 1, 5], len(gen))
        rows = [hours, np.where(hours > 0, gen["PMin MW"].fillna(0) + 5, 0)][: generator.integers(1, 3)]
        tables["initial_status"] = pd.DataFrame(rows, columns=gen["GEN UID"])
    for name, table in tables.items():
        pd.DataFrame(table).to_csv(folder / f"{name}.csv", index=False)


def write_series(path, name, mw, periods, generator):
    """Rows in any order, in either layout, from the first day or from the day before."""
    days = pd.DataFrame({"Year": 2021, "Month": 3, "Day": [1, 2, 3]})
    table = days.join(pd.DataFrame(mw.reshape(3, periods), columns=range(1, periods + 1)))[generator.integers(2) :]
    if generator.random() < 0.5:
        table = table.melt(list(days), var_name="Period", value_name=name)
    table.sample(frac=1, random_state=generator).to_csv(path, index=False)


def random_folder(folder, seed):
    generator = np.random.default_rng(seed)
    write_tables(folder, generator)
    periods = {"DAY_AHEAD": 24, "REAL_TIME": int(generator.choice([24, 96]))}
    products = generator.choice(['"(Spin_Up, Reg_Up)"', "Reg_Up"])
    (folder / "simulation_objects.csv").write_text(
        f"Simulation_Parameters,DAY_AHEAD,REAL_TIME\nPeriod_Resolution,3600,{86_400 // periods['REAL_TIME']}\n"
        "Date_From,3/2/21,3/2/21\nDate_To,3/3/21,3/3/21\nLook_Ahead_Periods_per_Step,0,0\nLook_Ahead_Resolution,3600,300\n"
        f"Reserve_Products,{products},Spin_Up\n"
    )
    optional = [
        ("Area", "South side", "MW Load", 30, 80),
        ("Reserve", "Spin_Up_R1", "Requirement", 0, 9),
        ("Reserve", "Spin_Up_RSouth side", "Requirement", 0, 9),
        ("Generator", "T1", "PMax MW", 50, 80),
        *(("Generator", name, "PMax MW", 10, 35) for name in ("WIND", "PV", "RTPV", "HYDRO", "CSP")),
        *(("Generator", name, "PMin MW", 0, 10) for name in ("WIND", "RTPV", "ROR")),
    ]
    rows = ["Simulation,Category,Object,Parameter,Data File"]
    for category, name, parameter, low, high in [
        ("Area", "1", "MW Load", 90, 220),
        *(series for series in optional if generator.random() < 0.6),
    ]:
        for stage, count in periods.items():
            file = f"series{len(rows)}.csv"
            write_series(folder / file, name, generator.uniform(low, high, 3 * count).round(2), count, generator)
            rows.append(f"{stage},{category},{name},{parameter},{file}")
    (folder / "timeseries_pointers.csv").write_text("\n".join(rows))
    return folder


def hourly(value):
    """One of Egret's values, fixed or a series, as 48 hourly means."""
    return np.reshape(value["values"], (48, -1)).mean(axis=1) if isinstance(value, dict) else np.full(48, value)


@pytest.fixture(scope="module", params=range(20))
def both(request, tmp_path_factory):
    """Our case, and Egret's day-ahead and real-time models."""
    folder = random_folder(tmp_path_factory.mktemp("rts"), request.param)
    models = [parser.create_model_data_dict(str(folder), START, END, stage) for stage in ("DAY_AHEAD", "REAL_TIME")]
    return load_case(folder), *models


def test_demand_and_renewables(both):
    case, ahead, real = both
    system, farms = case.system, case.system.renewables
    recorded_mw = case.forecast_mw if case.actual_mw is None else case.actual_mw
    for model, demand_mw, farm_mw in (
        (ahead, case.demand_mw, case.forecast_mw),
        (real, case.actual_demand_mw, recorded_mw),
    ):
        elements = model["elements"]
        for at, bus in enumerate(system.network.bus_ids):
            theirs = hourly(elements["load"].get(bus, {}).get("p_load", 0)) + elements["shunt"].get(bus, {}).get(
                "gs", 0
            )
            assert_allclose(demand_mw[-48:, system.loads.bus == at].sum(axis=1), theirs)
        plants = {name: unit for name, unit in elements["generator"].items() if unit["generator_type"] == "renewable"}
        assert {name.removesuffix("-fixed") for name in farms.ids} == set(plants)
        for name, plant in plants.items():
            own = np.isin(farms.ids, [name, f"{name}-fixed"])
            assert {system.network.bus_ids[bus] for bus in farms.bus[own]} == {plant["bus"]}
            assert_allclose(farm_mw[-48:, own].sum(axis=1), hourly(plant["p_max"]))
            assert_allclose(farm_mw[-48:, own & ~farms.curtailable].sum(axis=1), hourly(plant.get("p_min", 0)))


def test_thermal_units(both):
    case, ahead, _ = both
    units = case.system.generators
    theirs = {
        name: unit for name, unit in ahead["elements"]["generator"].items() if unit["generator_type"] == "thermal"
    }
    assert units.ids == tuple(theirs)
    for at, unit in enumerate(theirs.values()):
        available_mw = units.max_mw[at] if case.available_mw is None else case.available_mw[-48:, at]
        assert_allclose(hourly(unit["p_max"]), available_mw)
        for field, key in {
            "min_mw": "p_min",
            "ramp_up_mw": "ramp_up_60min",
            "ramp_down_mw": "ramp_down_60min",
            "startup_ramp_mw": "startup_capacity",
            "shutdown_ramp_mw": "shutdown_capacity",
            "initial_mw": "initial_p_output",
            "min_down_h": "min_down_time",
        }.items():
            assert getattr(units, field)[at] == pytest.approx(unit[key]), field
        assert units.min_up_h[at] == ceil(unit["min_up_time"])
        assert units.initial_on[at] == (unit["initial_status"] > 0)
        free_to_stop = units.initial_hours[at] == np.inf and unit["initial_status"] > unit["min_up_time"]
        assert free_to_stop or units.initial_hours[at] == abs(unit["initial_status"])
        for mw, fuel_mmbtu in unit["p_fuel"]["values"]:  # Egret rounds fuel to 0.01 MMBTU.
            assert hourly_cost(units, at, mw) / unit["fuel_cost"] == pytest.approx(fuel_mmbtu, abs=0.00501)
        for off_h in range(units.min_down_h[at], 12):
            heat = [heat for after_h, heat in unit["startup_fuel"] if after_h <= off_h][-1]
            ours = [units.startup_cost[at], *(cost for after_h, cost in units.startup_tiers[at] if after_h <= off_h)]
            assert ours[-1] == pytest.approx(heat * unit["fuel_cost"] + unit.get("non_fuel_startup_cost", 0))


def test_network_and_reserve(both):
    case, ahead, _ = both
    network, link, elements = case.system.network, case.system.transfers, ahead["elements"]
    lines = [elements["branch"][name] for name in network.line_ids]
    assert_allclose(network.reactance_pu, [line["reactance"] * line.get("transformer_tap_ratio", 1) for line in lines])
    assert network.limit_mw.tolist() == [line["rating_long_term"] or np.inf for line in lines]
    assert -link.min_mw[0] == link.max_mw[0] == elements["dc_branch"]["DC"]["rating_long_term"]
    system_mw, *areas_mw = (
        hourly(owner.get("spinning_reserve_requirement", 0)) for owner in (ahead["system"], *elements["area"].values())
    )
    assert_allclose(np.resize(case.reserve_mw[-48:], 48), np.maximum(system_mw, sum(areas_mw)))
