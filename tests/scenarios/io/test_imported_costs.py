"""What imported files cost: small ones by hand, and MATPOWER cases beside PYPOWER's DC optimal power flow."""

import numpy as np
import pytest
from pypower.api import case9, ppoption, rundcopf

import gridclock
from tests.scenarios.io.samples import FOREIGN, matpower_file

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")  # PYPOWER uses numpy.matrix.


def cost_of_a_day(source, tmp_path):
    total = gridclock.run(source, "deterministic", gap=1e-7, out=tmp_path / "run").summary.iloc[0]
    assert total["violations"] == 0
    return total["net_cost"]


@pytest.mark.parametrize(
    ("name", "cost"),
    [
        ("shunt.m", 24 * 125 * 10),
        ("rts-blank-pmax", 24 * 30 * 50),
        ("rts-day-per-row", 24 * 50 * 50),
        ("rts-thermal-derating", 24 * (20 * 10 + 30 * 50)),
        ("rts-reserve-by-pointer", 24 * (80 * 10 + 10 * 50)),
    ],
)
def test_by_hand(name, cost, tmp_path):
    assert cost_of_a_day(FOREIGN / name, tmp_path) == pytest.approx(cost)


def test_a_unit_without_limits(tmp_path):
    text = (FOREIGN / "shunt.m").read_text().replace("200 0;", "Inf -Inf;")
    assert cost_of_a_day(matpower_file(tmp_path, text), tmp_path) == pytest.approx(30_000)


def test_a_dc_line_is_dispatched(tmp_path):
    """The AC line is out. The cheap unit sends 60 MW against the DC line's direction, and not its PF of 5."""
    text = (FOREIGN / "shunt.m").read_text().replace("2 1 100 0 25", "3 1 0 0 0 0 1 1 0 230 1 1.1 0.9;\n2 1 100 0 25")
    text = text.replace("1 2 0 0.1", "1 3 0 0.1").replace("200 0;", "200 0;\n2 0 0 0 0 1 100 1 200 0;")
    text = text.replace("10 0;", "10 0;\n2 0 0 2 40 0;") + "mpc.dcline = [2 1 1 5 5 0 0 1 1 -60 10 0 0 0 0 0 0];"
    assert cost_of_a_day(matpower_file(tmp_path, text), tmp_path) == pytest.approx(24 * (60 * 10 + 65 * 40))


def random_matrices(seed):
    """case9 with shunts, angle limits, a unit that can pump and a dispatchable load. No unit gains by stopping."""
    generator, matrices = np.random.default_rng(seed), case9()
    gen = np.vstack([matrices["gen"], matrices["gen"][0]]).astype(float)
    gen[:, 9] = [0, 0, -80, -60]
    gen[3, [0, 1, 3, 4, 8]] = [7, 0, 0, 0, 0]
    matrices["bus"] = matrices["bus"].astype(float)
    matrices["bus"][:, 4] = generator.integers(-3, 8, 9)
    angle_deg = generator.uniform(4, 9, 9).round(2)
    matrices["branch"][:, 11], matrices["branch"][:, 12] = -angle_deg, angle_deg
    costs = []
    for (low_mw, high_mw), least in zip(gen[:, [9, 8]], (10, 15, 30, 32), strict=True):
        mw = np.array([low_mw, 0.7 * low_mw + 0.3 * high_mw, 0.2 * low_mw + 0.8 * high_mw, high_mw])
        cost = np.cumsum([0, *np.diff(mw) * np.sort(generator.uniform(least, least + 20, 3))])
        costs.append([1, 0, 0, 4, *np.column_stack([mw, cost - np.interp(0, mw, cost)]).ravel()])
    return matrices | {"gen": gen, "gencost": np.array(costs)}


@pytest.mark.parametrize("seed", range(4))
def test_the_optimum_is_pypowers(seed, tmp_path):
    matrices = random_matrices(seed)
    text = "mpc.baseMVA = 100;\n"
    for key in ("bus", "gen", "branch", "gencost"):
        text += f"mpc.{key} = [" + "".join(" ".join(map(str, row)) + ";\n" for row in matrices[key].tolist()) + "];\n"
    solved = rundcopf(matrices, ppoption(VERBOSE=0, OUT_ALL=0))
    assert solved["success"] and solved["gen"][:, 1].min() < -1
    assert cost_of_a_day(matpower_file(tmp_path, text), tmp_path) == pytest.approx(24 * solved["f"], rel=1e-5)
