"""HiGHS refuses a number of threads other than the one that it last ran with. Users' models must not meet that."""

import highspy
import pytest

import gridclock
from policies.solving.solvers.highs import new_highs


def own_model_solves():
    own = highspy.Highs()
    own.silent()
    own.setOptionValue("threads", 2)
    own.addVar(0, 1)
    return own.run() == highspy.HighsStatus.kOk


@pytest.fixture(autouse=True)
def after_the_users_model():
    highspy.Highs.resetGlobalScheduler(True)
    assert own_model_solves()
    yield
    highspy.Highs.resetGlobalScheduler(True)


@pytest.mark.parametrize("solver", ["highs", "appsi_highs"])
def test_a_plan_between_two_models_of_the_user(solver):
    assert gridclock.plan("two-hours", "box:widen=true", solver=solver).worst_case == pytest.approx(5400)
    assert own_model_solves()


def test_a_run_whose_last_solve_is_a_dispatch(tmp_path):
    assert gridclock.run("four-bus", "box", out=tmp_path).complete
    assert own_model_solves()


def test_a_direct_call_of_our_solver_object():
    ours = new_highs()
    ours.addVar(0, 1)
    assert ours.run() == highspy.HighsStatus.kOk
    assert own_model_solves()
