"""What recorded errors teach: their mean, how long they persist, and how far what is left spreads.

Everything here is handed the past alone. Arrays are [hour, device].
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from scenarios.arrays import Floats, Ints
from scenarios.history import NOISE_MW, Past, central_errors_mw

SMOOTHING_H = 7
"""A forecast's quick swings about its mean over so many hours seldom come true."""
PATTERN_DAYS = 14
LEADS_H = (1, 2, 3, 4, 6, 9, 12, 18, 24)
"""Persistence and spread are learned for these. A lead between two has the spread of the longer."""
HOURS_A_LEVEL, MOST_LEVELS = 240, 6


class MeanError:
    """error ≈ a + b · forecast + c · (the smoothed forecast − the forecast) + what this hour of the day had lately

    The first three are a least-squares fit. The last is shrunk towards 0 by as much as chance would explain.
    """

    def __init__(self, past: Past, day_hours: int) -> None:
        self._day_hours = day_hours
        terms = _terms(past.forecast_mw) * past.counts[..., None]
        products = np.einsum("hdi,hdj->dij", terms, terms, optimize=True)
        moments = np.einsum("hdi,hd->di", terms, past.error_mw)
        self._factors = np.einsum("dij,dj->di", np.linalg.pinv(products, 1e-12, hermitian=True), moments)
        left_mw = past.error_mw * past.counts - (terms * self._factors).sum(axis=2)
        days = min(PATTERN_DAYS, len(left_mw) // day_hours)
        by_day_mw = left_mw[len(left_mw) - days * day_hours :].reshape(days, day_hours, -1)
        pattern_mw = by_day_mw.mean(axis=0)
        chance = by_day_mw.var(axis=0, ddof=1).sum(axis=0) / days
        self._pattern_mw = pattern_mw * (1 - chance / ((pattern_mw**2).sum(axis=0) + NOISE_MW**2)).clip(min=0)

    def at(self, forecast_mw: Floats, first_hour: int) -> Floats:
        """For consecutive forecasts. `first_hour` counts from the end of the past, and is negative inside it."""
        pattern_mw = self._pattern_mw[(first_hour + np.arange(len(forecast_mw))) % self._day_hours]
        return (_terms(forecast_mw) * self._factors).sum(axis=2) + pattern_mw


def _terms(forecast_mw: Floats) -> Floats:
    swing_mw = uniform_filter1d(forecast_mw, SMOOTHING_H, axis=0, mode="nearest") - forecast_mw
    return np.stack([np.ones(forecast_mw.shape), forecast_mw, swing_mw], axis=2)


def carried_share(surprise_mw: Floats, lead_h: int) -> Floats:
    """[device]: how much of an error beyond its mean is still there some hours later, from 0 to 1."""
    earlier_mw, later_mw = surprise_mw[:-lead_h], surprise_mw[lead_h:]
    return ((earlier_mw * later_mw).sum(axis=0) / ((earlier_mw**2).sum(axis=0) + NOISE_MW)).clip(0, 1)


class Spread(NamedTuple):
    """How far errors reach below and above a forecast, for a few equally common levels of that forecast."""

    tops_mw: Floats
    """[level, device]: where each level but the highest ends."""
    below_mw: Floats
    above_mw: Floats

    @classmethod
    def of(cls, level_mw: Floats, error_mw: Floats, coverage: float) -> "Spread":
        order = np.argsort(np.ascontiguousarray(level_mw.T), kind="stable").T
        levels: list[Ints] = np.array_split(order, np.clip(len(order) // HOURS_A_LEVEL, 1, MOST_LEVELS))
        tops_mw = np.take_along_axis(level_mw, np.array([hours[-1] for hours in levels]), axis=0)[:-1]
        ends_mw = [central_errors_mw(np.take_along_axis(error_mw, hours, axis=0), coverage) for hours in levels]
        below_mw, above_mw = np.swapaxes(ends_mw, 0, 1)
        return cls(tops_mw, below_mw * (below_mw < -NOISE_MW), above_mw * (above_mw > NOISE_MW))

    def at(self, level_mw: Floats) -> tuple[Floats, Floats]:
        level = (level_mw[:, None] > self.tops_mw).sum(axis=1)
        return np.take_along_axis(self.below_mw, level, axis=0), np.take_along_axis(self.above_mw, level, axis=0)
