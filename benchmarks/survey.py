"""The hard days of a real year: beside the last release, and with the hourly updates beside without."""

import statistics
import subprocess
from pathlib import Path

from benchmarks.blocks import HOME, Blocks, side_by_side
from benchmarks.measure import ROOT, judge, show

RELEASE = "f00a644"
LEAST_SPEEDUP = {"deterministic:reserve=0.1": 3, "box": 4}
RECOMMITTING = {"deterministic:reserve=0.1": "deterministic:reserve=0.1,recommit=true", "box": "box:recommit=true"}


def survey() -> None:
    """rts-gmlc from the 21st to the 24th of each month, beside the release. Needs [rts] and a git clone."""
    for policy, least_speedup in LEAST_SPEEDUP.items():
        release, now = side_by_side((policy, _release_source()), (policy, ROOT))
        for name, blocks in (("release", release), ("now", now)):
            _show_totals(f"{policy}, {name}", blocks)
            _show_plans(blocks, is_robust=policy == "box")
        judge("  times faster", release.total("seconds") / now.total("seconds"), least=least_speedup)


def updates() -> None:
    """The survey days with recommit=true beside without. Needs [rts]."""
    for policy, recommitting in RECOMMITTING.items():
        fixed, updated = side_by_side((policy, ROOT), (recommitting, ROOT))
        _show_totals(policy, fixed)
        _show_totals(recommitting, updated)
        judge("  time, over that without", updated.total("seconds") / fixed.total("seconds"), most=3)
        if policy == "box":
            judge("  cost, over that without", updated.total("net_cost") / fixed.total("net_cost"), most=1)
        else:
            judge(
                "  unserved, over that without", updated.total("unserved_mwh") / fixed.total("unserved_mwh"), most=0.2
            )


def _release_source() -> Path:
    folder = HOME / f"source-{RELEASE}"
    if not (folder / "run_sim.py").exists():
        folder.mkdir(parents=True, exist_ok=True)
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder


def _show_totals(what: str, blocks: Blocks) -> None:
    remark = f"{blocks.total('unserved_mwh'):,.0f} MWh unserved"
    show(what, blocks.total("seconds"), blocks.peak_mb, blocks.total("net_cost"), remark)
    show("  whole processes", blocks.process_s)


def _show_plans(blocks: Blocks, *, is_robust: bool) -> None:
    plans_s = blocks.plans("seconds")
    show("  median plan", statistics.median(plans_s))
    judge("  slowest plan over the median", max(plans_s) / statistics.median(plans_s), most=6)
    if is_robust:
        kept = sum("ranges kept" in notes for notes in blocks.plans("notes"))
        judge(f"  share certified ({kept} without tie-break)", statistics.mean(blocks.plans("certified")), least=0.5)
