"""A study's results as the charts of whole runs need them. Long tables are reduced as they are read."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property

import pandas as pd
import pyarrow as pa

from gridclock.reports.charts.chart import Palette
from gridclock.reports.measure import measure_of
from gridclock.reports.promises import Promises
from gridclock.studies.results import CHUNK_ROWS, Run
from gridclock.studies.statistics import by_sample

MOST_DAYS = 400
MOST_LOGGED = 200


class Outcomes:
    """A run's statistics against one baseline, and what the charts of whole runs draw on."""

    def __init__(self, run: Run, baseline: str | None = None) -> None:
        self.run, self.baseline = run, baseline or run.baseline
        self.statistics = run.statistics(baseline)
        self.policies = list(self.statistics.index)
        self.palette = Palette(run.policies, run.yardstick)
        self.measure = measure_of(run)
        self.promises = Promises(run)
        self.samples = len(self.by_sample("net_cost"))

    def by_sample(self, column: str) -> pd.DataFrame:
        """A column a policy, and a row for each sample that all of them have finished."""
        return by_sample(self.run.summary, self.run.policies, column)

    @property
    def days_a_point(self) -> int:
        return -(-self.run.settings.days // MOST_DAYS)

    def by_day(self) -> pd.DataFrame:
        """Mean net cost over the shared samples: a column a policy, and a row for every `days_a_point` days."""
        shared, totals = self.by_sample("net_cost").index, None
        for days in chunks(self.run.batches("daily", columns=["policy", "sample", "day", "net_cost"])):
            days = days[days["sample"].isin(shared)]
            first_day = (days["day"] - 1) // self.days_a_point * self.days_a_point + 1
            sums = days.groupby([first_day, "policy"])["net_cost"].agg(["sum", "size"])
            totals = sums if totals is None else totals.add(sums, fill_value=0)
        assert totals is not None
        return (totals["sum"] / totals["size"]).unstack()

    @cached_property
    def violations(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The count, amount and cost of each policy's violations by kind; and each policy's costliest ones."""
        each = max(MOST_LOGGED // len(self.run.policies), 5)
        kinds: list[pd.DataFrame] = []
        log: list[pd.DataFrame] = []
        for rows in chunks(self.run.batches("violations")) if self.run.days_done else ():
            counted = rows[["policy", "kind", "cost"]].assign(amount=rows["amount"].abs(), count=1)
            kinds = _folded(kinds, counted, lambda both: both.groupby(["policy", "kind"], as_index=False).sum())
            log = _folded(log, rows, lambda both: _costliest(both).groupby("policy").head(each))
        return (kinds[0], log[0]) if kinds else (pd.DataFrame(), pd.DataFrame())


def _costliest(violations: pd.DataFrame) -> pd.DataFrame:
    return violations.sort_values("cost", ascending=False, kind="stable")


def _folded(
    so_far: list[pd.DataFrame], rows: pd.DataFrame, reduce: Callable[[pd.DataFrame], pd.DataFrame]
) -> list[pd.DataFrame]:
    return [reduce(pd.concat([*so_far, rows], ignore_index=True))]


def chunks(batches: Iterable[pa.Table]) -> Iterator[pd.DataFrame]:
    """Small batches joined, since pandas is slow on each."""
    held: list[pa.Table] = []
    rows = 0
    for batch in batches:
        held.append(batch)
        rows += len(batch)
        if rows >= CHUNK_ROWS:
            yield pa.concat_tables(held).to_pandas()
            held, rows = [], 0
    if rows:
        yield pa.concat_tables(held).to_pandas()
