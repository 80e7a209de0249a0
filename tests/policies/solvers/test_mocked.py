"""Wrong answers, and the endings of solvers that need a licence, from a stand-in for Pyomo's interface."""

import time
from types import SimpleNamespace

import numpy as np
import pytest
from pyomo.core import SymbolMap
from pyomo.opt import SolverResults, SolverStatus, TerminationCondition
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from policies.formulation.model import Model
from policies.solving.gap import Gap
from policies.solving.solvers import others
from policies.solving.solvers.highs import SolverError
from scenarios.errors import InputError

BEST = [1.0, 60.0]
"""The optimum of `one_unit`, which costs 700."""


def one_unit():
    model = Model()
    on, mw = model.variables("on", 1, 0, 1, integer=True), model.variables("mw", 1, 0, 80)
    model.at_most("capacity", mw, 100 * on)
    model.equal("balance", mw, 60)
    model.minimize(100 * on, 10 * mw)
    return model


class StandIn:
    """Gives each of `endings` in turn, and a solution object even if there are no `values`, as Pyomo's do."""

    def __init__(self, *endings, values=(), bound=None, **attributes):
        self.endings, self.values, self.bound = list(endings), values, bound
        self.options, self.model = {}, one_unit()
        vars(self).update(attributes)

    def available(self, exception_flag):
        return True

    def solve(self, block, load_solutions):
        results = SolverResults()
        results.solver.termination_condition = ending = TerminationCondition(self.endings.pop(0))
        results.solver.status = SolverStatus.error if ending == "error" else SolverStatus.ok
        results.problem.lower_bound, results.problem.upper_bound = self.bound, 700.0
        solution, results._smap = results.solution.add(), SymbolMap()
        for column, value in zip(self.model.columns, self.values, strict=False):
            results._smap.addSymbol(column, column.name)
            solution.variable[column.name] = {"Value": value}
        return results


@pytest.fixture
def solve(monkeypatch):
    def with_stand_in(name, stand_in, seconds=600.0):
        monkeypatch.setattr(others, "_interface", lambda name: stand_in)
        return others.PyomoSolver(stand_in.model, name).integral(Gap(0.01, 500), seconds)

    return with_stand_in


WRONG = {
    "has no values": (),
    "breaks a row of 'balance' by 60": (0, 0),
    "breaks a row of 'capacity' by 60": (0, 60),
    "gives the integer on_0.0. the value 0.6": (0.6, 60),
    "puts on_0.0. outside its bounds by 1": (2, 60),
    "not numbers": (1, np.nan),
}


@pytest.mark.parametrize("fault", WRONG)
def test_a_wrong_optimum_is_refused(solve, fault):
    with pytest.raises(SolverError, match=f"gurobi_direct reports a solution, but it .*{fault}"):
        solve("gurobi_direct", StandIn("optimal", values=WRONG[fault]))


@pytest.mark.parametrize("fault", WRONG)
def test_wrong_values_at_a_time_limit_are_no_solution(solve, fault):
    result = solve("gurobi_direct", StandIn("maxTimeLimit", values=WRONG[fault]))
    assert (result.status, result.solution) == ("stopped", None)


def test_values_within_a_solvers_tolerance_are_made_exact(solve):
    result = solve("gurobi", StandIn("optimal", values=(1 - 9e-6, 60.0005)))
    assert result.solution.values == pytest.approx(BEST, abs=1e-9, rel=0)


def test_output_from_a_unit_that_is_off_within_the_tolerance_is_refused(solve):
    stand_in = StandIn("optimal", values=(1e-7, 1e-5))
    stand_in.model.row_low[1] = stand_in.model.row_high[1] = 1e-5
    with pytest.raises(SolverError, match="only within that solver's tolerance"):
        solve("gurobi", stand_in)


@pytest.mark.parametrize(
    ("reported", "expected"), [(697.0, 697.0), (700.001, 700.0), (None, -np.inf), (np.nan, -np.inf), (1e20, -np.inf)]
)
@pytest.mark.parametrize("name", ["gurobi", "mosek"])
def test_the_bound_is_the_one_reported_if_it_can_be_true(solve, name, reported, expected):
    assert solve(name, StandIn("optimal", values=BEST, bound=reported)).bound == expected


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("gurobi_persistent_v2", {"MIPGap": 0.01, "MIPGapAbs": 5, "TimeLimit": 600, "Threads": 1}),
        ("cplex", {"mip_tolerances_mipgap": 0.01, "mip_tolerances_absmipgap": 5, "timelimit": 600, "threads": 1}),
        ("xpress", {"miprelstop": 0.01, "mipabsstop": 5, "miprelcutoff": 0, "timelimit": 600, "threads": 1}),
        ("scipy.root", {}),
    ],
)
def test_the_options_that_a_solver_is_given(solve, name, expected):
    solve(name, stand_in := StandIn("optimal", values=BEST))
    assert stand_in.options == pytest.approx(expected, rel=0.1)


