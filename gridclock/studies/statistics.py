"""Paired statistics. Every policy met the same samples, so they are compared sample by sample, or day by day."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from gridclock.studies.by_day import FEWEST_DAYS, daily_interval, decisive_days
from gridclock.studies.totals import DAY_COUNTS
from scenarios.arrays import Floats

TAIL_SHARE = 0.05
TIE = 1e-9
"""Costs that differ by less than this share of their size differ by rounding alone."""

MEANS = (
    "operating_cost",
    "penalty_cost",
    "utility",
    "loss_of_load_hours",
    "unserved_mwh",
    "surplus_mwh",
    "emergency_mwh",
    "overload_mwh",
    "curtailed_mwh",
    "violations",
    "worst_case",
    "seconds",
)
COLUMNS = (
    *("samples", "mean", "mean_low", "mean_high", "std", "min", "q05", "median", "q95", "max", "tail"),
    *("baseline", "difference", "difference_low", "difference_high", "verdict"),
    *("excess", "excess_low", "excess_high"),
    *MEANS,
    *DAY_COUNTS,
    "co2_t",
    *("paired_by", "decisive_days"),
    "contingency_mwh",
)


class Costs(NamedTuple):
    """One policy's net costs."""

    by_sample: Floats
    by_day: Floats | None = None
    """Of its first sample."""


class Difference(NamedTuple):
    """One policy's net cost less another's, over the whole run."""

    mean: float
    low: float
    high: float
    verdict: str
    paired_by: Literal["sample", "day"]
    decisive_days: tuple[int, ...] = ()
    """From 1."""


def difference(costs: Costs, other: Costs, confidence: float) -> Difference:
    """Samples are the better evidence. Where there is only one outcome, as on a record, its days take their place."""
    own, base = costs.by_sample, other.by_sample
    mean, (low, high) = float((own - base).mean()), difference_interval(own, base, confidence)
    if not np.isnan(low) or costs.by_day is None or other.by_day is None or len(costs.by_day) < FEWEST_DAYS:
        return Difference(mean, low, high, verdict(own, base, low, high), "sample")
    daily = costs.by_day - other.by_day
    low, high = (len(daily) * end for end in daily_interval(daily, confidence))
    days = tuple(int(day) + 1 for day in decisive_days(daily))
    return Difference(mean, low, high, verdict(own, base, low, high), "day", days)


def by_sample(summary: pd.DataFrame, policies: Sequence[str], column: str = "net_cost") -> pd.DataFrame:
    """A column a policy, and a row for each sample that all of them have finished."""
    finished = summary.groupby("sample").size() == len(policies)
    return summary.pivot(index="sample", columns="policy", values=column).reindex(columns=list(policies))[finished]


def mean_interval(values: Floats, confidence: float) -> tuple[float, float]:
    """Student's t interval for the mean; NaN for one value, or for several that only repeat one outcome."""
    if np.ptp(values) == 0:
        return np.nan, np.nan
    half = stdtrit(len(values) - 1, (1 + confidence) / 2) * values.std(ddof=1) / np.sqrt(len(values))
    return values.mean() - half, values.mean() + half


def difference_interval(costs: Floats, other: Floats, confidence: float) -> tuple[float, float]:
    """The interval for the mean paired difference. It is a point if costs vary and their difference does not."""
    difference = costs - other
    if np.ptp(difference) == 0 and np.ptp(costs) > 0:
        return difference[0], difference[0]
    return mean_interval(difference, confidence)


def tail_mean(values: Floats, share: float = TAIL_SHARE) -> float:
    """The mean of the highest `share` of the values (CVaR); the value at the edge counts in part."""
    weights = np.clip(share * len(values) - np.arange(len(values)), 0, 1)
    return float(np.sort(values)[::-1] @ weights / weights.sum())


def verdict(costs: Floats, baseline: Floats, low: float, high: float) -> str:
    """What the interval (low, high) of the mean difference allows one to say."""
    if np.all(abs(costs - baseline) <= TIE * np.maximum(abs(baseline), 1)):
        return "same"
    return "cheaper" if high < 0 else "dearer" if low > 0 else "cannot tell"


def paired_statistics(
    summary: pd.DataFrame,
    policies: Sequence[str],
    baseline: str,
    yardstick: str | None,
    confidence: float = 0.95,
    by_day: Mapping[str, Floats] | None = None,
) -> pd.DataFrame:
    """A row a policy, on net cost, over the samples that all `policies` have finished."""
    costs = by_sample(summary, policies)
    shared = summary[summary["sample"].isin(costs.index)]
    paired = {policy: Costs(costs[policy].to_numpy(), (by_day or {}).get(policy)) for policy in policies}
    rows = {}
    for policy in policies if len(costs) else ():
        own = paired[policy].by_sample
        samples = shared[shared["policy"] == policy]
        row = _distribution(own) | samples[list(MEANS)].mean(skipna=False).to_dict()
        row |= {name: samples[name].sum(skipna=False) for name in DAY_COUNTS if name in samples}
        row |= samples.filter(["co2_t", "contingency_mwh"]).mean().to_dict()
        row["mean_low"], row["mean_high"] = mean_interval(own, confidence)
        found = difference(paired[policy], paired[baseline], confidence)
        row |= {"difference": found.mean, "difference_low": found.low, "difference_high": found.high}
        row |= {"baseline": baseline, "verdict": "baseline" if policy == baseline else found.verdict}
        row |= {"paired_by": found.paired_by, "decisive_days": " ".join(map(str, found.decisive_days)) or None}
        if yardstick is not None and (scale := _gross_cost(shared, yardstick)):
            found = difference(paired[policy], paired[yardstick], confidence)
            row |= {"excess": found.mean / scale, "excess_low": found.low / scale, "excess_high": found.high / scale}
        rows[policy] = row
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="policy"), list(COLUMNS))


def _gross_cost(summary: pd.DataFrame, policy: str) -> float:
    """What excess is a share of. Utility is left out, since it can bring net cost arbitrarily near zero."""
    own = summary[summary["policy"] == policy]
    return abs((own["net_cost"] + own["utility"]).mean())


def _distribution(costs: Floats) -> dict[str, object]:
    quantiles = np.quantile(costs, [0, 0.05, 0.5, 0.95, 1])
    return {
        "samples": len(costs),
        "mean": costs.mean(),
        "std": costs.std(ddof=1) if len(costs) > 1 else np.nan,
        **dict(zip(("min", "q05", "median", "q95", "max"), quantiles, strict=True)),
        "tail": tail_mean(costs),
    }
