"""The sections of an instance, with their keys and defaults in every version of the format."""

from math import inf
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    AliasChoices,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    model_validator,
)

LARGEST = 1e15
Number = Annotated[float, Field(strict=True, ge=-LARGEST, le=LARGEST)]
Amount = Annotated[float, Field(strict=True, ge=0, le=LARGEST)]
Limit = Annotated[float, Field(strict=True, ge=0)]
Share = Annotated[float, Field(strict=True, ge=0, le=1)]


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _one_or_every_step(values: list[Any], info: ValidationInfo) -> list[Any]:
    steps = (info.context or {}).get("steps", len(values))
    if len(values) not in (1, steps) or not values:
        raise ValueError(f"{len(values)} values, but the horizon has {steps} time steps")
    return values


_AS_SERIES = BeforeValidator(_listed)
_OF_HORIZON = AfterValidator(_one_or_every_step)
Numbers = Annotated[list[Number], _AS_SERIES, _OF_HORIZON]
"""A series: one value for all time steps, or one for each."""
Amounts = Annotated[list[Amount], _AS_SERIES, _OF_HORIZON]
Limits = Annotated[list[Limit], _AS_SERIES, _OF_HORIZON]
Shares = Annotated[list[Share], _AS_SERIES, _OF_HORIZON]
Flags = Annotated[list[bool], _AS_SERIES, _OF_HORIZON]
Statuses = Annotated[list[bool | None], _AS_SERIES, _OF_HORIZON]
_LOWER_CASE = BeforeValidator(lambda text: text.lower() if isinstance(text, str) else text)


def key(*spellings: str, default: Any = ...) -> Any:
    """A field with its keys in the file: the newest first, and then those of older versions."""
    return Field(default, validation_alias=AliasChoices(*spellings))


