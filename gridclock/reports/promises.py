"""The referee's judgement of a run's days, counted and put in words."""

from functools import cached_property

import pandas as pd

from gridclock.reports.formatting import MISSING, counted, dollars, listed
from gridclock.studies.results import Run
from gridclock.studies.statistics import by_sample

MOST_CAUSES = 3
NO_PROMISE = "nothing"
LEGEND = (
    "Certified: the day's plans were proved. Covered: all that they assumed came true. "
    "Kept: the day had no violation, and cost at most its promise."
)


class Promises:
    """The days of each policy that promises a worst case, in the samples that every policy has finished."""

    def __init__(self, run: Run) -> None:
        self.run = run

    @cached_property
    def days(self) -> dict[str, pd.DataFrame]:
        """By policy. Flags are 1, 0, or NaN where there is no judgement; `cause` is `uncovered_by` less its hour."""
        shared = by_sample(self.run.summary, self.run.policies).index
        if not len(shared) or not self.run.promisers:
            return {}
        flags = ["certified", "covered", "promise_kept"]
        columns = ["policy", "sample", "day", "net_cost", "worst_case", "uncovered_by", *flags]
        days = self.run.table("daily", policy=self.run.promisers, columns=columns)
        days = days[days["sample"].isin(shared)].astype(dict.fromkeys(flags, float))
        days["cause"] = days["uncovered_by"].fillna("").astype(str).str.replace(r", hour \d+$", "", regex=True)
        return {str(policy): rows for policy, rows in days.groupby("policy", sort=False)}

    def counts(self) -> dict[str, list[str]]:
        """A table with a row a policy, by column."""

        def count(column: str, value: int) -> list[str]:
            flags = [days[column] for days in self.days.values()]
            return [f"{(own == value).sum():,}" if own.notna().any() else MISSING for own in flags]

        return {
            "policy": list(self.days),
            "days": [f"{len(days):,}" for days in self.days.values()],
            "certified": count("certified", 1),
            "covered": count("covered", 1),
            "kept": count("promise_kept", 1),
            "broken": count("promise_kept", 0),
        }

    def explanations(self) -> list[str]:
        """For each policy with a broken promise or an uncovered day, why. Policies with the same story share it."""
        stories: dict[str, list[str]] = {}
        for policy, days in self.days.items():
            if story := " ".join(filter(None, [_broken(days), _causes(days), _gaps(days)])):
                stories.setdefault(story, []).append(policy)
        return [f"{listed(policies)}: {story[0].lower()}{story[1:]}" for story, policies in stories.items()]

    def headline(self) -> str | None:
        """A sentence that names each policy which broke a promise."""
        broken = [
            f"{policy} on {count:,} of {counted(int(days['promise_kept'].count()), 'day')}"
            for policy, days in self.days.items()
            if (count := (days["promise_kept"] == 0).sum())
        ]
        return f"Promises were broken: by {listed(broken)}." if broken else None


def _broken(days: pd.DataFrame) -> str:
    broken = days[days["promise_kept"] == 0]
    covered, certified = broken["covered"], broken["certified"] == 1
    kinds = {
        "not covered": covered == 0,
        "covered but not certified": (covered == 1) & ~certified,
        "covered and certified, so the certificate was false": (covered == 1) & certified,
        "of unknown cover": covered.isna(),
    }
    parts = [(int(which.sum()), kind) for kind, which in kinds.items() if which.any()]
    how_often = f"Promise broken on {counted(len(broken), 'day')}"
    if len(parts) == 1:
        return f"{how_often} that {'was' if len(broken) == 1 else 'were'} {parts[0][1]}."
    return f"{how_often}: {'; '.join(f'{count:,} {kind}' for count, kind in parts)}." if parts else ""


def _causes(days: pd.DataFrame) -> str:
    causes = days.loc[days["covered"] == 0, "cause"].value_counts().sort_index()
    causes = causes.sort_values(ascending=False, kind="stable")
    parts = [f"{cause} ({count:,})" for cause, count in causes.head(MOST_CAUSES).items()]
    if rest := int(causes.iloc[MOST_CAUSES:].sum()):
        parts.append(f"other causes ({rest:,})")
    return f"{counted(int(causes.sum()), 'day')} uncovered, by {'; '.join(parts)}." if parts else ""


def _gaps(days: pd.DataFrame) -> str:
    unjudged, unpromised = (int(days[column].isna().sum()) for column in ("covered", "promise_kept"))
    parts = [f"Nothing was promised for {counted(unpromised, 'day')}."] if unpromised else []
    if unjudged:
        parts.append(f"Cover is unknown for {counted(unjudged, 'day')}, planned by an earlier release.")
    return " ".join(parts)


def of_day(day: pd.Series) -> str | None:
    """The judgement of one row of `daily`, if the day had a promise."""
    if pd.isna(day["promise_kept"]):
        return None
    verdict = f"The promise of {dollars(day['worst_case'])} was {'kept' if day['promise_kept'] else 'broken'}"
    if not day["promise_kept"] and day["violations"]:
        verdict += f", with {counted(int(day['violations']), 'violation')}"
    if pd.isna(day["covered"]):
        return f"{verdict}."
    return f"{verdict}. The day was " + ("covered." if day["covered"] else f"not covered: {day['uncovered_by']}.")
