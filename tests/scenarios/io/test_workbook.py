"""A case as one Excel workbook."""

from datetime import datetime

import openpyxl
import pytest

from scenarios.io import case_hash, load_case, write_case
from tests.scenarios.io.samples import FORMAT_1, copy_case, refusal


def save(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def units(max_mw=100):
    return [
        ["Our fleet"],
        [],
        [None, "ID", "Bus", "Max (MW)", "Marginal cost", "Must run"],
        [None, 1, 7.0, max_mw, "12,5", True],
    ]


def test_a_workbook_as_people_type_it(tmp_path):
    path = save(
        tmp_path / "mine.xlsx",
        Case=[["Settings"], ["Day hours", 2], ["width", 0.1, 0.2], ["penalties.surplus", "700"]],
        Generators=units(),
        Loads=[["id", "bus"], ["town", "7"]],
        Demand=[["Time", "town"], [datetime(2021, 1, 2), 5], [], [datetime(2021, 1, 2, 0, 59, 59, 999000), 6.5]],
    )
    case = load_case(path)
    generators = case.system.generators
    assert (generators.ids, generators.marginal_cost[0], generators.must_run[0]) == (("1",), 12.5, True)
    assert (case.name, case.system.network.bus_ids, case.first_hour) == ("mine", ("7",), datetime(2021, 1, 2))
    assert case.demand_mw.tolist() == [[5], [6.5]]
    assert (case.uncertainty.width, case.system.penalties.surplus) == ((0.1, 0.2), 700)


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"generators": units("=50*2")}, "sheet generators, row 4, cell D4: the formula has no saved value"),
        ({"generators": units("#DIV/0!")}, "b.xlsx, sheet generators, row 4 (1), column max_mw: '#DIV/0!' is not"),
        ({"generators": units(datetime(2021, 5, 1))}, "column max_mw: '2021-05-01 00:00:00' is not a number"),
        ({"generator": units()}, "unknown sheet 'generator'; did you mean 'generators'?"),
        ({"generators": units(), "case": [["widht", 0.1]]}, "b.xlsx, sheet case: unknown key 'widht'; did you mean"),
    ],
)
def test_faults_name_the_sheet(sheets, message, tmp_path):
    assert message in refusal(save(tmp_path / "b.xlsx", **sheets))


def test_advice_names_the_sheet_of_settings_and_can_be_followed(tmp_path):
    stamps = ["2021-03-28 00:00", "2021-03-28 01:00", "2021-03-28 03:00"]
    sheets = {
        "generators": units(),
        "loads": [["id", "bus"], ["town", 7]],
        "demand": [["time", "town"], *([stamp, 5] for stamp in stamps)],
    }
    message = refusal(save(tmp_path / "a.xlsx", **sheets))
    assert 'set a zone on the sheet case, as in [files] time_zone = "Europe/Berlin"' in message
    zone = ["[files] time_zone", "Europe/Berlin"]
    assert "day_hours on the sheet case" in refusal(save(tmp_path / "b.xlsx", case=[zone], **sheets))
    assert len(load_case(save(tmp_path / "c.xlsx", case=[zone, ["day_hours", 3]], **sheets)).demand_mw) == 3


def test_an_id_like_a_formula_stays_text(tmp_path):
    write_case(load_case(FORMAT_1), tmp_path / "b.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "b.xlsx")["generators"]
    assert (sheet["A3"].value, sheet["A3"].data_type) == ("=1+1", "s")
    assert (sheet["D3"].value, sheet["D3"].data_type) == (80, "n")


def test_one_table_of_a_folder_may_be_a_workbook(tmp_path):
    folder = copy_case(tmp_path, reserve=None)
    book = openpyxl.Workbook()
    for row in [["reserve_mw", "hour"], [10, 1], [12.5, 2]]:
        book.active.append(row)
    book.create_sheet("Read me", 0).append(["From the control room"])
    book.save(folder / "reserve.xlsx")
    assert case_hash(load_case(folder)) == case_hash(load_case(FORMAT_1))
