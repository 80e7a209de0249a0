"""How studies scale with jobs, days and samples, as ratios within one run of this script.

    python benchmarks/studies.py [jobs] [days] [samples] [shared-plan] [--tiny]

Each study is a fresh `gridclock compare`, timed from start to exit. Memory is the peak of its largest process.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple


class Measured(NamedTuple):
    seconds: float
    peak_mb: float
    plans_solved: int
    """Day-ahead plans that took any time, which one that is reused does not."""


Row = tuple[str, float, str, bool]
"""What was measured, its value, the target, and whether that is met."""
Study = Callable[..., Measured]


def measure(case: str, **options: object) -> Measured:
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "run")
        flags = [word for name, value in options.items() for word in (f"--{name}", str(value))]
        command = [
            sys.executable,
            "-m",
            "run_sim",
            "compare",
            case,
            "-p",
            "box",
            "--gap",
            "1e-3",
            "-q",
            *flags,
        ]
        began = time.perf_counter()
        process = subprocess.Popen([*command, "--out", out], stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        if status:
            sys.exit(f"failed: {' '.join(command)}")
        peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
        print(f"  {case} {' '.join(flags)}: {seconds:.1f} s, {peak_mb:.0f} MB", file=sys.stderr)
        return Measured(seconds, peak_mb, _plans_solved(out))


def _plans_solved(folder: Path) -> int:
    """Counted in another process, since a child's peak memory starts from its parent's."""
    query = "stage == 'day-ahead' and seconds > 0"
    program = f"import sys, gridclock; print(len(gridclock.Run(sys.argv[1]).table('plans').query({query!r})))"
    return int(subprocess.check_output([sys.executable, "-c", program, folder]))


def jobs(study: Study, tiny: bool) -> Iterator[Row]:
    size = {"days": 2, "samples": 2} if tiny else {"days": 5, "samples": 10}
    speedup = study(jobs=1, **size).seconds / study(jobs=2, **size).seconds
    yield "speed of 2 jobs over 1", speedup, ">= 1.7", speedup >= 1.7


def days(study: Study, tiny: bool) -> Iterator[Row]:
    count = 1 if tiny else 5
    yield from _tenfold("days", study(days=count), study(days=10 * count))


def samples(study: Study, tiny: bool) -> Iterator[Row]:
    count = 2 if tiny else 500
    yield from _tenfold("samples", study(samples=count), study(samples=10 * count))


def shared_plan(study: Study, tiny: bool) -> Iterator[Row]:
    count = 10 if tiny else 1000
    result = study(samples=count)
    yield f"{count:,} samples: plans solved", result.plans_solved, "= 1", result.plans_solved == 1
    yield f"{count:,} samples: peak MB", result.peak_mb, "< 500", result.peak_mb < 500


def _tenfold(what: str, small: Measured, large: Measured) -> Iterator[Row]:
    slower, larger = large.seconds / small.seconds, large.peak_mb / small.peak_mb
    yield f"10x {what}: time", slower, "<= 11", slower <= 11
    yield f"10x {what}: peak memory", larger, "<= 1.5", larger <= 1.5


def main() -> None:
    benchmarks = {"jobs": jobs, "days": days, "samples": samples, "shared-plan": shared_plan}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", help="the benchmarks to run; by default all")
    parser.add_argument(
        "--tiny", action="store_true", help="only try the script out; the figures mean nothing"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(benchmarks):
        parser.error(f"unknown benchmark: {', '.join(unknown)}")
    case = "two-hours" if arguments.tiny else "rts24"
    for name in arguments.names or benchmarks:
        for what, value, target, met in benchmarks[name](
            lambda **size: measure(case, **size), arguments.tiny
        ):
            print(f"{what:<32}{value:>8.2f}   {target:<8}{'met' if met else 'MISSED'}", flush=True)


if __name__ == "__main__":
    main()
