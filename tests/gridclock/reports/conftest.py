import pandas as pd
import pytest

import gridclock
from tests.gridclock.reports.support import NASTY, mixed_tables
from tests.gridclock.studies.support import MERIT


@pytest.fixture(scope="session")
def gust(tmp_path_factory):
    """The two hours whose every number can be worked out by hand."""
    policies = ["anticipative", "box", "hindsight"]
    return gridclock.compare("two-hours", policies, out=tmp_path_factory.mktemp("gust"))


@pytest.fixture(scope="session")
def mixed(tmp_path_factory):
    """A run to which every chart applies, with a name that looks like markup wherever one can."""
    settings = {"format": 1, "name": NASTY[1], "day_hours": 3, "uncertainty": {"width": 0.5, "intraday_ratio": 0.4}}
    case = gridclock.case_from_tables(settings, {name: pd.DataFrame(t) for name, t in mixed_tables().items()})
    policies = ["box", f"{MERIT}:bias_mw=30,promise=5,note=<img src=x onerror=alert(1)>", "hindsight"]
    return gridclock.compare(case, policies, days=2, samples=5, lookahead=0, out=tmp_path_factory.mktemp("mixed"))
