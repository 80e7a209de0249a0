"""The tables that end a sweep. They fit in 80 columns."""

from collections.abc import Iterable

import pandas as pd
from rich.console import Console, RenderableType

from gridclock.reports import caveats, promises, sweep_answer
from gridclock.reports.measure import measure_of
from gridclock.reports.terminal.cells import Money, alarm, by_columns, label, percent, promise_cells
from gridclock.reports.terminal.screen import say, say_whole, show_footnotes
from gridclock.studies.results import Run
from gridclock.studies.sweep_results import Sweep


def show_sweep(screen: Console, sweep: Sweep, baseline: str | None = None) -> None:
    say(screen, sweep_answer.heading(sweep), "bold")
    screen.line()
    screen.print(_results(sweep, sweep.statistics(baseline)))
    screen.line()
    say(screen, " ".join(sweep_answer.answer(sweep)))
    judged = [promises.Promises(run) for run in sweep.runs]
    if any(each.days for each in judged):
        screen.line()
        screen.print(_promises(sweep, judged))
        say(screen, promises.LEGEND, "dim")
        for sentence in sweep_answer.by_point(sweep, [each.explanations() for each in judged]):
            say(screen, sentence)
    show_footnotes(screen, sweep_answer.by_point(sweep, [caveats.footnotes(run) for run in sweep.runs]))
    screen.line()
    say_whole(screen, f"Results: {sweep.folder}")
    if (sweep.folder / "report.html").exists():
        say_whole(screen, f"Report:  {sweep.folder / 'report.html'}")


def _results(sweep: Sweep, statistics: pd.DataFrame) -> RenderableType:
    first, runs = sweep.runs[0], {run.folder.name: run for run in sweep.runs}
    name, sign, *_ = measure_of(first)
    money = Money([*statistics["mean"], *statistics["worst_case"]], 7)
    flagged = {(run.folder.name, policy) for run in sweep.runs for policy in caveats.shown(run)["policy"]}
    rows = list(zip(statistics["run"], statistics["policy"], strict=True))
    promised = zip(sign * statistics["worst_case"], statistics["promised_days"], strict=True)
    columns: dict[str, Iterable[object]] = {
        "\npolicy": [label(policy, (run, policy) in flagged) for run, policy in rows],
        f"{name}\n{money.unit}": (sign * statistics["mean"]).map(money),
        f"± 95%\n{money.unit}": (statistics["mean_high"] - statistics["mean"]).map(money),
        **({"excess\n%": (100 * statistics["excess"]).map(percent)} if first.yardstick else {}),
        f"promised\n{money.unit}": [money(value) if days else promises.NO_PROMISE for value, days in promised],
        "unserved\nMWh": map(alarm, statistics["unserved_mwh"]),
        "viola-\ntions": map(alarm, statistics["violations"]),
    }
    return _after_points(sweep, [runs[run] for run, _ in rows], columns, "\n")


def _promises(sweep: Sweep, judged: list[promises.Promises]) -> RenderableType:
    tables = [each.counts() for each in judged]
    counts = {column: [cell for table in tables for cell in table[column]] for column in tables[0]}
    return _after_points(sweep, [each.run for each in judged for _ in each.days], promise_cells(counts))


def _after_points(
    sweep: Sweep, runs: list[Run], columns: dict[str, Iterable[object]], above: str = ""
) -> RenderableType:
    """A table with a row for each of `runs`, whose first column gives the varied settings wherever they change."""
    if not (varied := sweep.values_of(sweep.runs[0])):
        return by_columns(columns)
    points = [
        "" if run is before else ", ".join(map(str, sweep.values_of(run).values()))
        for run, before in zip(runs, [None, *runs], strict=False)
    ]
    return by_columns({above + ",\n".join(varied).replace(".", ".\n"): points, **columns}, (0, 1))