def cplex_model(status):
    return SimpleNamespace(solution=SimpleNamespace(get_status=lambda: status))


def xpress_model(stop):
    return SimpleNamespace(attributes=SimpleNamespace(stopstatus=stop))


@pytest.mark.parametrize(
    ("name", "ending", "said", "values", "expected"),
    [
        ("cbc", "intermediateNonInteger", {}, (0.6, 60), "stopped"),
        ("cplex", "unknown", {"_log": "MIP - Time limit exceeded, no integer solution."}, (), "stopped"),
        ("cplex_direct", "error", {"_solver_model": cplex_model(108)}, (), "stopped"),
        ("glpk", "feasible", {"_log": "TIME LIMIT EXCEEDED; SEARCH TERMINATED"}, BEST, "stopped"),
        ("glpk", "infeasible", {"_log": "TIME LIMIT EXCEEDED; SEARCH TERMINATED"}, (), "stopped"),
        ("xpress", "error", {"_solver_model": xpress_model(1)}, (), "stopped"),
        ("xpress", "other", {"_solver_model": xpress_model(1)}, BEST, "stopped"),
        ("xpress", "other", {"_solver_model": xpress_model(5)}, BEST, "optimal"),
    ],
)
def test_an_ending_is_read_by_what_the_solver_said(solve, name, ending, said, values, expected):
    result = solve(name, StandIn(ending, values=values, **said))
    assert (result.status, result.solution is not None) == (expected, values == BEST)


@pytest.mark.parametrize(
    ("name", "ending", "said"),
    [
        ("gurobi", "other", {}),
        ("cplex_direct", "error", {"_solver_model": cplex_model(110)}),
        ("xpress", "error", {"_solver_model": xpress_model(0)}),
    ],
)
def test_a_failure_is_neither_infeasible_nor_a_time_out(solve, name, ending, said):
    with pytest.raises(SolverError, match=f"{name} ended with '{ending}'"):
        solve(name, StandIn(ending, **said))


def test_cbc_is_asked_again_before_a_model_counts_as_infeasible(solve):
    stand_in = StandIn("infeasible", "optimal", values=BEST)
    assert solve("cbc", stand_in).status == "optimal" and stand_in.options["preprocess"] == "off"
    assert solve("cbc", StandIn("infeasible", "infeasible")).status == "infeasible"


def test_infeasible_after_the_time_is_up_is_a_time_out(solve, monkeypatch):
    stand_in = StandIn("infeasible")
    monkeypatch.setattr(time, "monotonic", lambda: 0.0 if stand_in.endings else 601.0)
    assert solve("cplex", stand_in).status == "stopped"


def test_the_gap_in_cbcs_log_counts_where_pyomo_sees_none(solve):
    log = "Cbc0011I Exiting as integer gap of 4.5 less than 1e-10 or 1%\nResult - Optimal solution found\n"
    assert solve("cbc", StandIn("optimal", values=BEST, bound=700.0, _log=log)).bound == 695.5


def test_a_persistent_interface_is_given_the_model_first(solve):
    class Persistent(StandIn, PersistentSolver):
        def set_instance(self, block):
            self.values = BEST

    assert solve("gurobi_persistent", Persistent("optimal")).solution.objective == 700


def test_a_solvers_own_error_is_passed_on_by_name(solve):
    def refuse(*arguments, **options):
        raise LookupError("Model too large for size-limited license")

    with pytest.raises(SolverError, match="gurobi failed: Model too large"):
        solve("gurobi", StandIn(solve=refuse))


def test_a_solver_whose_options_are_not_known_is_named_in_a_warning(monkeypatch):
    monkeypatch.setattr(others, "_interface", lambda name: StandIn())
    with pytest.warns(match="mosek runs with its own defaults"):
        others.require_solver("mosek")


def test_a_missing_program_points_to_its_python_package(monkeypatch):
    monkeypatch.setattr(others, "_interface", lambda name: StandIn(available=lambda exception_flag: False))
    with pytest.raises(InputError, match="pyscipopt, name scip_direct"):
        others.require_solver("scip")
