"""The forms of an RTS-GMLC folder that Prescient's documentation allows, checked by hand."""

import shutil
from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose

from scenarios.io import case_hash, load_case
from tests.scenarios.io.samples import FOREIGN, edit, refusal, rts_folder
from tests.scenarios.io.test_matpower import hourly_cost

GEN = (
    "GEN UID,Bus ID,Unit Type,Category,PMax MW,PMin MW,Ramp Rate MW/Min,Fuel Price $/MMBTU,"
    "Output_pct_0,Output_pct_1,HR_avg_0,HR_incr_1\n"
    "Coal,N,STEAM,Coal,100,10,2,1,0.1,1,10000,10000\n"
    "Gas,S,CT,Gas CT,100,10,3,5,0.1,1,10000,10000\n"
    "Farm,S,HYDRO,Hydro,40,0,,,,,,\n"
)


class Folder:
    """Two buses in two areas, with 50 MW of demand in the first on 1 and 2 March 2021."""

    def __init__(self, tmp_path):
        self.path = shutil.copytree(FOREIGN / "rts-day-per-row", tmp_path / "rts")
        self.write(gen=GEN, bus="Bus ID,Area,MW Load\nN,Z,1\nS,Y,0\n")

    def write(self, **tables):
        for name, text in tables.items():
            (self.path / f"{name}.csv").write_text(text)

    def point(self, pointer, mw, periods=24, first_day=1, day_rows=False):
        """Add a series. A single value lasts two days."""
        mw, file = np.full(2 * periods, mw) if np.ndim(mw) == 0 else mw, f"series{len(list(self.path.iterdir()))}"
        header = f"Period,{pointer.split(',')[2]}"
        rows = [f"{first_day + step // periods},{step % periods + 1},{value}" for step, value in enumerate(mw)]
        if day_rows:
            header, cells = ",".join(map(str, range(1, periods + 1))), [*map(str, mw), *[""] * (-len(mw) % periods)]
            rows = [f"{first_day + day},{','.join(row)}" for day, row in enumerate(np.reshape(cells, (-1, periods)))]
        self.write(**{file: f"Year,Month,Day,{header}\n" + "".join(f"2021,3,{row}\n" for row in reversed(rows))})
        with (self.path / "timeseries_pointers.csv").open("a") as pointers:
            pointers.write(f"{pointer},{file}.csv\n")
        return self.path / f"{file}.csv"

    def settings(self, *rows):
        self.write(simulation_objects="Simulation_Parameters,DAY_AHEAD,REAL_TIME\n" + "\n".join(rows))

    def load(self):
        notes = []
        case = load_case(self.path, notes)
        self.notes = "\n".join(notes)
        return case


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)


