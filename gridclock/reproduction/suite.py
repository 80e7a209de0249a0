"""Which experiments there are, and running them."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from gridclock.reports.terminal.progress import shows_progress
from gridclock.reports.terminal.screen import console, say
from gridclock.reproduction import demand_response, output, three_stage, two_stage
from gridclock.reproduction.findings import Finding
from gridclock.reproduction.lab import SIZES, Lab
from gridclock.studies.settings import Execution
from gridclock.studies.storing.files import new_folder
from gridclock.studies.validation import refuse_unknown, validated


class Experiment(NamedTuple):
    """What a section of the dissertation measures, and on which case."""

    section: str
    title: str
    case: str
    findings: Callable[[Lab], Iterator[Finding]]


_AFFINE, _STAGES = "Ranges against an affine rule", "Three stages against two"
_NARROWER, _BIDS = "Intra-day intervals narrower than planned for", "Uncertain bids"
EXPERIMENTS = {
    "affine-24": Experiment("2.7.1", _AFFINE, "rts24", two_stage.widths),
    "affine-300": Experiment("2.7.2", _AFFINE, "ieee300", two_stage.large_system),
    "hybrid": Experiment("2.8", "Least mean cost under a cap on the worst", "rts24", two_stage.hybrid),
    "widen": Experiment("2.9", "Widening the ranges", "rts24", two_stage.widening),
    "stages-24": Experiment("3.6.1", _STAGES, "rts24", three_stage.grid),
    "sensitivity-24": Experiment("3.6.1", _NARROWER, "rts24", three_stage.sensitivity),
    "stages-300": Experiment("3.6.2", _STAGES, "ieee300", three_stage.large_system),
    "sensitivity-300": Experiment("3.6.2", _NARROWER, "ieee300", three_stage.sensitivity),
    "bids-24": Experiment("4.6", _BIDS, "rts24-dr", demand_response.welfare),
    "bids-300": Experiment("4.6", _BIDS, "ieee300-dr", demand_response.welfare),
}


def reproduce(
    experiments: str | Iterable[str] = (),
    *,
    size: str = "quick",
    out: str | Path | None = None,
    jobs: int = 1,
    progress: bool | None = None,
    resume: bool = False,
) -> pd.DataFrame:
    """Rerun experiments of Cho (2021), named or by section, and give a row for each published result.

    The table is also saved, after each experiment, as results.md and results.csv in the new folder `out`, or a
    fresh one under ./runs. `attrs["folder"]` says where. With `resume`, the runs that `out` holds are used.
    """
    refuse_unknown([size], SIZES, kind="size")
    execution = validated(Execution, {"jobs": jobs, "out": out})
    names = _chosen([experiments] if isinstance(experiments, str) else list(experiments))
    if resume:
        folder = output.begun_in(execution.out, size)
    else:
        with new_folder(execution.out, "reproduce") as (draft, folder):
            output.save(draft, output.frame([]), size, list(EXPERIMENTS))
    rows: list[tuple[object, ...]] = []
    for number, name in enumerate(names, 1):
        experiment = EXPERIMENTS[name]
        lab = Lab(experiment.case, SIZES[size], folder / name, execution.jobs)
        if shows_progress(progress):
            lab.announce = _announcer(f"{name} ({number} of {len(names)})")
        findings = list(experiment.findings(lab))
        rows += [(name, experiment.section, experiment.title, *found, lab.conditions()) for found in findings]
        not_run = [other for other in EXPERIMENTS if other not in names[:number]]
        output.save(folder, output.frame(rows), size, not_run)
    results = output.frame(rows)
    results.attrs.update(folder=folder, not_run=not_run)
    return results


def _chosen(asked: list[str]) -> list[str]:
    if not asked:
        return list(EXPERIMENTS)
    aliases = {name: {name, each.section, each.section[:3]} for name, each in EXPERIMENTS.items()}
    sections = sorted(set().union(*aliases.values()) - set(EXPERIMENTS))
    refuse_unknown(asked, [*EXPERIMENTS, *sections], kind="experiment")
    return [name for name in EXPERIMENTS if aliases[name].intersection(asked)]


def _announcer(experiment: str) -> Callable[[str], None]:
    return lambda text: say(console(stderr=True), f"{experiment}: {text}", "dim")