class Record(BaseModel):
    """Keys that no version knows are kept, for a note."""

    model_config = ConfigDict(extra="allow", coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _null_is_absent(cls, content: Any) -> Any:
        return (
            {name: each for name, each in content.items() if each is not None} if isinstance(content, dict) else content
        )


class Parameters(Record):
    version: str = key("Version", default="0.2")
    horizon_h: Amount | None = key("Time horizon (h)", "Time (h)", default=None)
    horizon_min: Amount | None = key("Time horizon (min)", default=None)
    step_min: Literal[1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60] = key("Time step (min)", default=60)
    balance_penalty: Amounts = key("Power balance penalty ($/MW)", default=[1000.0])
    reserve_penalty: Numbers = key("Reserve shortfall penalty ($/MW)", default=[-1.0])
    """Until version 0.2."""
    scenario_weight: Amount | None = key("Scenario weight", default=None)


class Bus(Record):
    load_mw: Numbers = key("Load (MW)")


class Candidate(Record):
    """A device that is yet to be built if it has an investment cost."""

    investment_cost: Numbers = key("Investment cost ($)", default=[0.0])


class Thermal(Candidate):
    bus: str = key("Bus")
    curve_mw: Annotated[list[Amounts], Field(min_length=1)] = key("Production cost curve (MW)")
    curve_cost: list[Numbers] = key("Production cost curve ($)")
    startup_costs: list[Amount] = key("Startup costs ($)", default=[0.0])
    startup_delays_h: Annotated[list[Amount], Field(min_length=1)] = key("Startup delays (h)", default=[1.0])
    shutdown_cost: Amount = key("Shutdown cost ($)", default=0.0)
    min_up_h: Amount = key("Minimum uptime (h)", default=1.0)
    min_down_h: Amount = key("Minimum downtime (h)", default=1.0)
    ramp_up_mw: Limit = key("Ramp up limit (MW)", default=inf)
    ramp_down_mw: Limit = key("Ramp down limit (MW)", default=inf)
    startup_mw: Limit = key("Startup limit (MW)", default=inf)
    shutdown_mw: Limit = key("Shutdown limit (MW)", default=inf)
    initial_status_h: Number = key("Initial status (h)")
    initial_mw: Number = key("Initial power (MW)")
    must_run: Flags = key("Must run?", default=[False])
    status: Statuses = key("Commitment status", default=[None])
    reserves: list[str] = key("Reserve eligibility", default=[])
    provides_reserve: Flags = key("Provides spinning reserves?", default=[True])
    """Until version 0.2."""


class Profiled(Candidate):
    bus: str = key("Bus")
    price: Numbers = key("Cost ($/MW)")
    low_mw: Numbers = key("Minimum power (MW)", default=[0.0])
    high_mw: Numbers = key("Maximum power (MW)")


class GeneratorType(Record):
    """Until version 0.3, every generator was thermal."""

    type: Annotated[Literal["thermal", "profiled"], _LOWER_CASE] = key("Type", default="thermal")


class StorageUnit(Candidate):
    bus: str = key("Bus")
    min_mwh: Amounts = key("Minimum level (MWh)", default=[0.0])
    max_mwh: Amounts = key("Maximum level (MWh)")
    charge_cost: Numbers = key("Charge cost ($/MW)")
    discharge_cost: Numbers = key("Discharge cost ($/MW)")
    charge_efficiency: Shares = key("Charge efficiency", default=[1.0])
    discharge_efficiency: Shares = key("Discharge efficiency", default=[1.0])
    loss: Shares = key("Loss factor", default=[0.0])
    min_charge_mw: Amounts = key("Minimum charge rate (MW)", default=[0.0])
    charge_mw: Amounts = key("Maximum charge rate (MW)")
    min_discharge_mw: Amounts = key("Minimum discharge rate (MW)", default=[0.0])
    discharge_mw: Amounts = key("Maximum discharge rate (MW)")
    initial_mwh: Amount = key("Initial level (MWh)", default=0.0)
    last_min_mwh: Amount | None = key("Last period minimum level (MWh)", default=None)
    last_max_mwh: Limit = key("Last period maximum level (MWh)", default=inf)


class PriceSensitiveLoad(Record):
    bus: str = key("Bus")
    bid: Numbers = key("Revenue ($/MW)")
    demand_mw: Amounts = key("Demand (MW)")


class VirtualTransaction(Record):
    type: Annotated[Literal["inc", "dec", "utc"], _LOWER_CASE] = key("Type")
    bus: str = key("Bus", "Source bus")
    price: Numbers = key("Offer price ($/MW)", "Bid price ($/MW)")
    most_mw: Amounts = key("Maximum quantity (MW)")


class Branch(Candidate):
    source: str = key("Source bus")
    target: str = key("Target bus")
    susceptance: Number | None = key("Susceptance (p.u.)", "Susceptance (S)", default=None)
    reactance_pu: Number = key("Reactance (p.u.)", default=0.0)
    resistance_pu: Number = key("Resistance (p.u.)", default=0.0)
    limit_mw: Limits = key("Normal flow limit (MVA)", "Normal flow limit (MW)", default=[inf])
    emergency_mw: Limits = key("Emergency flow limit (MVA)", "Emergency flow limit (MW)", default=[inf])
    penalty: Amounts = key("Flow limit penalty ($/MW)", default=[5000.0])
    lowest_angle: float = key("Minimum angle difference (rad)", default=-inf)
    highest_angle: float = key("Maximum angle difference (rad)", default=inf)


class Reserve(Record):
    type: Annotated[str, _LOWER_CASE] = key("Type")
    amount_mw: Amounts = key("Amount (MW)")
    penalty: Numbers = key("Shortfall penalty ($/MW)", default=[-1.0])
    parent: str | None = key("Parent", default=None)


class OldReserves(Record):
    """Until version 0.2, the section was one requirement."""

    amount_mw: Amounts = key("Spinning (MW)", default=[0.0])


class Interface(Record):
    most_mw: Annotated[list[float], _AS_SERIES, _OF_HORIZON] = key("Net flow upper limit (MW)", default=[inf])
    least_mw: Annotated[list[float], _AS_SERIES, _OF_HORIZON] = key("Net flow lower limit (MW)", default=[-inf])


class Shunt(Record):
    conductance_pu: Number = key("Conductance (p.u.)", default=0.0)


WITHOUT_EFFECT = {
    *("SOURCE", "Type", "Scenario name", "Base MVA", "Reactance (ohms)"),
    # Read by the AC formulations alone:
    *("Load (MVAr)", "Bus type", "Minimum voltage (p.u.)", "Maximum voltage (p.u.)", "Tap ratio (p.u.)"),
    *("Minimum reactive power (MVAr)", "Maximum reactive power (MVAr)", "Phase shift (rad)", "Susceptance (p.u.)"),
    *("Shunt conductance (p.u.)", "Shunt susceptance (p.u.)"),
    # Details of what is left out as a whole, with a note:
    *("Non-spinning reserve capacity (MW)", "Sink bus"),
    *("Investment cost weight", "Max number of parallel circuits", "Maximum parallel circuits", "Bus", "Status"),
    *("Branches", "Flow limit penalty ($/MW)", "Affected lines", "Affected branches", "Affected units"),
    *("Affected generators", "Allow simultaneous charging and discharging"),
}
"""Keys of the format that no record reads."""
