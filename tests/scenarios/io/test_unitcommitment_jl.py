"""Instances of UnitCommitment.jl, written for these tests and solved by hand."""

import copy
import gzip
import json
import zipfile

import pytest

import gridclock
from scenarios.io import case_hash, import_case, load_case
from scenarios.io.importers import json_file
from tests.scenarios.io.samples import PGLIB_UC, refusal

MW, COST = "Production cost curve (MW)", "Production cost curve ($)"
OFF = {"Initial status (h)": -5, "Initial power (MW)": 0}
ON = {"Initial status (h)": 5, "Initial power (MW)": 30}
INSTANCE = {
    "Parameters": {"Version": "0.4", "Time horizon (h)": 2},
    "Buses": {"west": {"Load (MW)": 0}, "east": {"Load (MW)": [40, 70]}},
    "Generators": {
        "base": {"Bus": "west", "Type": "Thermal", MW: [20, 50, 80], COST: [400, 700, 1300], **ON},
        "peak": {"Bus": "east", "Type": "Thermal", MW: [0, 100], COST: [0, 9000], **OFF},
    },
}
"""base serves all: 600 + 1,100."""
LINE = {"Source bus": "west", "Target bus": "east"}
BATTERY = {"Bus": "east", "Maximum level (MWh)": 30, "Charge cost ($/MW)": 1, "Discharge cost ($/MW)": 2}
BATTERY |= {"Maximum charge rate (MW)": 10, "Maximum discharge rate (MW)": 10}
SPINNING = {"Type": "Spinning", "Amount (MW)": 30}


def merged(content, changes):
    for key, value in changes.items():
        both = isinstance(value, dict) and isinstance(content.get(key), dict)
        content[key] = merged(content[key], value) if both else value
    return content


def instance(tmp_path, changes=None):
    (path := tmp_path / "day.json").write_text(json.dumps(merged(copy.deepcopy(INSTANCE), changes or {})))
    return path


def unit(name, keys):
    return {"Generators": {name: keys}}


def profiled(keys):
    return unit("sun", {"Bus": "east", "Type": "Profiled", "Cost ($/MW)": 0, "Maximum power (MW)": [10, 20]} | keys)


BY_HAND = {
    "as it is": ({}, 1700),
    "a ramp": (unit("base", {"Ramp up limit (MW)": 10}), 600 + 700 + 20 * 90),
    "a minimum downtime that began before": (
        unit("base", {"Initial status (h)": -1, "Initial power (MW)": 0, "Minimum downtime (h)": 2}),
        40 * 90 + 1100,
    ),
    "a cold start": (unit("base", OFF | {"Startup delays (h)": [1, 5], "Startup costs ($)": [50, 300]}), 2000),
    "a hot start": (unit("base", OFF | {"Startup delays (h)": [1, 6], "Startup costs ($)": [50, 300]}), 1750),
    "a curve that is not convex": (unit("base", {COST: [400, 1000, 1300]}), 800 + 1400),
    "an hourly maximum": (unit("base", {MW: [20, 50, [80, 60]], COST: [400, 700, [1300, 900]]}), 600 + 900 + 900),
    "hourly costs": (unit("base", {COST: [[400, 800], [700, 1400], [1300, 2600]]}), 600 + 2200),
    "held off": (unit("base", {"Commitment status": [None, False]}), 600 + 70 * 90),
    "must run": (unit("peak", {"Must run?": True, COST: [25, 9025]}), 1750),
    "a line": (
        {"Transmission lines": {"l": LINE | {"Susceptance (S)": 9, "Normal flow limit (MW)": 50}}},
        600 + 700 + 20 * 90,
    ),
    "two branches of version 0.5, of which the first takes two thirds": (
        {"Parameters": {"Version": "0.5"}}
        | {
            "Branches": {
                "a": LINE | {"Reactance (p.u.)": 0.1, "Normal flow limit (MVA)": 40},
                "b": LINE | {"Reactance (p.u.)": 0.1, "Resistance (p.u.)": 0.1},
            }
        },
        600 + 900 + 10 * 90,
    ),
    "a free profile": (profiled({}), 500 + 700),
    "a profile with a cost": (profiled({"Cost ($/MW)": [15, 5]}), 600 + 700 + 20 * 5),
    "a price-sensitive load": (
        {"Price-sensitive loads": {"p": {"Bus": "east", "Revenue ($/MW)": 15, "Demand (MW)": 25}}},
        1700 + 10 * (10 - 15),
    ),
    "storage": ({"Storage units": {"s": BATTERY}}, 1700 + 10 * (10 + 1 + 2 - 20)),
    "reserve that one unit cannot hold, at a penalty": (
        {"Reserves": {"r": SPINNING | {"Amount (MW)": 70, "Shortfall penalty ($/MW)": 7}}}
        | unit("base", {"Reserve eligibility": ["r"]}),
        1700 + (30 + 60) * 7,
    ),
    "the reserve of version 0.2": (
        {"Parameters": {"Version": None, "Time horizon (h)": None, "Time (h)": 2}, "Reserves": {"Spinning (MW)": 30}}
        | {"Generators": {"base": {"Type": None}, "peak": {"Type": None, "Provides spinning reserves?": False}}},
        600 + 700 + 20 * 90,
    ),
    "a shortage at the file's penalty": (
        {"Parameters": {"Power balance penalty ($/MW)": 500}, "Buses": {"east": {"Load (MW)": [40, 190]}}},
        600 + 1300 + 9000 + 10 * 500,
    ),
    "no shedding that can be avoided, however cheap": ({"Parameters": {"Power balance penalty ($/MW)": 15}}, 1700),
    "half hours, whose costs are each paid in full": (
        {"Parameters": {"Time step (min)": 30}, "Buses": {"east": {"Load (MW)": [35, 45, 70, 70]}}},
        550 + 650 + 2 * 1100,
    ),
}


