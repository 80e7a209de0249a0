"""Measuring fresh processes, and printing what was measured.

This process imports nothing large, because a child's peak memory starts from its parent's.
"""

import csv
import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).parents[1]


class Measured(NamedTuple):
    seconds: float
    """From start to exit."""
    peak_mb: float
    """Of the largest process."""
    result: Any
    """The JSON that the process printed last; None if it was stopped."""


def measure(*command: object, limit_s: float | None = None, parse: bool = True, folder: Path = ROOT) -> Measured:
    words, began = [str(word) for word in command], time.perf_counter()
    with tempfile.TemporaryFile("w+") as output:
        process = subprocess.Popen(words, stdout=output, cwd=folder)
        watchdog = threading.Timer(limit_s or 1e6, process.kill)
        watchdog.start()
        try:
            _, status, usage = os.wait4(process.pid, 0)
        finally:
            watchdog.cancel()
        seconds = time.perf_counter() - began
        output.seek(0)
        text = output.read()
    peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    if status and limit_s is not None and seconds >= limit_s:
        return Measured(seconds, peak_mb, None)
    if status:
        sys.exit(f"failed: {' '.join(words)}\n{text[-2000:]}")
    return Measured(seconds, peak_mb, json.loads(text[text.rfind("\n{") + 1 :]) if parse else text)


def plan(case: object, policy: str, limit_s: float | None = None, **options: object) -> Measured:
    """`gridclock plan`, whose result is its JSON object."""
    return measure(*_gridclock("plan", case, "--policy", policy, "--json", "--quiet", **options), limit_s=limit_s)


def compare(case: object, *policies: str, **options: object) -> Measured:
    """`gridclock compare`, whose result holds the rows of summary.csv and the number of plans solved."""
    with tempfile.TemporaryDirectory() as folder:
        out, chosen = Path(folder, "run"), [word for policy in policies for word in ("--policy", policy)]
        measured = measure(*_gridclock("compare", case, "--quiet", *chosen, out=out, **options), parse=False)
        query = "stage == 'day-ahead' and seconds > 0"
        count = f"import sys, gridclock; print(len(gridclock.Run(sys.argv[1]).table('plans').query({query!r})))"
        with (out / "summary.csv").open(encoding="utf-8-sig") as summary:
            result = {"rows": list(csv.DictReader(summary)), "plans": measure(sys.executable, "-c", count, out).result}
    return measured._replace(result=result)


def show(what: str, seconds: float, peak_mb: float | None = None, cost: float | None = None, remark: str = "") -> None:
    memory, dollars = "" if peak_mb is None else f"{peak_mb:,.0f} MB", "" if cost is None else f"${cost:,.0f}"
    print(f"  {what:<44}{seconds:>8.2f} s{memory:>10}{dollars:>13}  {remark}".rstrip(), flush=True)


def judge(what: str, value: float, *, least: float | None = None, most: float | None = None) -> None:
    met = (least is None or value >= least) and (most is None or value <= most)
    target = ", ".join(f"{sign} {end:g}" for sign, end in ((">=", least), ("<=", most)) if end is not None)
    print(f"  {what:<44}{value:>8.2f}   {target:<7} {'met' if met else 'MISSED'}", flush=True)


def _gridclock(*words: object, **options: object) -> list[object]:
    flags = [word for name, value in options.items() for word in (f"--{name.replace('_', '-')}", value)]
    return [sys.executable, "-m", "run_sim", *words, *flags]
