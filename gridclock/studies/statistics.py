"""Paired statistics. Every policy met the same samples, so policies are compared sample by sample."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import stdtrit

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
)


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
    summary: pd.DataFrame, policies: Sequence[str], baseline: str, yardstick: str | None, confidence: float = 0.95
) -> pd.DataFrame:
    """A row a policy, on net cost, over the samples that all `policies` have finished."""
    costs = by_sample(summary, policies)
    shared = summary[summary["sample"].isin(costs.index)]
    rows = {}
    for policy in policies if len(costs) else ():
        own, base = costs[policy].to_numpy(), costs[baseline].to_numpy()
        samples = shared[shared["policy"] == policy]
        row = _distribution(own) | samples[list(MEANS)].mean(skipna=False).to_dict()
        row |= {name: samples[name].sum(skipna=False) for name in DAY_COUNTS if name in samples}
        row |= samples.filter(["co2_t"]).mean().to_dict()
        row["mean_low"], row["mean_high"] = mean_interval(own, confidence)
        low, high = difference_interval(own, base, confidence)
        row |= {"difference": (own - base).mean(), "difference_low": low, "difference_high": high}
        row["baseline"] = baseline
        row["verdict"] = "baseline" if policy == baseline else verdict(own, base, low, high)
        if yardstick is not None and (scale := _gross_cost(shared, yardstick)):
            floor = costs[yardstick].to_numpy()
            low, high = difference_interval(own, floor, confidence)
            row |= {"excess": (own - floor).mean() / scale, "excess_low": low / scale, "excess_high": high / scale}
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
