"""The tables that a run gains with --market."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from gridclock.market.accounts import settle_day
from scenarios.world import World
from simulator.ledger.days import Days
from simulator.log import DayLog


def market_tables(logs: Sequence[DayLog], world: World) -> dict[str, pa.Table]:
    days, settled = Days(logs, world.system.day_hours), [settle_day(world, log) for log in logs]
    accounts, bus_ids = pd.concat([day.accounts for day in settled]), world.system.network.bus_ids

    def prices(of: str) -> dict[str, np.ndarray]:
        return {
            stage: np.atleast_3d(np.array([getattr(getattr(day, stage), of) for day in settled]))
            for stage in ("day_ahead", "real_time")
        }

    columns = {name: pa.array(accounts[name].tolist()) for name in accounts}
    return {
        "accounts": pa.table(days.keys(len(settled[0].accounts)) | columns),
        **days.tables("energy_prices", bus_ids, prices("energy")),
        **days.tables("reserve_prices", None, prices("reserve")),
    }
