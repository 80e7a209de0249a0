"""Checks a run's tables against the units' own limits, with pandas alone: notice, minimum times and ramps."""

import math
from itertools import groupby

MW = 1e-3


def faults(tables, units, day_hours):
    """Sentences about what one sample of one policy breaks. `units` has the columns of generators.csv, by id."""
    found = []
    for id, unit in units.iterrows():
        rows, orders, trips = (tables[name][tables[name]["id"] == id] for name in ("generators", "orders", "trips"))
        found += [f"{id}: {fault}" for fault in _of_unit(unit, rows, orders, trips[trips["kind"] == "unit"], day_hours)]
    return found


def _of_unit(unit, rows, orders, trips, day_hours):
    def hour(row, column="hour"):
        return (row.day - 1) * day_hours + getattr(row, column) - 1

    on, mw, ordered = rows["on"].tolist(), rows["mw"].tolist(), rows["planned_on"].tolist()
    for order in orders.itertuples():
        if order.first_hour - order.hour < unit.notice_h:
            yield f"the order of hour {hour(order)} is late"
        for t in range(hour(order, "first_hour"), hour(order, "last_hour") + 1):
            ordered[t] = order.order == "start"

    tripped = {hour(trip) for trip in trips.itertuples() if trip.event == "trip"}
    stopped = {hour(trip) for trip in trips.itertuples() if trip.event == "trip" and trip.available_mw == 0}
    returns = [hour(trip) for trip in trips.itertuples() if trip.event == "return"]
    for t in range(len(on)):
        if on[t] != ordered[t] and not unit.must_run and not any(trip <= t for trip in tripped):
            yield f"its status in hour {t} was never ordered"
    for first in stopped:
        back = min((t for t in returns if t > first), default=len(on))
        planned_after = next(t for t in range(0, 10**6, day_hours) if t - day_hours / 2 > back)
        ready = back if math.isinf(unit.notice_h) else min(back + int(unit.notice_h), planned_after)
        if any(on[first:ready]):
            yield f"it runs after its trip in hour {first}, before hour {ready}"

    t, earlier_h = 0, unit.initial_hours
    for status, run in groupby([bool(unit.initial_on), *on]):
        hours = len(list(run)) - (t == 0 and earlier_h is not None)
        t, lasted_h, earlier_h = t + hours, hours + (earlier_h or 0), None
        if t < len(on) and t not in stopped and lasted_h < (unit.min_up_h if status else unit.min_down_h):
            yield f"it switches in hour {t}, after {lasted_h} h"

    for t, (was_on, was_mw) in enumerate(zip([unit.initial_on, *on], [unit.initial_mw, *mw[:-1]], strict=False)):
        most_mw = was_mw + unit.ramp_up_mw if was_on else unit.startup_ramp_mw
        if on[t] and not unit.min_mw - MW <= mw[t] <= min(most_mw, unit.max_mw) + MW:
            yield f"it cannot give {mw[t]} MW in hour {t}"
        fall_mw = unit.ramp_down_mw if on[t] else unit.shutdown_ramp_mw
        if was_on and t not in tripped and was_mw - mw[t] > fall_mw + MW:
            yield f"it falls too fast into hour {t}"
