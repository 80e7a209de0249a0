"""Storage units, as batteries whose limits and costs are the same in every hour."""

from scenarios.arrays import Floats
from scenarios.io.importers.drafting.draft import Draft
from scenarios.io.importers.drafting.horizon import varies
from scenarios.io.importers.unitcommitment_jl.reader import Reader
from scenarios.io.importers.unitcommitment_jl.records import StorageUnit


def add_storage(draft: Draft, reader: Reader, name: str, unit: StorageUnit) -> None:
    def mean(what: str, values: Floats, measure: str) -> float:
        value = float(values.mean() if varies(values) else values[0])
        text = f"The {what} of storage units is held at its mean; it is wrong by up to"
        draft.note_size(text, name, abs(values - value).max(), measure)
        return value

    def price(what: str, series: list[float]) -> float:
        value = mean(what, reader.hourly_price(series), "$/MWh")
        draft.note_size(f"A negative {what} of storage units is left out", name, min(value, 0), "$/MWh")
        return max(value, 0.0)

    min_mwh = mean("minimum level", reader.hourly(unit.min_mwh), "MWh")
    capacity_mwh = mean("maximum level", reader.hourly(unit.max_mwh), "MWh")
    initial_mwh = min(max(unit.initial_mwh, min_mwh), capacity_mwh)
    final_mwh = min(max(unit.last_min_mwh or 0.0, unit.min_mwh[-1]), capacity_mwh)
    draft.add(
        "storage",
        name,
        bus=unit.bus,
        charge_mw=mean("maximum charge rate", reader.hourly(unit.charge_mw), "MW"),
        discharge_mw=mean("maximum discharge rate", reader.hourly(unit.discharge_mw), "MW"),
        min_mwh=min_mwh,
        capacity_mwh=capacity_mwh,
        initial_mwh=initial_mwh,
        final_mwh=final_mwh if final_mwh > min_mwh else 0.0,
        charge_efficiency=mean("charge efficiency", reader.hourly(unit.charge_efficiency), "per unit"),
        discharge_efficiency=mean("discharge efficiency", reader.hourly(unit.discharge_efficiency), "per unit"),
        charge_cost=price("charge cost", unit.charge_cost),
        discharge_cost=price("discharge cost", unit.discharge_cost),
    )
    differences = {
        "The initial level is beyond the limits, and was moved by": (abs(initial_mwh - unit.initial_mwh), "MWh"),
        "The loss factor of storage units is left out; it is up to": (100 * max(unit.loss), "% a step"),
        "The minimum charge rate of storage units is left out": (max(unit.min_charge_mw), "MW"),
        "The minimum discharge rate of storage units is left out": (max(unit.min_discharge_mw), "MW"),
        "The last period's maximum level is left out, so storage units may end higher by": (
            max(capacity_mwh - unit.last_max_mwh, 0),
            "MWh",
        ),
    }
    for text, (size, measure) in differences.items():
        draft.note_size(text, name, size, measure)
