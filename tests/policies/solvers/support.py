"""The solvers that are installed, and small models whose optimum is found by brute force."""

import importlib.util
import itertools
import shutil
from pathlib import Path

import numpy as np
import pytest

from policies.formulation.model import Model


def needs(name, *, program=None, package=None):
    there = shutil.which(program) if program else importlib.util.find_spec(package)
    return pytest.param(name, marks=pytest.mark.skipif(not there, reason=f"{program or package} is not installed"))


CBC, GLPK = needs("cbc", program="cbc"), needs("glpk", program="glpsol")
SCIP, SCIP_DIRECT = needs("scip", package="pyscipopt"), needs("scip_direct", package="pyscipopt")
FREE = ["appsi_highs", CBC, GLPK, SCIP, SCIP_DIRECT]
COMMERCIAL = {
    "gurobipy": "gurobi gurobi_direct gurobi_persistent appsi_gurobi gurobi_direct_v2 gurobi_persistent_v2",
    "cplex": "cplex_direct cplex_persistent appsi_cplex",
    "xpress": "xpress xpress_direct xpress_persistent xpress_direct_v2 xpress_persistent_v2",
}
EVERY = [
    *FREE,
    needs("scip_persistent", package="pyscipopt"),
    needs("appsi_cbc", program="cbc"),
    # These come in size-limited editions that the tests do not require, so they are left out and not skipped.
    *(name for package, names in COMMERCIAL.items() if importlib.util.find_spec(package) for name in names.split()),
]

SCIP_MAIN = """#!{python} -S
import ctypes, sys
arguments = (ctypes.c_char_p * len(sys.argv))(*(each.encode() for each in sys.argv))
sys.exit(ctypes.CDLL({library!r}).SCIPrunShell(len(sys.argv), arguments, b"scip.set") != 1)
"""
"""The `scip` program is one call of its library, which comes with pyscipopt."""


def scip_library():
    package = importlib.util.find_spec("pyscipopt")
    return package and next(Path(package.origin).parents[1].glob("pyscipopt*/**/libscip*"), None)


def knapsack(seed, items=12, offset=0.0):
    """Choose items under three weight limits. Gives the model, and a function that tries every choice."""
    random = np.random.default_rng(seed)
    weights = random.uniform(10, 100, (3, items))
    room, cost = weights.sum(axis=1) / 2, -100 * (weights.mean(axis=0) + random.uniform(0, 10, items))
    model = Model()
    chosen = model.variables("chosen", items, 0, 1, integer=True)
    model.at_most("weight", weights @ chosen, room)
    model.minimize(cost * chosen, offset)

    def optimum():
        choices = np.array(list(itertools.product((0, 1), repeat=items)))
        return (choices[(choices @ weights.T <= room).all(axis=1)] @ cost).min() + offset

    return model, optimum


def market_split(*, exact):
    """A market split problem: halve six sums of 50 numbers at once, which no solver does in minutes.

    If it need not be `exact`, solutions are easy to find, and the bound stays at 0.
    """
    sizes = np.random.default_rng(0).integers(0, 100, (6, 50)).astype(float)
    model = Model()
    chosen = model.variables("chosen", 50, 0, 1, integer=True)
    short = model.variables("short", 6, 0, 0 if exact else np.inf)
    model.equal("half", sizes @ chosen + short, sizes.sum(axis=1) // 2)
    model.minimize(short)
    return model
