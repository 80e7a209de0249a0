"""Sweeps: a run for each combination of settings and case values, with a policy for each one of policy options."""

import json
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import pandas as pd

from gridclock.studies import launch
from gridclock.studies.case_values import with_values
from gridclock.studies.errors import RunError
from gridclock.studies.results import Run
from gridclock.studies.resuming import Trusted, resume
from gridclock.studies.settings import Execution, Settings
from gridclock.studies.storing.csv_files import arrow, save_csv
from gridclock.studies.storing.files import new_folder, refuse_used, write_file
from gridclock.studies.storing.store import Store
from gridclock.studies.study import Study
from gridclock.studies.validation import validated
from gridclock.studies.varying import MOST_POINTS, Vary, combinations, expand_policies, sorted_out
from gridclock.studies.watch import Watcher
from scenarios.errors import InputError


class Sweep:
    """The results in a sweep's folder."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        try:
            content = json.loads((self.folder / "sweep.json").read_bytes())
            if content["format"] != 1:
                raise ValueError(f"format {content['format']} needs a newer gridclock")
            self.varied_settings = [name for name in content["settings"] if name in Settings.model_fields]
            self.varied_options = {str(label): dict(values) for label, values in content["options"].items()}
            self.varied_case = [str(key) for key in content.get("case", {})]
            self._case_values = {key: list(values) for key, values in content.get("case", {}).items()}
            numbers = range(1, min(content["points"], MOST_POINTS) + 1)
            if any(len(values) < len(numbers) for values in self._case_values.values()):
                raise ValueError("case lacks the value of a point")
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(f"{self.folder / 'sweep.json'} cannot be read: {error}") from None
        self.runs = [Run(point_folder(self.folder, number)) for number in numbers]

    def __repr__(self) -> str:
        return f"<Sweep of {len(self.runs)} runs in {self.folder}{'' if self.complete else ', UNFINISHED'}>"

    @property
    def complete(self) -> bool:
        return all(run.complete for run in self.runs)

    def values_of(self, run: Run) -> dict[str, Any]:
        """The settings and the values of the case that were varied, as one of its runs has them."""
        values = {name: getattr(run.settings, name) for name in self.varied_settings}
        return values | {key: by_point[self.runs.index(run)] for key, by_point in self._case_values.items()}

    def statistics(self, baseline: str | None = None, confidence: float = 0.95) -> pd.DataFrame:
        """The statistics of each finished run, after a column for each thing that was varied."""
        options = list(dict.fromkeys(name for values in self.varied_options.values() for name in values))
        rows = [
            self.values_of(run)
            | {"policy": policy}
            | {name: self.varied_options.get(policy, {}).get(name) for name in options}
            | row
            | {"run": run.folder.name}
            for run in self.runs
            if run.complete
            for policy, row in run.statistics(baseline, confidence).to_dict("index").items()
        ]
        return pd.DataFrame(rows)


def point_folder(folder: Path, number: int) -> Path:
    return folder / f"point-{number:03}"


def is_sweep(folder: Path) -> bool:
    return (folder / "sweep.json").is_file()


def start(study: Study, vary: Vary, execution: Execution, watcher: Watcher) -> Sweep:
    """Create every run of the sweep, then work through them."""
    if execution.out:
        refuse_used(execution.out)
    by_setting, by_case, by_option = sorted_out(vary, study.policies)
    variants = expand_policies(study.policies, by_option)
    study = replace(study, policies=tuple(spec for spec, _ in variants))
    base = study.settings.model_dump(exclude_unset=True)
    cases = [(values, with_values(study.case, values)) for values in combinations(by_case)]
    settings = [validated(Settings, base | point) for point in combinations(by_setting)]
    points = [replace(study, settings=each, case=case) for each in settings for _, case in cases]
    manifests = [launch.describe(point) for point in points]
    options = {
        spec.label: {f"option_{name}": record.options[name] for name in varied}
        for (spec, varied), record in zip(variants, manifests[0].policies, strict=True)
    }
    content = {"format": 1, "points": len(points), "settings": list(by_setting), "options": options}
    if by_case:
        content["case"] = {key: [str(values[key]) for _ in settings for values, _ in cases] for key in by_case}
    with launch.Workplace(execution, study) as workplace:
        with new_folder(execution.out, f"{study.case.name}-sweep") as (draft, folder):
            for number, (point, manifest) in enumerate(zip(points, manifests, strict=True), 1):
                launch.create(point_folder(draft, number), point, manifest)
            write_file(draft / "sweep.json", json.dumps(content, indent=2).encode() + b"\n")
        watcher.opened(folder, manifests[0])
        with Store(folder).writing():
            for number, (point, manifest) in enumerate(zip(points, manifests, strict=True), 1):
                with Store(place := point_folder(folder, number)).writing():
                    launch.complete(place, point, manifest, workplace, watcher)
            return _finish(folder)


def resume_any(folder: Path, execution: Execution, watcher: Watcher, trusted: Trusted) -> Run | Sweep:
    """Finish a sweep or a single run."""
    if not is_sweep(folder):
        return resume(folder, execution, watcher, trusted)
    runs = Sweep(folder).runs
    with Store(folder).writing():
        watcher.opened(folder, runs[0].manifest)
        for run in runs:
            resume(run.folder, execution, watcher, trusted)
        return _finish(folder)


def write_sweep_report(sweep: Sweep) -> Path:
    """The report's modules are imported only here, so that commands which write none start sooner."""
    return resolve_name("gridclock.reports.sweep_report:write_sweep_report")(sweep)


def _finish(folder: Path) -> Sweep:
    sweep = Sweep(folder)
    table = sweep.statistics()
    mixed = [name for name in table if table[name].dtype == object]
    table[mixed] = table[mixed].map(str, na_action="ignore")
    try:
        save_csv([arrow(table)], folder / "sweep.csv")
        write_sweep_report(sweep)
    except OSError as error:
        raise RunError(f"Results cannot be saved in {folder}: {error.strerror}.") from error
    return sweep
