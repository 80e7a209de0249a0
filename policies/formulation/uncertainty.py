"""The uncertainty set as policies search it: errors in injected power, each in an interval, with a limited total."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from scenarios.arrays import Floats
from scenarios.forecast import Forecast
from scenarios.system import System

SAME_MW = 1e-9


@dataclass(frozen=True, eq=False)
class Region:
    """low_mw ≤ error ≤ high_mw for each [hour, source], and total_low_mw ≤ Σ error ≤ total_high_mw for each hour."""

    low_mw: Floats
    high_mw: Floats
    total_low_mw: Floats
    total_high_mw: Floats

    @classmethod
    def box(cls, low_mw: Floats, high_mw: Floats) -> "Region":
        return cls(low_mw, high_mw, np.full(len(low_mw), -np.inf), np.full(len(low_mw), np.inf))

    def hour(self, t: int) -> "Region":
        row = slice(t, t + 1)
        return Region(self.low_mw[row], self.high_mw[row], self.total_low_mw[row], self.total_high_mw[row])

    @property
    def is_box(self) -> bool:
        """Whether the limits on the total cut nothing off."""
        return bool(
            (self.total_low_mw <= self.low_mw.sum(axis=1) + SAME_MW).all()
            and (self.total_high_mw >= self.high_mw.sum(axis=1) - SAME_MW).all()
        )

    def farthest(self, direction: Floats) -> Floats:
        """For each row of `direction`, a corner that maximizes direction · error. One hour serves many rows."""
        if self.is_box:
            return np.where(direction > 0, self.high_mw, self.low_mw)
        low_mw, width_mw, direction = np.broadcast_arrays(self.low_mw, self.high_mw - self.low_mw, direction)
        floor_mw = low_mw.sum(axis=1)
        rise_mw = (
            (width_mw * (direction > 0)).sum(axis=1).clip(self.total_low_mw - floor_mw, self.total_high_mw - floor_mw)
        )
        order = np.argsort(-direction, axis=1, kind="stable")
        ordered_mw = np.take_along_axis(width_mw, order, axis=1)
        filled_mw = (rise_mw[:, None] - ordered_mw.cumsum(axis=1) + ordered_mw).clip(0, ordered_mw)
        return low_mw + np.take_along_axis(filled_mw, order.argsort(axis=1), axis=1)

    def corners(self, most: int) -> list[Floats] | None:
        """Every corner, or None if there may be more than `most`."""
        if 2 ** int((self.high_mw > self.low_mw + SAME_MW).sum()) > most:
            return None
        hourly = [self.hour(t)._hour_corners() for t in range(len(self.low_mw))]
        if np.prod([len(each) for each in hourly], dtype=float) > 8 * most:
            return None
        return [np.array(choice) for choice in itertools.product(*hourly)]

    def split(self, entry: tuple[int, int]) -> tuple["Region", "Region"]:
        """The two faces of a box on which one error is at an end of its interval."""
        bottom, top = self.high_mw.copy(), self.low_mw.copy()
        bottom[entry], top[entry] = self.low_mw[entry], self.high_mw[entry]
        return replace(self, high_mw=bottom), replace(self, low_mw=top)

    def typical(self, count: int) -> Floats:
        """[point, hour, source]: equally likely errors, evenly spread over the quantiles of each hour's total.

        Errors are taken as uniform and independent. The draw is fixed, so equal sets give equal points.
        """
        draws = 64
        shares = np.random.default_rng(0).random((count * draws // 2, 1, self.low_mw.shape[1]))
        points = self.low_mw + np.concatenate([shares, 1 - shares]) * (self.high_mw - self.low_mw)
        totals = points.sum(axis=2)
        allowed = totals.clip(self.total_low_mw, self.total_high_mw)
        points *= np.divide(allowed, totals, out=np.ones_like(totals), where=allowed != totals)[..., None]
        chosen = np.argsort(allowed, axis=0, kind="stable")[draws // 2 :: draws]
        return np.take_along_axis(points, chosen[..., None], axis=0)

    def _hour_corners(self) -> list[Floats]:
        """The corners of the box that meet the limits, and the points where its edges cross them."""
        low_mw, high_mw = self.low_mw[0], self.high_mw[0]
        least, most = self.total_low_mw[0], self.total_high_mw[0]
        ends = [(low, high) if high > low + SAME_MW else (low,) for low, high in zip(low_mw, high_mw, strict=True)]
        corners = []
        for corner in map(np.array, itertools.product(*ends)):
            total_mw = corner.sum()
            if least - SAME_MW <= total_mw <= most + SAME_MW:
                corners.append(corner)
            for limit in {least, most}:
                rise_mw = limit - total_mw
                crossing = (corner == low_mw) & (rise_mw > SAME_MW) & (rise_mw < high_mw - low_mw - SAME_MW)
                corners += [
                    corner + rise_mw * (np.arange(len(corner)) == source) for source in np.flatnonzero(crossing)
                ]
        return corners


class Sources:
    """The farms and loads whose power is uncertain. An error is injected power above its point forecast."""

    def __init__(self, system: System, forecast: Forecast) -> None:
        wind, demand, farms = forecast.wind, forecast.demand, system.renewables
        self.forecast = forecast
        low_mw = np.hstack([wind.low_mw - wind.point_mw, demand.point_mw - demand.high_mw])
        high_mw = np.hstack([wind.high_mw - wind.point_mw, demand.point_mw - demand.low_mw])
        self.moving = np.flatnonzero((high_mw > low_mw).any(axis=0))
        self.farms = self.moving[self.moving < len(farms.ids)]
        """The farms among the sources, which come first."""
        self._loads = self.moving[len(self.farms) :] - len(farms.ids)
        self.bus = np.concatenate([farms.bus, system.loads.bus]).astype(int)[self.moving]
        net_mw = wind.point_mw.sum(axis=1) - demand.point_mw.sum(axis=1)
        self.region = Region(
            low_mw[:, self.moving], high_mw[:, self.moving], forecast.net_low_mw - net_mw, forecast.net_high_mw - net_mw
        )
        self.intraday_width_mw = np.hstack([wind.intraday_width_mw, demand.intraday_width_mw])[:, self.moving]

        # Where the total is limited, the extremes put the error on what is hardest to get rid of.
        curtail_cost = np.where(farms.curtailable, farms.curtail_cost, np.inf)
        firmness = np.concatenate([curtail_cost, np.full(len(system.loads.ids), np.inf)])[self.moving]
        rank = np.broadcast_to(np.unique(firmness, return_inverse=True)[1] + 1.0, self.region.low_mw.shape)
        self.scarcest, self.fullest = self.region.farthest(-rank), self.region.farthest(rank)
        """[hour, source]: the errors of least and of most injection. Without congestion no others are worse."""

    def outcome(self, hours: np.ndarray, error_mw: Floats) -> tuple[Floats, Floats]:
        """Available wind and demand, for one error in each of `hours`."""
        wind_mw, demand_mw = self.forecast.wind.point_mw[hours], self.forecast.demand.point_mw[hours]
        wind_mw[:, self.farms] += error_mw[:, : len(self.farms)]
        demand_mw[:, self._loads] -= error_mw[:, len(self.farms) :]
        return wind_mw.clip(min=0), demand_mw
