"""A sweep's result in words: which values did best, and how firmly."""

from typing import Any, NamedTuple

import pandas as pd

from gridclock.reports.formatting import amount, dollars
from gridclock.reports.measure import measure_of
from gridclock.reports.words import margins
from gridclock.studies.results import Run
from gridclock.studies.sweeps import Sweep

OTHER_OUTCOMES = ("days", "start", "seed", "samples", "wind", "escape", "bid_paths", "outages")
"""Points that differ in these settings do not meet the same days."""
SET_SIZES = ("width", "load_width", "error_limit_mw", "coverage", "day_coverage")
"""Nor in these, if outcomes are drawn from the set."""
MOST_RIVALS = 2


class Candidate(NamedTuple):
    """One policy at one point."""

    run: Run
    policy: str
    family: str
    """The policy without the options that were varied."""
    values: dict[str, Any]
    statistics: "pd.Series[Any]"

    @property
    def name(self) -> str:
        return f"{self.family} with {assigned(self.values)}" if self.values else self.family

    def beside(self, other: "Candidate") -> str:
        """Its name, less what it shares with the other."""
        own = {key: value for key, value in self.values.items() if other.values.get(key) != value}
        return assigned(own) if own and self.family == other.family else self._replace(values=own).name


def heading(sweep: Sweep) -> str:
    options = [key.removeprefix("option_") for values in sweep.varied_options.values() for key in values]
    varied = dict.fromkeys([*sweep.values_of(sweep.runs[0]), *options])
    return f"{sweep.runs[0].manifest.case}: sweep over {', '.join(varied)}"