@pytest.mark.parametrize("day_rows", [False, True])
@pytest.mark.parametrize("periods", [8, 24, 32, 288])
def test_any_resolution_in_either_layout_with_a_look_ahead(periods, day_rows, folder):
    mw = np.arange(2 * periods + 2) + 10.0
    folder.settings(f"Period_Resolution,3600,{86_400 // periods}")
    folder.point("REAL_TIME,Area,Z,MW Load", mw, periods, day_rows=day_rows)
    by_minute = np.repeat(mw[:-2], 1440 // periods)
    assert_allclose(folder.load().actual_demand_mw[:, 0], by_minute.reshape(48, 60).mean(axis=1))
    assert "2 period(s) outside whole days are left out" in folder.notes


def test_files_that_span_different_days(folder):
    folder.point("DAY_AHEAD,Area,Z,MW Load", np.arange(120))
    folder.point("DAY_AHEAD,Generator,Farm,PMax MW", np.arange(72) / 2, first_day=2)
    folder.point("REAL_TIME,Area,Z,MW Load", np.arange(72) + 0.5)
    case = folder.load()
    assert case.first_hour == datetime(2021, 3, 2)
    assert_allclose(case.demand_mw[:, 0], np.arange(24, 96))
    assert_allclose(case.forecast_mw[:, 0], np.arange(72) / 2)
    assert_allclose(case.actual_demand_mw[:, 0], np.arange(24, 72) + 0.5)
    assert "lack are left out (2): DAY_AHEAD Z (2 days), REAL_TIME Z (1 days)." in folder.notes
    assert "are not read (1): DAY_AHEAD MW Load of Z." in folder.notes
    assert case.uncertainty.coverage is None and "2 recorded day(s) are too few" in folder.notes


def test_one_day_is_not_repeated_beside_longer_series(folder):
    folder.point("REAL_TIME,Area,Z,MW Load", np.ones(24))
    assert len(folder.load().demand_mw) == 24


def test_series_that_cannot_be_placed(folder):
    file = folder.point("REAL_TIME,Area,Z,MW Load", 7, first_day=5, day_rows=True)
    assert "no day in common: DAY_AHEAD MW Load of 'Z' ends before 2021-03-05" in refusal(folder.path)
    edit(file, "2021,3,5,7,7", "2021,3,5,7,")
    assert "row 3, column 2: the cell is empty" in refusal(folder.path)
    folder.settings("Period_Resolution,3600,7000")
    assert "row 2, column REAL_TIME: '7000' is not a number of seconds that divides a day" in refusal(folder.path)


def test_periods_headed_as_a_spreadsheet_writes_them(folder):
    edit(folder.path / "load.csv", "Day,1,2,", "Day,1.0,2.0,")
    assert folder.load().demand_mw.tolist() == [[50]] * 48
    edit(folder.path / "load.csv", ",24\n", ",0\n")
    assert "needs just the columns 1 to 24; missing or too many: 0, 24" in refusal(folder.path)


def test_time_stamps_in_place_of_periods(folder):
    folder.write(load="time,Z\n" + "".join(f"2021-03-02 {hour:02}:00,{hour}\n" for hour in range(24)))
    case = folder.load()
    assert (case.first_hour, case.demand_mw[:, 0].tolist()) == (datetime(2021, 3, 2), list(range(24)))


def test_what_has_no_series_keeps_its_tables_value(folder):
    folder.write(bus="Bus ID,Area,MW Load,MW Shunt G\nN,Z,1,0\nS,Y,7,2\n")
    folder.point("REAL_TIME,Area,Z,MW Load", -5)
    case = folder.load()
    assert case.system.loads.ids == ("LN", "LS", "SS")
    assert (case.demand_mw.tolist(), case.actual_demand_mw.tolist()) == ([[50, 7, 2]] * 48, [[-5, 7, 2]] * 48)
    assert case.forecast_mw.tolist() == [[40]] * 48


def test_one_bus_needs_no_branch_and_a_branch_no_rating(folder):
    folder.write(branch="UID,From Bus,To Bus,X,Cont Rating,Tr Ratio\nNS,N,S,0.1,,\n")
    assert folder.load().system.network.limit_mw.tolist() == [np.inf]
    folder.write(branch="UID,From Bus,To Bus,X\n", bus="Bus ID,Area,MW Load\nN,Z,1\n", gen=GEN.replace(",S,", ",N,"))
    assert folder.load().system.network.bus_ids == ("N",)


@pytest.mark.parametrize(
    ("least_mw", "farms"),
    [
        (0, {"Farm": (30, True)}),
        (30, {"Farm": (30, False)}),
        (35, {"Farm": (30, False)}),
        (12, {"Farm": (18, True), "Farm-fixed": (12, False)}),
    ],
)
def test_a_renewable_is_curtailable_to_its_pmin(least_mw, farms, folder):
    folder.point("DAY_AHEAD,Generator,Farm,PMax MW", 30)
    folder.point("DAY_AHEAD,Generator,Farm,PMin MW", least_mw)
    case = folder.load()
    found = case.system.renewables
    assert dict(zip(found.ids, zip(case.forecast_mw[0], found.curtailable, strict=True), strict=True)) == farms
    assert ("lowered to it, by up to (1): Farm (5 MW)." in folder.notes) == (least_mw == 35)


def test_thermal_limits_by_series(folder):
    edit(folder.path / "gen.csv", "Gas CT,100", "Gas CT,")
    folder.point("DAY_AHEAD,Generator,Gas,PMax MW", np.resize([80, 0, -1], 48))
    folder.point("REAL_TIME,Generator,Coal,PMax MW", 70)
    folder.point("DAY_AHEAD,Generator,Coal,PMin MW", np.resize([20, 26], 48))
    case = folder.load()
    units = case.system.generators
    assert case.available_mw[:3].tolist() == [[100, 80], [100, 0], [100, 0]]
    assert (units.max_mw.tolist(), units.min_mw.tolist()) == ([100, 80], [20, 10])
    assert "series differ from that by up to (1): Coal (6 MW)." in folder.notes
    assert "real-time series differs by up to (1): Coal (30 MW)." in folder.notes
    assert "the lowest are (1): DAY_AHEAD PMax MW of Gas (-1 MW)." in folder.notes


def test_a_fuel_curve_of_many_points_or_of_one(folder):
    points = range(20)
    header = ",".join(f"Output_pct_{at},HR_{'incr' if at else 'avg'}_{at}" for at in points)
    many = ",".join(f"{(at + 1) / 20},{1000 * (at + 1)}" for at in points)
    folder.write(
        gen=f"GEN UID,Bus ID,Unit Type,PMax MW,Fuel Price $/MMBTU,{header}\n"
        f"Many,N,CT,100,1,{many}\nOne,N,CT,100,2,1,9000{',,' * 19}\n"
    )
    units = folder.load().system.generators
    assert hourly_cost(units, 0, 100) == pytest.approx(5 * 210)
    assert hourly_cost(units, 1, 50) == pytest.approx(50 * 18)
    assert "gen.csv lacks these columns, which count as no limit and no cost (11): PMin MW," in folder.notes


def test_both_spellings_of_mmbtu(tmp_path):
    folder = rts_folder(tmp_path)
    published, gen = load_case(folder), folder / "SourceData" / "gen.csv"
    gen.write_text(gen.read_text().replace(" MBTU", " MMBTU").replace("$/MMBTU", "$/MBTU"))
    assert case_hash(load_case(folder)) == case_hash(published)
    assert published.system.generators.startup_cost[0] == 250


def test_initial_status_with_a_blank_row_and_an_unknown_unit(folder):
    folder.write(initial_status="Coal,Gas,Farm,Oil\n3,-2,1,1\n,,,\n")
    units = folder.load().system.generators
    assert (units.initial_mw.tolist(), units.initial_hours.tolist()) == ([10, 0], [3, 2])
    assert "name no unit of gen.csv, and are not read (1): Oil." in folder.notes
    folder.write(initial_status="Coal,Gas\n0,1\n")
    assert "initial_status.csv, row 2, column Coal: 0 is neither on nor off" in refusal(folder.path)


@pytest.mark.parametrize("kinds", ["Eligible Device SubCategories", "Eligible Gen Types"])
@pytest.mark.parametrize(
    ("rows", "required_mw", "most_mw"),
    [
        ("Spin_Up,8,,,", 8, [20, 30]),
        ("Spin_Up,8,300,,", 8, [10, 15]),
        ('Spin_Up,8,600,"(Z,Y)","(Gas CT,Wind)"', 8, [0, 30]),
        ("Spin_Up,8,600,,(STEAM)", 8, [20, 0]),
        ("Spin_Up,8,600,,(Nuclear)", 8, [20, 30]),
        ("Spin_Up,8,600,Y,", 8, [0, 30]),
        ("Spin_Up_RZ,8,,,", 8, [20, 0]),
        ("Spin_Up_RZ,8,60,,\nSpin_Up_RY,3,120,,", 11, [2, 6]),
        ("Spin_Up_RZ,8,,,\nSpin_Up,9,,,", 9, [20, 30]),
        ("Spin_Up_RX,8,,,\nReg_Up,9,,,", 0, [np.inf, np.inf]),
    ],
)
def test_reserve_products(rows, required_mw, most_mw, kinds, folder):
    folder.write(reserves=f"Reserve Product,Requirement (MW),Timeframe (sec),Eligible Regions,{kinds}\n{rows}\n")
    case = folder.load()
    assert set(case.reserve_mw) == {required_mw}
    assert case.system.generators.max_reserve_mw.tolist() == most_mw


def test_reserve_products_of_simulation_objects_switch_fixed_requirements_alone(folder):
    folder.write(reserves="Reserve Product,Requirement (MW)\nSpin_Up_RZ,8\nSpin_Up_RY,3\n")
    folder.settings('Reserve_Products,"(Reg_Up, Flex_Up)","(Reg_Up, Spin_Up)"')
    folder.point("DAY_AHEAD,Reserve,Spin_Up_RY,Requirement", 5, day_rows=True)
    folder.point("DAY_AHEAD,Reserve,Reg_Up,Requirement", 6).unlink()
    assert set(folder.load().reserve_mw) == {5}
    assert "real-time ones (2): Spin_Up_RZ (8 MW), Spin_Up_RY (3 MW)." in folder.notes
    assert "which cannot be read" in folder.notes


def test_storage_with_prescients_columns_and_reserve(folder):
    folder.write(
        gen=GEN + "Pond,N,Storage,Storage,25,0,5,,,,,\n",
        storage="GEN UID,Max Volume GWh,Initial Volume GWh,Min SoC,Charge Efficiency,Hourly Retention Rate\n"
        "Pond,0.1,0.05,0.2,0.8,0.99\n",
        reserves='Reserve Product,Requirement (MW),Eligible Device SubCategories\nSpin_Up,5,"(Storage,Coal)"\n',
    )
    storage = folder.load().system.storage
    assert (storage.min_mwh[0], storage.charge_efficiency[0], storage.max_reserve_mw[0]) == (20, 0.8, 25)
    assert "left out (1): Hourly Retention Rate of Pond (0.99)." in folder.notes
