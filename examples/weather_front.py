"""A source of realizations: gridclock run four-bus -p box --source examples/weather_front.py:WeatherFront"""

import numpy as np

from gridclock import Draw, Outcome


class WeatherFront:
    """A front crosses each farm at its own random hour: high wind before it, and low wind from then on."""

    def realize(self, draw: Draw) -> Outcome:
        wind = draw.forecast.wind
        hours, farms = wind.point_mw.shape
        passed = np.arange(hours)[:, None] >= draw.rng().integers(hours + 1, size=farms)
        wind_mw = np.where(passed, wind.low_mw, wind.high_mw)
        return Outcome(wind_mw, draw.forecast.demand.point_mw, draw.bid_set.bid)
