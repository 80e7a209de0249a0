"""The reserve products of an RTS-GMLC folder, as one requirement of spinning reserve and a limit for each unit."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from scenarios.arrays import Bools, Floats
from scenarios.io.importers.rts_gmlc.pointers import ACTUAL, FORECAST, REQUIREMENT, STAGES, Pointers
from scenarios.io.importers.rts_gmlc.source import BLANK, Source, names_in
from scenarios.io.importers.shared import note, sized
from scenarios.io.tables.names import Index, label_key, name_key
from scenarios.io.tabulate import hourly_table

DEFAULT_TIMEFRAME_S = 600.0
"""Egret's, for every product of spinning reserve."""


def spinning_products(source: Source) -> dict[str, str | None]:
    """The area of each product named Spin_Up_R<area>, and None for Spin_Up, which is the whole system's."""
    areas = Index(list(dict.fromkeys(source.bus["Area"])))
    products: dict[str, str | None] = {}
    for name in _all_products(source):
        match = re.fullmatch(r"(?i)Spin_Up(?:_R(.+))?", name)
        if match and match[1] is None:
            products[name] = None
        elif match and areas.find(match[1]) >= 0:
            products[name] = areas.labels[areas.find(match[1])]
    return products


def spinning_reserve(source: Source, pointers: Pointers, notes: list[str]) -> tuple[dict[str, pd.DataFrame], Floats]:
    """The table of the requirement, and for each row of gen.csv the most reserve, or NaN if none is required.

    What is held for an area counts for the system too, so the requirement is max(Spin_Up, Σ Spin_Up_R<area>).
    """
    areas = spinning_products(source)
    hourly_mw = {name: pointers.forecast_mw(REQUIREMENT, name, _fixed_mw(source, name, FORECAST)) for name in areas}
    _note_what_is_left_out(source, pointers, hourly_mw, notes)
    hourly_mw = {name: mw for name, mw in hourly_mw.items() if mw.any()}
    if not hourly_mw:
        notes.append("No Spin_Up product has a day-ahead requirement, so no spinning reserve is required.")
        return {}, np.full(len(source.gen), np.nan)
    system_mw = sum(mw for name, mw in hourly_mw.items() if areas[name] is None)
    areas_mw = sum(mw for name, mw in hourly_mw.items() if areas[name] is not None)
    required_mw = np.maximum(system_mw, areas_mw)
    note(
        notes,
        f"Spinning reserve is one requirement, of {required_mw.mean():,.4g} MW on average, which any eligible unit may "
        "meet for any area. It is made of these day-ahead products",
        (f"{name} ({mw.mean():,.4g} MW on average)" for name, mw in hourly_mw.items()),
    )
    limits_mw = [_most_reserve_mw(source, name, areas[name], notes) for name in hourly_mw]
    notes.append(
        "An eligible unit holds at most what it can ramp within the product's Timeframe, or within "
        f"{DEFAULT_TIMEFRAME_S / 60:g} minutes if reserves.csv gives none. Unlike in Egret, it holds none in "
        "its first and last hour on. Renewables hold no reserve."
    )
    most_mw = np.max(limits_mw, axis=0)
    barred = source.is_thermal & (most_mw == 0) & (source.gen["PMax MW"] > 0)
    note(
        notes,
        "These units may hold no reserve",
        sized(source.gen["GEN UID"][barred], source.gen["PMax MW"][barred], "MW"),
    )
    return {"reserve": hourly_table(required_mw[:, None], ["reserve_mw"])}, most_mw


def _all_products(source: Source) -> list[str]:
    """A pointer alone is enough to make a product."""
    pointers = source.timeseries_pointers
    pointed_at = pointers["Object"][[name_key(category) == "reserve" for category in pointers["Category"]]]
    first_spellings: dict[str, str] = {}
    for name in (*source.reserves["Reserve Product"], *pointed_at):
        first_spellings.setdefault(label_key(name), name)
    return list(first_spellings.values())


def _row(source: Source, product: str) -> int:
    """The position in reserves.csv, or −1."""
    return Index(list(source.reserves["Reserve Product"])).find(product)


def _fixed_mw(source: Source, product: str, stage: str) -> float:
    """The requirement in reserves.csv, unless Reserve_Products of simulation_objects.csv leaves its category out."""
    row, listed = _row(source, product), source.setting("Reserve_Products", stage)
    category = re.split("(?i)_R", product, maxsplit=1)[0]
    if row < 0 or (listed and not _among([category], names_in(listed[1]))[0]):
        return 0.0
    return float(source.reserves["Requirement (MW)"][row])


def _term(source: Source, product: str, column: str, default: Any) -> Any:
    row = _row(source, product)
    return default if row < 0 else source.reserves[column][row]


def _most_reserve_mw(source: Source, product: str, area: str | None, notes: list[str]) -> Floats:
    """[row of gen.csv]: ramp rate × time frame for the units that are eligible, and 0 for the others."""
    eligible = _of_eligible_kind(source, product, notes)
    if regions := names_in(_term(source, product, "Eligible Regions", BLANK)) or ([] if area is None else [area]):
        area_of_bus = dict(zip(source.bus["Bus ID"], source.bus["Area"], strict=True))
        eligible &= _among((area_of_bus[bus] for bus in source.gen["Bus ID"]), regions)
    minutes = np.nan_to_num(_term(source, product, "Timeframe (sec)", np.nan), nan=DEFAULT_TIMEFRAME_S) / 60
    ramp_mw = (minutes * source.gen["Ramp Rate MW/Min"]).round(9)
    return np.where(eligible, np.where(np.isnan(ramp_mw), np.inf, ramp_mw), 0.0)


def _of_eligible_kind(source: Source, product: str, notes: list[str]) -> Bools:
    """[row of gen.csv]: the thermal and storage units of a listed Category or Unit Type; by default, all thermal."""
    kinds = names_in(_term(source, product, "Eligible Device SubCategories", BLANK))
    listed = _among(source.gen["Category"], kinds) | _among(source.gen["Unit Type"], kinds)
    eligible = listed & (source.is_thermal | source.is_storage)
    if kinds and not eligible.any():
        notes.append(f"The eligible kinds of {product} name no unit's Category or Unit Type, and are not applied.")
    return eligible if eligible.any() else source.is_thermal


def _among(names: Iterable[str], choices: Iterable[str]) -> Bools:
    keys = set(map(label_key, choices))
    return np.array([label_key(name) in keys for name in names], bool)


def _note_what_is_left_out(
    source: Source, pointers: Pointers, spinning: Mapping[str, Floats], notes: list[str]
) -> None:
    def size(product: str, stage: str) -> str | None:
        fixed_mw = _fixed_mw(source, product, stage)
        return pointers.size(stage, REQUIREMENT, product) or (f"{fixed_mw:,.6g} MW" if fixed_mw else None)

    others = {name: [size(name, stage) for stage in STAGES] for name in _all_products(source) if name not in spinning}
    note(
        notes,
        "Reserve products other than Spin_Up, or of an unknown area, are left out",
        (f"{name} ({ahead or real})" for name, (ahead, real) in others.items() if ahead or real),
    )
    real_time = {}
    for name, forecast_mw in spinning.items():
        fixed_mw = _fixed_mw(source, name, ACTUAL)
        if series := pointers.size(ACTUAL, REQUIREMENT, name):
            real_time[name] = series
        elif (forecast_mw != fixed_mw).any():
            real_time[name] = f"{fixed_mw:,.6g} MW"
    note(
        notes,
        "The day-ahead requirement holds in real time too, in place of these real-time ones",
        (f"{name} ({size})" for name, size in real_time.items()),
    )
