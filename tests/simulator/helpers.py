"""Small cases and small policies for testing the referee."""

import numpy as np
import pandas as pd

from scenarios.io import case_from_tables
from scenarios.settings import WorldSettings
from scenarios.world import World
from simulator.contract import Dispatch, Plan, Policy, Ranges
from simulator.control_room import simulate


def unit(id="G", **columns):
    return {"id": id, "bus": "a", "max_mw": 100, "marginal_cost": 10, "initial_on": 1, "initial_mw": 50} | columns


def idle_unit(id="G", **columns):
    return unit(id, initial_on=0, initial_mw=0, **columns)


def battery(**columns):
    return [{"id": "S", "bus": "a", "charge_mw": 20, "discharge_mw": 20, "capacity_mwh": 100} | columns]


def series(**columns):
    frame = pd.DataFrame(columns)
    return frame.assign(hour=range(1, len(frame) + 1))[["hour", *columns]]


def make_case(generators, demand, day_hours=None, toml=None, **tables):
    """A case with one load at bus "a", unless `demand` is a table."""
    if not isinstance(demand, pd.DataFrame):
        demand, tables = series(L=demand), {"loads": [{"id": "L", "bus": "a"}]} | tables
    tables |= {"generators": generators, "demand": demand}
    settings = {"format": 2, "name": "test", "day_hours": day_hours or len(demand)} | (toml or {})
    return case_from_tables(settings, {name: pd.DataFrame(table) for name, table in tables.items()})


def make_world(case, source=None, **settings):
    return World(case, WorldSettings(**settings), source)


def run(policy, world, sample=1, **options):
    return list(simulate(policy, world, sample, label="p", **options))


def joined(logs, name):
    return np.concatenate([getattr(log, name) for log in logs])


def violations(logs, *kinds):
    """(hour of the run, kind, id, amount) of the given kinds, or of all."""
    return [
        ((log.day - 1) * len(log.mw) + found.hour, found.kind, found.id, round(found.amount, 6))
        for log in logs
        for found in log.violations
        if found.kind in kinds or not kinds
    ]


class Script(Policy):
    """Plays fixed [hour of the run, device] arrays. Unless they are given, ranges are the set-points."""

    def __init__(self, system, mw, on=None, won=None, **arrays):
        super().__init__(system)
        hours = len(mw)
        given = {"mw": mw, "on": on} | arrays
        self.arrays = {name: np.reshape(np.array(x, float), (hours, -1)) for name, x in given.items() if x is not None}
        self.won, self.views = won, []
        self.idle = np.zeros((hours, len(system.storage.ids)))

    def day_ahead(self, view):
        self.views.append(view)
        first, arrays = (view.day - 1) * self.system.day_hours, self.arrays
        rows = slice(first, first + self.system.day_hours)
        levels = [
            arrays.get(f"{device}{end}_mw", arrays.get(f"{device}mw", self.idle))[rows]
            for device in ("", "charge_", "discharge_")
            for end in ("low", "high")
        ]
        return Plan(arrays.get("on", arrays["mw"] > 0)[rows], Ranges(*levels), self.won)

    def intra_day(self, view):
        self.views.append(view)

    def real_time(self, view):
        self.views.append(view)
        row = (view.day - 1) * self.system.day_hours + view.hour - 1
        return Dispatch(**{name: x[row] for name, x in self.arrays.items() if name in Dispatch._fields})


