"""Runs Prescient or Egret, inside the peers' own environment, and prints the result as JSON."""

import csv
import json
import shutil
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.opt import OptSolver

SOLVER = "wrapped_highs"
SPENT_S = {"solves_s": 0.0, "highs_s": 0.0}
"""The time of all calls of the wrapper, and the part of it inside HiGHS."""


@pyo.SolverFactory.register(SOLVER)
class WrappedHighs(OptSolver):
    """`appsi_highs` on one thread, as the kind of solver object that Egret expects."""

    def __init__(self, **arguments: Any) -> None:
        super().__init__(type=SOLVER, **arguments)

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def solve(self, model: Any, **arguments: Any) -> Any:
        began, highs = time.perf_counter(), pyo.SolverFactory("appsi_highs")
        results = highs.solve(model, load_solutions=False, options={"threads": 1, **self.options})
        results.solver.wallclock_time = time.perf_counter() - began
        SPENT_S["solves_s"] += results.solver.wallclock_time
        SPENT_S["highs_s"] += highs._solver_model.getRunTime()
        return results


def prescient(source: str, start: str, days: str, gap: str, *changes: str) -> dict[str, Any]:
    """Each of `changes` is an option and its value in JSON, as in ruc_horizon=36."""
    from prescient.simulator import Prescient

    sys.modules["prescient.engine.egret.engine"].prescient_solvers.append(SOLVER)
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "out")
        options = {"ruc_horizon": 24, "sced_horizon": 1, "sced_frequency_minutes": 60}
        options |= {name: json.loads(value) for name, value in (change.split("=") for change in changes)}
        Prescient().simulate(
            data_path=str(_without_reserves(Path(source), Path(folder))),
            input_format="rts-gmlc",
            output_directory=str(out),
            start_date=start,
            num_days=int(days),
            simulate_out_of_sample=True,
            deterministic_ruc_solver=SOLVER,
            deterministic_ruc_solver_options={"mip_rel_gap": float(gap)},
            sced_solver=SOLVER,
            disable_stackgraphs=True,
            **options,
        )
        with (out / "overall_simulation_output.csv").open() as totals:
            row = next(csv.DictReader(totals))
    return {"cost": float(row["Total costs"]), "unserved_mwh": float(row["Total load shedding"]), **SPENT_S}


def _without_reserves(source: Path, folder: Path) -> Path:
    """A copy of the data that asks for no reserve, as `rts-gmlc` asks for none.

    Prescient enforces every product that has a series, even where it prints that it assumes no reserves.
    """
    copy = Path(shutil.copytree(source, folder / source.name))
    (folder / "timeseries_data_files").symlink_to(source.parent / "timeseries_data_files")
    pointers = copy / "timeseries_pointers.csv"
    pointers.write_text("".join(row for row in pointers.read_text().splitlines(True) if ",Reserve," not in row))
    return copy


def egret(instance: str, gap: str, limit_s: str) -> dict[str, Any]:
    from egret.models.unit_commitment import create_tight_unit_commitment_model
    from egret.parsers.pglib_uc_parser import create_ModelData

    model = create_tight_unit_commitment_model(create_ModelData(instance), network_constraints="copperplate_power_flow")
    solver = WrappedHighs()
    solver.options.update({"mip_rel_gap": float(gap), "time_limit": float(limit_s)})
    results = solver.solve(model)
    stopped = results.solver.termination_condition == pyo.TerminationCondition.maxTimeLimit
    return {
        "objective": results.problem.upper_bound if len(results.solution) else None,
        "bound": results.problem.lower_bound,
        "notes": ["time limit"] * stopped,
    }


if __name__ == "__main__":
    print("\n" + json.dumps({"prescient": prescient, "egret": egret}[sys.argv[1]](*sys.argv[2:])))
