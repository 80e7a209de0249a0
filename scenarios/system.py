"""What never changes during a run: devices, network and penalties. It holds no series, so policies may see it.

Each kind of device is a record of arrays with one entry a device. `bus` indexes `Network.bus_ids`.
A limit that does not exist is infinite. Costs are in $, per MWh or per hour or per event.
"""

from dataclasses import dataclass

from pydantic import BaseModel, ConfigDict, PositiveFloat

from scenarios.arrays import Bools, Floats, Frozen, Ints
from scenarios.network import Network

Steps = tuple[tuple[float, float], ...]


@dataclass(frozen=True, eq=False)
class Generators(Frozen):
    """Units that are committed and dispatched."""

    ids: tuple[str, ...]
    bus: Ints
    min_mw: Floats
    max_mw: Floats
    reserve_mw: Floats
    """The widest range that a unit may be given for an hour, and the most spinning reserve it can hold."""
    ramp_up_mw: Floats
    ramp_down_mw: Floats
    startup_ramp_mw: Floats
    """The most output in the first hour on."""
    shutdown_ramp_mw: Floats
    """The most output in the last hour on."""
    min_up_h: Ints
    min_down_h: Ints
    must_run: Bools
    no_load_cost: Floats
    startup_cost: Floats
    shutdown_cost: Floats
    marginal_cost: Floats
    """The price of each MWh from 0 MW up to the first of the `cost_steps`."""
    cost_steps: tuple[Steps, ...]
    """For each unit, (from_mw, marginal_cost) pairs with both rising: the price of output above from_mw."""
    startup_tiers: tuple[Steps, ...]
    """For each unit, (after_h, cost) pairs with both rising: a start after at least that many hours off
    costs this in place of `startup_cost`."""
    initial_on: Bools
    initial_mw: Floats
    initial_hours: Floats
    """Hours already spent on or off; infinite if it is too long to matter."""


@dataclass(frozen=True, eq=False)
class Storage(Frozen):
    """Batteries. In an hour, stored energy gains charge · charge_efficiency − discharge / discharge_efficiency."""

    ids: tuple[str, ...]
    bus: Ints
    charge_mw: Floats
    discharge_mw: Floats
    capacity_mwh: Floats
    initial_mwh: Floats
    charge_efficiency: Floats
    discharge_efficiency: Floats
    charge_cost: Floats
    discharge_cost: Floats
    final_mwh: Floats
    """The least energy to hold when the run ends; 0 for no target."""
    final_value: Floats
    """What a MWh left at the end is worth. It is booked hour by hour, on the change in stored energy."""


@dataclass(frozen=True, eq=False)
class Renewables(Frozen):
    """Wind and solar farms and fixed hydro schedules. "Wind" elsewhere stands for all of them."""

    ids: tuple[str, ...]
    bus: Ints
    kind: tuple[str, ...]
    """"wind", "solar" or "hydro". Hydro follows its schedule, so `width` gives it no interval."""
    capacity_mw: Floats
    curtailable: Bools
    curtail_cost: Floats
    """The price, at least 0, of each available MWh that is not used."""


@dataclass(frozen=True, eq=False)
class Loads(Frozen):
    """Demand that must be served. Negative demand is a fixed injection."""

    ids: tuple[str, ...]
    bus: Ints


@dataclass(frozen=True, eq=False)
class Customers(Frozen):
    """Flexible demand that wins or loses for a whole day. Its limits are part of the `BidSet`."""

    ids: tuple[str, ...]
    bus: Ints


@dataclass(frozen=True, eq=False)
class Transfers(Frozen):
    """DC links that carry a fixed power, without loss."""

    ids: tuple[str, ...]
    from_bus: Ints
    to_bus: Ints
    mw: Floats


class Penalties(BaseModel):
    """The price of each broken rule, in $/MWh."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    emergency: PositiveFloat = 100.0
    surplus: PositiveFloat = 1_000.0
    overload: PositiveFloat = 5_000.0
    unserved: PositiveFloat = 10_000.0
    reserve: PositiveFloat = 1_000.0
    storage_target: PositiveFloat = 5_000.0
    customer_energy: PositiveFloat = 10_000.0


@dataclass(frozen=True, eq=False)
class System:
    """A power system."""

    day_hours: int
    network: Network
    generators: Generators
    storage: Storage
    renewables: Renewables
    loads: Loads
    customers: Customers
    transfers: Transfers
    penalties: Penalties