@pytest.mark.parametrize("name", BY_HAND)
def test_by_hand(name, tmp_path):
    changes, cost = BY_HAND[name]
    assert gridclock.plan(instance(tmp_path, changes), "deterministic", gap=0).objective == pytest.approx(cost)


def test_starts_and_stops_are_limited_by_the_ramps_too(tmp_path):
    ramps = {"Ramp up limit (MW)": 15, "Ramp down limit (MW)": 25, "Startup limit (MW)": 60, "Shutdown limit (MW)": 30}
    units = load_case(instance(tmp_path, unit("base", ramps))).system.generators
    assert (units.startup_ramp_mw[0], units.shutdown_ramp_mw[0]) == (35, 30)


def test_what_a_product_holds_counts_for_its_parent(tmp_path):
    products = {"fast": SPINNING | {"Parent": "all"}, "all": SPINNING | {"Amount (MW)": [20, 45]}, "own": SPINNING}
    assert load_case(instance(tmp_path, {"Reserves": products})).reserve_mw.tolist() == [60, 75]


def test_plain_gzipped_zipped_and_imported_are_one_case(tmp_path):
    plain = instance(tmp_path, profiled({}))
    (tmp_path / "day.json.gz").write_bytes(gzip.compress(plain.read_bytes()))
    with zipfile.ZipFile(tmp_path / "day.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(tmp_path / "day.json.gz", "folder/day.json.gz")
        archive.writestr("__MACOSX/folder/._day.json.gz", "")
    import_case(tmp_path / "day.zip", tmp_path / "case")
    cases = [load_case(tmp_path / name) for name in ("day.json", "day.json.gz", "day.zip", "case")]
    assert {(case.name, case_hash(case)) for case in cases} == {("day", case_hash(cases[0]))}


@pytest.mark.parametrize(
    ("changes", "cause", "size"),
    [
        ({"Contingencies": {"c1": {"Affected lines": ["l"]}}}, "Contingencies", "(1): c1"),
        ({"Interfaces": {"i": {"Net flow upper limit (MW)": 80}}}, "interfaces", "i (-inf to 80 MW)"),
        ({"Reserves": {"f": {"Type": "flexiramp", "Amount (MW)": 12}}}, "not spinning", "f (12 MW)"),
        ({"Reserves": {"r": SPINNING}}, "must be met", "10,000 $/MWh"),
        ({"Storage units": {"s": BATTERY | {"Loss factor": 0.03}}}, "loss factor", "s (3 % a step)"),
        ({"Storage units": {"s": BATTERY | {"Maximum charge rate (MW)": [8, 12]}}}, "its mean", "s (2 MW)"),
        ({"Storage units": {"s": BATTERY | {"Last period maximum level (MWh)": 25}}}, "end higher", "s (5 MWh)"),
        (unit("peak", {"Investment cost ($)": 5000}), "candidates", "peak (5,000 $)"),
        (unit("peak", {"Must run?": [True, False]}), "had to be on", "peak (1 h)"),
        (unit("base", OFF | {"Ramp up limit (MW)": 10}), "start in the first hour", "base (50 MW)"),
        (unit("base", {MW: [[20, 26], 50, 80]}), "minimum output that changes", "base (6 MW)"),
        (unit("base", {COST: [400, 1000, 1300]}), "convex", "base (300 $/h)"),
        (unit("base", {"Ramp up limit (MW/h)": 5}), "no version of the format", "Ramp up limit (MW/h) (1)"),
        (profiled({"Cost ($/MW)": 4, "Minimum power (MW)": [5, 10]}), "same for every plan", "sun (60 $)"),
    ],
)
def test_what_changes_the_numbers_is_noted_with_its_size(changes, cause, size, tmp_path):
    load_case(instance(tmp_path, changes), notes := [])
    assert [note for note in notes if cause in note and size in note]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Buses": {"east": {"Load (MW)": [1, 2, 3]}}}, "Buses > east > Load (MW): 3 values, but the horizon has 2"),
        ({"Buses": {"east": {"Load (MW)": [1, "x"]}}}, "Buses > east > Load (MW) > item 2: 'x' must be a number"),
        ({"Buses": {"east": {"Load (MW)": True}}}, "Buses > east > Load (MW): 'True' must be a number"),
        ({"Buses": {"east": 5}}, "Buses > east: must be an object"),
        ({"Generators": [1]}, "Generators: must be an object"),
        (unit("base", {"Bus": "wset"}), "Generators > base > Bus: 'wset' is not in Buses; did you mean 'west'?"),
        (unit("base", {"Type": "Nuclear"}), "Generators > base > Type: 'nuclear' must be thermal or profiled"),
        (unit("base", {"Initial status (h)": None, "Initial Status (h)": 1}), "is 'Initial Status (h)' meant to be"),
        (unit("base", {"Initial status (h)": -1}), "base > Initial power (MW): must be 0"),
        (profiled({"Type": None}), "Generators > sun > Type: missing"),
        (unit("base", {COST: [1, 2]}), "Production cost curve ($): 2 costs for 3 outputs"),
        (unit("base", {MW: [20, 10, 80]}), "the outputs may not fall"),
        (unit("base", {"Reserve eligibility": ["r"]}), "Reserve eligibility: 'r' is not in Reserves"),
        ({"Reserves": {"r": SPINNING | {"Parent": "r"}}}, "Reserves > r > Parent: the parents form a circle"),
        ({"Transmission lines": {"l": LINE}}, "Transmission lines > l: needs a Susceptance"),
        ({"Parameters": {"Version": "0.6"}}, "Parameters > Version: 0.6 is newer than 0.5"),
        ({"Parameters": {"Time horizon (min)": 120}}, "give one of 'Time horizon (h)' and 'Time horizon (min)'"),
        ({"Parameters": {"Time step (min)": 45}}, "Parameters > Time step (min): '45' must be"),
    ],
)
def test_faults(changes, message, tmp_path):
    assert message in refusal(instance(tmp_path, changes))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b'{"elements": {"bus": {}}, "system": {"baseMVA": 100}}', "this is an Egret file"),
        (gzip.compress(b'{"elements": {}, "system": {}}'), "this is an Egret file"),
        (gzip.compress(json.dumps(PGLIB_UC).encode()), "unpack this pglib-uc instance"),
        (gzip.compress(json.dumps(INSTANCE).encode())[:-20], "cannot be unpacked"),
        (b"PK\x03\x04 and no more", "cannot be unpacked"),
        (b'{"Is on": {}}', "nor one of UnitCommitment.jl"),
        (b'{"Buses": {"a": {}, "a": {}}}', "the key 'a' is given twice"),
    ],
    ids=range(7),
)
def test_other_files(data, message, tmp_path):
    (path := tmp_path / "file.json.gz").write_bytes(data)
    assert message in refusal(path)


def test_an_archive_of_scenarios_names_them(tmp_path):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for name in ("s1.json", "s2.json"):
            archive.write(instance(tmp_path), name)
    assert "unpack one of s1.json, s2.json" in refusal(tmp_path / "all.zip")


def test_the_limit_on_size_holds_for_what_is_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(json_file, "MOST_FILE_BYTES", 10_000)
    (path := tmp_path / "big.json.gz").write_bytes(gzip.compress(b" " * 10_001))
    assert "unpacked, it is above the limit" in refusal(path)
