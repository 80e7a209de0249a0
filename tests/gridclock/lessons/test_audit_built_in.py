"""No built-in policy looks ahead, but for the one that says so."""

import pytest

import gridclock
from policies import BUILT_IN

CASES = [
    pytest.param("four-bus", {}, id="four-bus"),
    *(pytest.param(case, {"gap": 0.01}, id=case, marks=pytest.mark.slow) for case in ("rts24", "rts24-mixed")),
]


@pytest.mark.parametrize("policy", [name for name in BUILT_IN if name != "hindsight"])
@pytest.mark.parametrize(("case", "options"), CASES)
def test_a_built_in_policy_passes(case, options, policy):
    result = gridclock.audit(case, policy, days=2, **options)
    assert result.verdict == "passed", str(result)
    assert len(result.cuts) == 5
    assert {cut.stage for cut in result.cuts} == {"day-ahead", "intra-day", "real-time"}


@pytest.mark.parametrize(("case", "options"), CASES)
def test_hindsight_is_caught_at_its_first_plan(case, options):
    result = gridclock.audit(case, "hindsight", days=2, **options)
    assert result.verdict == "looks ahead", str(result)
    assert str(result.difference.event) == "day 1, day-ahead"
