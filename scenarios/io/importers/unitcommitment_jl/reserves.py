"""Reserve products, as one requirement of spinning reserve."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from scenarios.arrays import Floats
from scenarios.io.importers.drafting.draft import Draft
from scenarios.io.importers.unitcommitment_jl.reader import Reader
from scenarios.io.importers.unitcommitment_jl.records import OldReserves, Reserve, Thermal

HARD_OVER_BALANCE = 10
"""A requirement that must be met costs this many times unserved energy to miss, so that load is shed first."""


@dataclass(frozen=True)
class Requirement:
    """The units that may hold reserve, and the price of each MWh that is missing, if any is required."""

    holders: set[str]
    penalty: float | None = None


def add_reserve(draft: Draft, reader: Reader, units: Mapping[str, Thermal], balance_penalty: float) -> Requirement:
    entries = reader.entries("Reserves")
    if entries and not any(isinstance(entry, dict) for entry in entries.values()):
        products, eligible = _old_product(draft, reader, units)
    else:
        products = reader.section(Reserve, "Reserves")
        for name, unit in units.items():
            for wanted in unit.reserves:
                reader.require_known(wanted, entries, "Reserves", "Generators", name, "Reserve eligibility")
        eligible = {each: {name for name, unit in units.items() if each in unit.reserves} for each in products}
    spinning = {}
    for name, product in products.items():
        if product.parent is not None:
            reader.require_known(product.parent, entries, "Reserves", "Reserves", name, "Parent")
        if product.type != "spinning":
            draft.note_size("Reserves that are not spinning were left out", name, max(product.amount_mw), "MW")
        elif any(product.amount_mw) and any(product.penalty):
            spinning[name] = product
    if not spinning:
        return Requirement(set(units))
    draft.series["reserve"]["reserve_mw"] = _total_mw(reader, products, spinning)
    holders = set().union(*(eligible[name] for name in spinning))
    hard_price = HARD_OVER_BALANCE * balance_penalty
    prices = np.array([reader.hourly_price(product.penalty) for product in spinning.values()])
    if (prices < 0).any():
        draft.notes.append(f"Reserve that must be met can be missed here, at {hard_price:,g} $/MWh.")
    prices[prices < 0] = hard_price
    if prices.min() < prices.max() or any(eligible[name] != holders for name in spinning):
        for name, product in spinning.items():
            text = f"Spinning reserves became one, held by all their units, with a penalty of {prices.max():,g} $/MWh"
            draft.note_size(text, name, max(product.amount_mw), "MW")
    return Requirement(holders, float(prices.max()))


def _old_product(
    draft: Draft, reader: Reader, units: Mapping[str, Thermal]
) -> tuple[dict[str, Reserve], dict[str, set[str]]]:
    """The one product of versions 0.1 and 0.2, and its units."""
    old = reader.record(OldReserves, reader.entries("Reserves"), "Reserves") or OldReserves()
    product = Reserve.model_construct(
        type="spinning", amount_mw=old.amount_mw, penalty=reader.parameters.reserve_penalty
    )
    holders = {name for name, unit in units.items() if any(unit.provides_reserve)}
    for name in sorted(holders):
        text = "A unit may hold reserve in all hours or in none. These may, in hours in which they could not"
        draft.note_size(text, name, (reader.hourly(units[name].provides_reserve) < 1).sum(), "h")
    return {"Spinning": product}, {"Spinning": holders}


def _total_mw(reader: Reader, products: Mapping[str, Reserve], spinning: Mapping[str, Reserve]) -> Floats:
    """What is held for a product also counts for its parent, so a parent needs only what its children leave."""

    def needed_mw(parent: str | None) -> Floats:
        children = [name for name, product in products.items() if product.parent == parent]
        own_mw = reader.hourly(spinning[parent].amount_mw if parent and parent in spinning else [0.0])
        return np.maximum(own_mw, sum(map(needed_mw, children)))

    for name in products:
        ancestors = [name]
        while (parent := products[ancestors[-1]].parent or "") in products and parent not in ancestors:
            ancestors.append(parent)
        if parent == name:
            reader.refuse("the parents form a circle", "Reserves", name, "Parent")
    return needed_mw(None)