def play(case, mw, **script):
    world = make_world(case, days=len(mw) // case.system.day_hours)
    return run(Script(world.system, mw, **script), world)


class Follower(Policy):
    """Runs every unit and shares the net load out. Its plans depend on the state, the forecast and a memo."""

    stateless = True
    plans_solved = 0

    def day_ahead(self, view):
        self.plans_solved += 1
        units, storage, hours = self.system.generators, self.system.storage, np.ones((view.forecast.hours, 1))
        none = 0 * hours * storage.charge_mw
        high_mw = np.minimum(units.max_mw, units.min_mw + units.reserve_mw)
        ranges = Ranges(hours * units.min_mw, hours * high_mw, none, none + 1, none, none + 1)
        seen = view.start.high_mw.sum() + view.forecast.wind.low_mw.sum()
        seen += 0 if view.today is None else view.today.memo["seen"] / 7
        won = np.ones(len(self.system.customers.ids), bool)
        on = hours * units.max_mw > 0
        return Plan(
            on,
            ranges,
            won,
            seen,
            worst_case=2 * seen,
            notes=("a", "b"),
            convergence=((-np.inf, 3), (2, 3)),
            memo={"seen": np.array(seen)},
        )

    def intra_day(self, view):
        return self.day_ahead(view)

    def real_time(self, view):
        batteries = np.full(len(self.system.storage.ids), view.plan.memo["seen"] % 1)
        need_mw = view.demand_mw.sum() - view.wind_mw.sum() + batteries.sum() + view.bids.sum() / 100
        room_mw = view.ceiling_mw - view.floor_mw
        share = np.clip((need_mw - view.floor_mw.sum()) / max(room_mw.sum(), 1e-9), 0, 1)
        return Dispatch(view.floor_mw + share * room_mw, charge_mw=batteries)


def rich_case(seed=0, day_hours=4, outages=False):
    """Two islands with many kinds of device, limit and cost. `outages`, in 16 hours, comes with all the others."""
    rng = np.random.default_rng(seed)

    def some(low, high, count=None):
        return np.round(rng.uniform(low, high, count), 2)

    generators = [
        unit(
            f"G{number}",
            bus=bus,
            min_mw=some(0, 30),
            reserve_mw=some(5, 60),
            ramp_up_mw=some(10, 60),
            ramp_down_mw=some(10, 60),
            startup_ramp_mw=some(30, 70),
            shutdown_ramp_mw=some(30, 70),
            min_up_h=rng.integers(1, 7),
            min_down_h=rng.integers(1, 7),
            initial_hours=rng.integers(1, 4),
            no_load_cost=some(0, 50),
            startup_cost=some(0, 100),
            shutdown_cost=some(0, 30),
            must_run=int(number == 0),
        )
        for number, bus in enumerate("abcd")
    ]
    lines = [
        {"id": one + other, "from_bus": one, "to_bus": other, "reactance_pu": some(0.1, 0.3), "limit_mw": some(10, 40)}
        for one, other in ("ab", "bc", "ca", "de")
    ]
    bids = [
        {
            "hour": hour + 1,
            "id": name,
            "min_mw": 2,
            "max_mw": 9,
            "bid": 20,
            "bid_min": some(5, 19),
            "bid_max": some(21, 40),
            "bid_step_min": -some(1, 9),
            "bid_step_max": some(1, 9),
        }
        for hour in range(day_hours)
        for name in ("C", "D")
    ]
    limits = {"min_energy_mwh": 4 * day_hours, "max_energy_mwh": 6 * day_hours}
    limits |= {"bid_sum_min": 17 * day_hours, "bid_sum_max": 24 * day_hours}
    tables = dict(  # noqa: C408
        generators=generators,
        demand=series(L=some(60, 160, day_hours), M=some(20, 60, day_hours), N=some(-15, 15, day_hours)),
        toml={"uncertainty": {"width": 0.4, "intraday_ratio": 0.5, "load_width": 0.1}},
        loads=[{"id": "L", "bus": "b"}, {"id": "M", "bus": "e"}, {"id": "N", "bus": "c"}],
        lines=lines,
        transfers=[{"id": "T", "from_bus": "a", "to_bus": "e", "mw": some(-10, 10)}],
        storage=battery(
            capacity_mwh=30,
            initial_mwh=10,
            charge_efficiency=0.9,
            discharge_efficiency=0.8,
            charge_cost=1,
            discharge_cost=2,
            final_mwh=15,
            final_value=3,
        ),
        renewables=[
            {"id": "V", "bus": "c", "capacity_mw": 60, "curtailable": 1, "curtail_cost": 4},
            {"id": "W", "bus": "d", "capacity_mw": 40, "curtailable": 0, "curtail_cost": 0},
        ],
        forecast=series(V=some(0, 60, day_hours), W=some(0, 40, day_hours)),
        customers=[{"id": "C", "bus": "a"} | limits, {"id": "D", "bus": "e"} | limits],
        bids=bids,
        reserve=series(reserve_mw=some(0, 60, day_hours)),
        cost_curves=[
            {"id": "G1", "from_mw": 40, "marginal_cost": 15},
            {"id": "G1", "from_mw": 70, "marginal_cost": 35},
        ],
        startup_costs=[{"id": "G2", "after_h": 3, "cost": 200}, {"id": "G2", "after_h": 5, "cost": 450}],
    )
    if outages:
        for number, generator in enumerate(generators):
            generator |= {"max_reserve_mw": some(0, 40), "co2_t_per_mwh": number / 4, "max_energy_mwh": some(60, 400)}
        tables["toml"] |= {"co2_price": 30}
        tables["storage"][0] |= {"min_mwh": 4, "max_reserve_mw": 12}
        tables["transfers"][0] |= {"min_mw": -15, "max_mw": 25}
        out = [("G0", 0), ("G1", 0), ("G1", 40), ("G2", 35), ("G2", 0), ("ab", 0), ("ca", 0), ("de", 0), ("bc", 5)]
        tables |= {
            "outages": [
                {"id": id, "first_hour": first, "last_hour": first + rng.integers(4), "available_mw": mw}
                for (id, mw), first in zip(out, rng.integers(1, 15, len(out)), strict=True)
            ],
            "available": series(G3=some(30, 100, day_hours)),
            "cost_factors": series(G0=some(0.5, 2, day_hours), G1=some(0.5, 2, day_hours)),
            "ties": [{"id": id, "bus": bus, "import_mw": 20, "export_mw": 10} for id, bus in ("Xa", "Yb", "Ze")],
            "tie_prices": series(**{id: some(-5, 50, day_hours) for id in "XYZ"}),
        }
    return make_case(**tables)
