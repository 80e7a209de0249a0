"""Reading a sweep's folder."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from gridclock.studies.results import Run
from gridclock.studies.settings import Settings
from gridclock.studies.varying import MOST_POINTS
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
