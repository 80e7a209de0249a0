"""The time of one day-ahead plan, without start-up, at a gap of 0.1%."""

import statistics
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import Measured, judge, measure, plan, show

GAP = 1e-3
UNLIMITED = {"line_scale": "inf"}
MULTIPLES: list[tuple[str, dict[str, str], dict[str, int]]] = [
    ("rts24", {}, {"box": 3, "affine": 6, "three-stage": 6, "hybrid:scenarios=20,cap=320500": 40}),
    ("ieee300", UNLIMITED, {"box": 5, "three-stage": 20}),
    ("rts24-dr", {}, {"dr-robust": 20}),
    ("ieee300-dr", UNLIMITED, {"dr-robust": 20}),
]


def multiples() -> None:
    """Each robust plan in multiples of the deterministic plan's time."""
    for case, options, targets in MULTIPLES:
        base_s = _median_s(case, "deterministic", **options)
        for policy, most in targets.items():
            judge("  times deterministic", _median_s(case, policy, **options) / base_s, most=most)


def textbook() -> None:
    """`box` against textbook C&CG."""
    with tempfile.TemporaryDirectory() as folder:
        cut = Path(folder, "rts24-cut")
        measure(sys.executable, "-m", "benchmarks.textbook", "cut", cut, parse=False)
        for case, line_scale in ((cut, "1"), ("ieee300", "inf")):
            baseline = measure(sys.executable, "-m", "benchmarks.textbook", case, line_scale, GAP)
            result = baseline.result
            show(
                f"{Path(case).name} textbook",
                result["seconds"],
                baseline.peak_mb,
                result["objective"],
                f"{result['iterations']} iterations",
            )
            ours_s = _median_s(case, "box", line_scale=line_scale)
            judge("  times faster", result["seconds"] / ours_s, least=5)


def congested() -> None:
    """ieee300 with its line limits, at a gap of 0.5%."""
    for policy in ("box", "affine", "three-stage"):
        run = plan("ieee300", policy, gap=0.005)
        show_plan(f"ieee300 {policy}", run)
        judge("  peak GB", run.peak_mb / 1000, most=4)


def show_plan(what: str, run: Measured) -> None:
    result = run.result
    if result is None:
        show(what, run.seconds, run.peak_mb, remark="stopped unfinished")
        return
    standing = "certified" if result["certified"] else "guaranteed" if result["worst_case"] is not None else ""
    gap = "" if result["gap"] is None else f"gap {result['gap']:.2%}"
    show(what, result["seconds"], run.peak_mb, result["objective"], " ".join([gap, standing, *result["notes"]]))


def _median_s(case: object, policy: str, **options: str) -> float:
    runs = [plan(case, policy, gap=GAP, **options)]
    runs += [plan(case, policy, gap=GAP, **options) for _ in range(2 * (runs[0].result["seconds"] < 5))]
    seconds = statistics.median_low(run.result["seconds"] for run in runs)
    show_plan(f"{Path(str(case)).name} {policy}", next(run for run in runs if run.result["seconds"] == seconds))
    return seconds
