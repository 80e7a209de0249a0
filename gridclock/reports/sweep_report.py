"""A sweep's own report.html: its answer, two charts, and a row for each policy at each point."""

from pathlib import Path

from gridclock.reports import caveats, sweep_answer
from gridclock.reports.charts.chart import Palette
from gridclock.reports.charts.sweep import by_value, frontier
from gridclock.reports.formatting import amount, number
from gridclock.reports.html import write_page
from gridclock.reports.html_tables import Table
from gridclock.reports.measure import Measure, measure_of
from gridclock.reports.sweep_answer import Candidate, written
from gridclock.studies.sweep_results import Sweep


def write_sweep_report(sweep: Sweep) -> Path:
    first, found = sweep.runs[0], sweep_answer.candidates(sweep)
    palette, measure = Palette(list(dict.fromkeys(each.family for each in found)), first.yardstick), measure_of(first)
    return write_page(
        sweep.folder / "report.html",
        "sweep.html.jinja",
        [frontier(found, palette, measure), by_value(found, palette, measure)],
        heading=sweep_answer.heading(sweep),
        answer=sweep_answer.answer(sweep),
        palette=palette,
        results=_results(found, measure),
        notes=sweep_answer.by_point(sweep, [caveats.footnotes(run) for run in sweep.runs]),
        points={run.folder.name: sweep_answer.assigned(sweep.values_of(run)) or "all policies" for run in sweep.runs},
    )


def _results(found: list[Candidate], measure: Measure) -> Table:
    keys = tuple(dict.fromkeys(key for each in found for key in each.values))
    alarms = {"unserved, MWh": "unserved_mwh", "violations": "violations"}
    columns = {
        "policy": [each.family for each in found],
        **{key: [written(each.values.get(key, "")) for each in found] for key in keys},
        f"{measure.name}, $": [number(measure.sign * each.statistics["mean"]) for each in found],
        "of it penalties, $": [number(each.statistics["penalty_cost"]) for each in found],
        **{heading: [amount(each.statistics[name]) for each in found] for heading, name in alarms.items()},
    }
    return Table(columns, keys, tuple(alarms))
