"""What one run of many days says about a difference in cost. Days depend on each other, and a few can be huge."""

import numpy as np
from scipy.fft import dct
from scipy.special import stdtrit

from scenarios.arrays import Floats, Ints

FEWEST_DAYS = 12
"""With fewer, nothing can be said of how days depend on each other."""
FENCE_RANGES = 3.0
"""A day is extreme if it lies so many interquartile ranges beyond its quartile."""
LOPSIDED = 3.0
"""Days are lopsided if they reach so many times as far on one side of their median as on the other."""
MOST_DECISIVE_DAYS, DECISIVE_SHARE = 5, 0.2


def daily_interval(differences: Floats, confidence: float) -> tuple[float, float]:
    """For the mean daily difference.

    Cutting extremely high days down can only lower the mean, so a lower bound for what is left is one for the mean too.
    A huge penalty of the dearer policy therefore does not weaken the evidence against it. Likewise at the other end.
    """
    return _lower_bound(differences, confidence), -_lower_bound(-differences, confidence)


def decisive_days(differences: Floats) -> Ints:
    """The few extreme days, from 0 and the largest first, that make over half of the total; if there are such."""
    signed = differences * np.sign(differences.sum())
    most = min(MOST_DECISIVE_DAYS, int(DECISIVE_SHARE * len(signed)))
    largest = np.argsort(-signed, kind="stable")[:most]
    largest = largest[signed[largest] > _fences(signed)[1]]
    enough = signed[largest].cumsum() > signed.sum() / 2
    return largest[: enough.argmax() + 1] if enough.any() else largest[:0]


def _lower_bound(values: Floats, confidence: float) -> float:
    """Where penalties are too frequent to be extreme, the long side is cut to the length of the short one."""
    (least, most), median, cuts = _fences(values), np.median(values), [np.inf]
    if least < most:
        short_side = median - values.min()
        cuts += [most, median + short_side] if values.max() - median > LOPSIDED * short_side else [most]
    return max(_interval(values.clip(max=cut), confidence)[0] for cut in cuts)


def _interval(values: Floats, confidence: float) -> tuple[float, float]:
    """Student's t on the slowest cosine waves of the series, which are nearly independent even where days are not.

    Skew makes t + skew · t² / 3 + skew² · t³ / 27 + skew / 6 the more nearly symmetric, where skew is that of the mean.
    Its quantiles lengthen the interval on the side of the long tail.
    """
    days, deviations = len(values), values - values.mean()
    if not np.ptp(values):
        return values[0], values[0]
    waves = int(0.4 * days ** (2 / 3))
    variance = (dct(deviations, norm="ortho")[1 : waves + 1] ** 2).mean()
    skew = (deviations**3).mean() / deviations.std() ** 3 / np.sqrt(days)
    quantiles = stdtrit(waves, (1 + confidence) / 2) * np.array([1.0, -1.0])
    if abs(skew) > 1e-6:
        quantiles = np.append(quantiles, (np.cbrt(1 + skew * (quantiles - skew / 6)) - 1) * 3 / skew)
    ends = values.mean() - quantiles * np.sqrt(variance / days)
    return float(ends.min()), float(ends.max())


def _fences(values: Floats) -> tuple[float, float]:
    lower, upper = np.quantile(values, [0.25, 0.75])
    return lower - FENCE_RANGES * (upper - lower), upper + FENCE_RANGES * (upper - lower)
