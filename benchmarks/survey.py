"""The hard days of a real year, beside the last release. Finished blocks are kept, so a run that is stopped resumes."""

import hashlib
import json
import shutil
import statistics
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from benchmarks.measure import ROOT, judge, measure, show

RELEASE = "f00a644"
HOME = ROOT / "runs" / "benchmarks"
PACKAGES = ("gridclock", "policies", "scenarios", "simulator")
SURVEY_DAYS = [(f"2020-{month:02}-21", 4) for month in range(1, 13)]
"""Each block's first day and its length. Nothing is tuned on these days."""
LEAST_SPEEDUP = {"deterministic:reserve=0.1": 3, "box": 4}

_READ = """
import json, sys, gridclock
run = gridclock.Run(sys.argv[1])
days = run.daily[["seconds", "net_cost", "unserved_mwh"]].to_dict("list")
plans = run.table("plans").query("stage == 'day-ahead'")[["seconds", "certified", "notes"]].to_dict("list")
print(json.dumps({"days": days, "plans": plans}))
"""


def survey() -> None:
    """rts-gmlc from the 21st to the 24th of each month, beside the release. Needs [rts] and a git clone."""
    for policy, least_speedup in LEAST_SPEEDUP.items():
        seconds = {}
        for name, source in (("release", release_source()), ("now", ROOT)):
            blocks = [block(source, policy, start, days) for start, days in SURVEY_DAYS]
            seconds[name] = _summarize(f"{policy}, {name}", blocks)
        judge("  times faster", seconds["release"] / seconds["now"], least=least_speedup)


def release_source() -> Path:
    folder = HOME / f"source-{RELEASE}"
    if not (folder / "run_sim.py").exists():
        folder.mkdir(parents=True, exist_ok=True)
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder


def block(source: Path, policy: str, start: str, days: int) -> dict[str, Any]:
    """Some days at default settings, run by the code in `source`, unless that very code has run them before."""
    saved = HOME / _fingerprint(source) / f"{policy.partition(':')[0]}-{start}-{days}.json"
    if not saved.exists():
        out = saved.with_suffix("")
        shutil.rmtree(out, ignore_errors=True)
        saved.parent.mkdir(parents=True, exist_ok=True)
        options = ("--policy", policy, "--start", start, "--days", days, "--out", out, "--quiet")
        process = measure(sys.executable, "-m", "run_sim", "compare", "rts-gmlc", *options, parse=False, folder=source)
        result = measure(sys.executable, "-c", _READ, out).result
        saved.write_text(json.dumps(result | {"process_s": process.seconds, "peak_mb": process.peak_mb}))
        shutil.rmtree(out)
    return json.loads(saved.read_text())


def _summarize(what: str, blocks: list[dict[str, Any]]) -> float:
    """Print a policy's figures, and return the time that it took over plans and dispatch."""

    def column(table: str, name: str) -> list[Any]:
        return [value for each in blocks for value in each[table][name]]

    seconds, plans_s = sum(column("days", "seconds")), column("plans", "seconds")
    remark = f"{sum(column('days', 'unserved_mwh')):,.0f} MWh unserved"
    show(what, seconds, max(each["peak_mb"] for each in blocks), sum(column("days", "net_cost")), remark)
    show("  whole processes", sum(each["process_s"] for each in blocks))
    show("  median plan", statistics.median(plans_s))
    judge("  slowest plan over the median", max(plans_s) / statistics.median(plans_s), most=6)
    if what.startswith("box"):
        kept = sum("ranges kept" in notes for notes in column("plans", "notes"))
        judge(f"  share certified ({kept} without tie-break)", statistics.mean(column("plans", "certified")), least=0.5)
    return seconds


def _fingerprint(source: Path) -> str:
    files: Iterable[Path] = sorted(path for package in PACKAGES for path in (source / package).rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:12]
