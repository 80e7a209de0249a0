"""How studies scale with jobs, days and samples."""

import sys
import tempfile
from pathlib import Path

from benchmarks.measure import Measured, compare, judge, measure, show


def jobs() -> None:
    """Two jobs against one, on a short and a longer study."""
    for size in ({"days": 5, "samples": 10}, {"days": 7, "samples": 20}):
        one, two = (_study(**size, jobs=count) for count in (1, 2))
        judge("speed of 2 jobs over 1", one.seconds / two.seconds, least=1.7)


def days() -> None:
    """Ten times the days."""
    _tenfold("days", _study(days=5), _study(days=50))


def samples() -> None:
    """Ten times the samples."""
    _tenfold("samples", _study(samples=500), _study(samples=5000))


def shared_plan() -> None:
    """1,000 samples of one day, which share one plan."""
    study = _study(samples=1000)
    judge("plans solved", study.result["plans"], most=1)
    judge("peak MB", study.peak_mb, most=500)


def split() -> None:
    """--split-days on rts-gmlc from 1 June: its speed on two jobs, its memory and its error. Needs [rts]."""
    policy, start = "deterministic:reserve=dynamic", "2020-06-01"
    sizes = {
        "whole": {"days": 60},
        "1 job": {"days": 60, "split_days": 10},
        "2 jobs": {"days": 60, "split_days": 10, "jobs": 2},
        "2 jobs, a third of the days": {"days": 20, "split_days": 10, "jobs": 2},
    }
    runs = {name: compare("rts-gmlc", policy, start=start, **size) for name, size in sizes.items()}
    costs = {name: float(run.result["rows"][0]["operating_cost"]) for name, run in runs.items()}
    for name, run in runs.items():
        show(
            name,
            run.seconds,
            run.peak_mb,
            costs[name],
            f"{float(run.result['rows'][0]['unserved_mwh']):,.0f} MWh unserved",
        )
    _, one, two, short = runs.values()
    judge("speed of 2 jobs over 1", one.seconds / two.seconds, least=1.7)
    judge("3x days: peak memory", two.peak_mb / short.peak_mb, most=1.2)
    judge("percent error in operating cost", 100 * abs(costs["1 job"] / costs["whole"] - 1), most=1)


def _study(**size: int) -> Measured:
    study = compare("rts24", "box", gap=1e-3, **size)
    show(", ".join(f"{count:,} {name}" for name, count in size.items()), study.seconds, study.peak_mb)
    return study


def _tenfold(what: str, small: Measured, large: Measured) -> None:
    judge(f"10x {what}: time", large.seconds / small.seconds, most=11)
    judge(f"10x {what}: peak memory", large.peak_mb / small.peak_mb, most=1.5)


def step_month() -> None:
    """Memory for 3 and for 30 days of rts-gmlc at 5-minute steps, and the month's report. Needs [rts]."""
    peaks_mb = []
    with tempfile.TemporaryDirectory() as folder:
        for count in (3, 30):
            out = Path(folder, str(count))
            options = ("--start", "2020-07-01", "--days", count, "--step-minutes", 5, "--out", out, "--quiet")
            run = measure(
                sys.executable, "-m", "run_sim", "compare", "rts-gmlc", "-p", "deterministic", *options, parse=False
            )
            show(f"{count} days", run.seconds, run.peak_mb)
            peaks_mb.append(run.peak_mb)
        report = measure(sys.executable, "-m", "run_sim", "report", out, parse=False)
        show(
            "writing the month's report", report.seconds, remark=f"{(out / 'report.html').stat().st_size / 1e6:.1f} MB"
        )
    judge("memory of the month over three days", peaks_mb[1] / peaks_mb[0], most=1.2)
