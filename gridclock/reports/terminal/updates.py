"""A day's starts, releases and trips in the terminal, from the rows that each table has for it."""

import pandas as pd

from gridclock.reports.terminal.devices import Facts, named


def of_day(tables: dict[str, pd.DataFrame]) -> Facts:
    """A line for each hour in which a device tripped or returned, and one for each in which orders were given."""
    for update in tables["events"].query("stage == 'update'").itertuples():
        heading = f"  hour {update.hour:.0f}"
        for table, words in (("trips", update.revealed), ("orders", update.decided)):
            if (tables[table]["hour"] == update.hour).any():
                yield from named(heading, str(words).split("; "))


def units_on(generators: pd.DataFrame) -> pd.Series:
    """By hour: how many, and by how many that differs from the day-ahead plan."""
    counts = generators.groupby("hour")[["on", "planned_on"]].sum()
    more = counts["on"] - counts["planned_on"]
    return more.map(lambda count: f"({count:+}) " if count else "") + counts["on"].astype(str)
