"""From a run's days to the totals of its samples."""

import pandas as pd

COVERAGE = {"day-ahead": "day_ahead_coverage", "intra-day": "intraday_coverage"}
JUDGEMENT = ("certified", "covered", "uncovered_by", "promise_kept", "inside_set")
DAY_COUNTS = ("promised_days", "kept_days", "certified_days", "covered_days")


def totals(daily: pd.DataFrame) -> pd.DataFrame:
    """Days summed by sample. Shares are averaged, and the referee's judgements are counted.

    A sum of promises, or a count of certified or covered days, is missing if any day lacks its value.
    """
    counts = {
        "promised_days": daily["promise_kept"].notna(),
        "kept_days": daily["promise_kept"].astype(float) == 1,
        "certified_days": daily["certified"].astype(float),
        "covered_days": daily["covered"].astype(float),
    }
    samples = daily.drop(columns=["day", *JUDGEMENT]).assign(**counts).groupby(["policy", "sample"], sort=False)
    sums = samples.sum()
    for column in ("worst_case", "certified_days", "covered_days"):
        sums[column] = sums[column].where(samples[column].count() == samples.size())
    return sums.assign(**{column: samples[column].mean() for column in COVERAGE.values()})
