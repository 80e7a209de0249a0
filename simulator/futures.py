"""A second future for the audit: like the first in all that is revealed up to an event, unlike it after."""

from dataclasses import replace

import numpy as np

from scenarios.arrays import Floats
from scenarios.bids import extreme_path
from scenarios.forecast import BidSet, Forecast, Outcome
from scenarios.intervals import NetBox, first_hours, move_inside, signed, unsigned
from scenarios.world import World
from simulator.clock import ORDER
from simulator.log import Event, events_of_day
from simulator.plant.physics import TOLERANCE_MW


def place(event: Event) -> tuple[float, int]:
    """A key that sorts events as the clock does."""
    return event.time, ORDER[event.stage]


class OtherFuture(World):
    """A world in which every value still hidden at `cut` lies at the far end of what was forecast for it."""

    def __init__(self, world: World, cut: Event) -> None:
        vars(self).update(vars(world))
        self._first, self._cut = world, cut

    def differs(self, sample: int) -> bool:
        """Whether anything is left to differ in on the day of the cut or the next."""
        for day in range(self._cut.day, min(self._cut.day + 1, self.settings.days) + 1):
            pairs = zip(*(vars(world.outcome(sample, day)).values() for world in (self, self._first)), strict=True)
            if any((abs(one - other) > TOLERANCE_MW).any() for one, other in pairs):
                return True
        return False

    def intra_day(self, sample: int, day: int) -> Forecast:
        narrowed, _ = self._revealed(day)
        return self._first.intra_day(sample, day) if narrowed else super().intra_day(sample, day)

    def outcome(self, sample: int, day: int) -> Outcome:
        first, (narrowed, hours) = self._first.outcome(sample, day), self._revealed(day)
        day_hours = self.system.day_hours
        if hours == day_hours:
            return first
        forecast = first_hours(self._first.intra_day(sample, day) if narrowed else self.day_ahead(day), day_hours)
        box, first_mw = NetBox.of(forecast), signed(first.wind_mw, first.demand_mw)
        far_mw = np.where(2 * first_mw < box.low_mw + box.high_mw, box.high_mw, box.low_mw)
        other_mw = move_inside(far_mw, box, forecast)
        other_mw[:hours] = first_mw[:hours]
        bid_hours = day_hours if narrowed and self.settings.bids == "day" else hours
        bids = _other_bids(self.bid_set(day, day_hours), first.bids, bid_hours)
        return Outcome(*unsigned(other_mw, len(self.system.renewables.ids)), bids)

    def _revealed(self, day: int) -> tuple[bool, int]:
        """Whether a day's intra-day event has happened at the cut, and how many of its hours."""
        past = [place(event) <= place(self._cut) for event in events_of_day(day, self.system.day_hours)]
        return past[1], sum(past[2:])


def _other_bids(bid_set: BidSet, bids: Floats, hours_kept: int) -> Floats:
    if hours_kept == len(bids) or not bids.size:
        return bids
    kept = np.arange(len(bids))[:, None] < hours_kept
    still_possible = replace(
        bid_set, bid_min=np.where(kept, bids, bid_set.bid_min), bid_max=np.where(kept, bids, bid_set.bid_max)
    )
    return extreme_path(still_possible, up=2 * bids < bid_set.bid_min + bid_set.bid_max)
