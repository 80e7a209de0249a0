"""What a record says of the hours after an update. Farms and loads stand side by side, as in a `NetBox`."""

import numpy as np

from scenarios.arrays import Floats
from scenarios.case import Case
from scenarios.history import NOISE_MW, Past
from scenarios.intervals import is_night, possible_mw
from scenarios.learning import LEADS_H, SMOOTHING_H, MeanError, Spread, carried_share

DAY_COVERAGE = 0.9
"""Where intervals are not calibrated, a day's fresh ones at any one lead all hold together about this often."""


class RecordedErrors:
    """point = forecast + its mean error + the share of the last surprise that is carried so far

    A surprise is an error less its mean. Intervals come from the errors that this rule made in the past, at each lead
    and level. A plan has little time to mend a miss in the next hours, so near intervals are made to hold whole days:
    each may miss only the share (1 − coverage) / day_hours. But none reaches further than it must to hold `coverage`
    with nothing carried, as day-ahead. The total of all sources is one more column, whose level is the farms' total.
    """

    def __init__(self, case: Case, forecast_mw: Floats, actual_mw: Floats, coverage: float | None) -> None:
        """From the hours before a day. Without a `coverage`, the near intervals of all sources hold together."""
        self._system = system = case.system
        self._farms, day_hours = len(system.renewables.ids), system.day_hours
        recorded = [case.actual_mw is not None, case.actual_demand_mw is not None]
        self.is_recorded = np.repeat(recorded, [self._farms, len(system.loads.ids)])
        self._last_forecasts_mw = forecast_mw[-SMOOTHING_H:]
        error_mw = actual_mw - forecast_mw
        self._mean = MeanError(Past(forecast_mw, error_mw, self._is_lit(forecast_mw)), day_hours)
        expected_mw = forecast_mw + self._mean.at(forecast_mw, -len(forecast_mw))
        surprise_mw = (actual_mw - expected_mw) * self._is_lit(forecast_mw)

        def spread(point_mw: Floats, hours: slice, held: float) -> Spread:
            point_mw = possible_mw(system, point_mw, forecast_mw[hours])
            missed_mw = actual_mw[hours] - point_mw
            return Spread.of(self._levels_mw(point_mw), np.column_stack([missed_mw, missed_mw.sum(axis=1)]), held)

        erring = max(int((abs(error_mw).max(axis=0) > NOISE_MW).sum()), 1)
        near_coverage = 1 - ((1 - DAY_COVERAGE) / erring if coverage is None else 1 - coverage) / day_hours
        self._leads_h = [lead_h for lead_h in LEADS_H if lead_h <= len(error_mw) // 4]
        self._carried = np.array([carried_share(surprise_mw, lead_h) for lead_h in self._leads_h])
        self._spreads = [
            spread(expected_mw[lead_h:] + share * surprise_mw[:-lead_h], slice(lead_h, None), near_coverage)
            for lead_h, share in zip(self._leads_h, self._carried, strict=True)
        ]
        self._far = spread(expected_mw, slice(None), coverage or near_coverage)

    def predict(self, forecast_mw: Floats, seen_mw: Floats) -> tuple[Floats, Floats, Floats]:
        """For the hours after those seen: the point forecast, and how far each source and the total may lie below and
        above it. `forecast_mw` begins with the day.
        """
        begun, before = len(seen_mw), len(self._last_forecasts_mw)
        expected_mw = forecast_mw + self._mean.at(np.vstack([self._last_forecasts_mw, forecast_mw]), -before)[before:]
        surprise_mw = (seen_mw[-1] - expected_mw[begun - 1]) * self._is_lit(forecast_mw)[begun - 1]
        lead_h = np.arange(1, len(forecast_mw) - begun + 1)
        # Beyond the longest lead nothing is carried.
        weights = np.column_stack(
            [np.interp(lead_h, self._leads_h, one, right=0) for one in np.eye(len(self._leads_h))]
        )
        point_mw = expected_mw[begun:] + (weights[..., None] * self._carried).sum(axis=1) * surprise_mw
        point_mw = possible_mw(self._system, point_mw, forecast_mw[begun:])
        level_mw = self._levels_mw(point_mw)
        below_mw, above_mw = self._far.at(level_mw)
        for shorter_h, longest_h, spread in zip([0, *self._leads_h], self._leads_h, self._spreads, strict=False):
            hours = slice(shorter_h, longest_h)
            near_below_mw, near_above_mw = spread.at(level_mw[hours])
            below_mw[hours] = np.maximum(below_mw[hours], near_below_mw)
            above_mw[hours] = np.minimum(above_mw[hours], near_above_mw)
        return point_mw, below_mw, above_mw

    def _levels_mw(self, point_mw: Floats) -> Floats:
        return np.column_stack([point_mw, point_mw[:, : self._farms].sum(axis=1)])

    def _is_lit(self, forecast_mw: Floats) -> np.ndarray:
        """False for a solar farm at night, which says nothing about its errors."""
        is_lit = np.ones(forecast_mw.shape, bool)
        is_lit[:, : self._farms] = ~is_night(self._system.renewables, forecast_mw[:, : self._farms])
        return is_lit
