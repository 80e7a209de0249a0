"""The tables that end a comparison or a sweep. They fit in 80 columns."""

import math
import re
from collections.abc import Iterable

import pandas as pd
from rich.console import Console
from rich.table import Table
from rich.text import Text

from gridclock.reports import words
from gridclock.reports.formatting import MISSING, amount, duration, number
from gridclock.reports.measure import Measure, measure_of
from gridclock.reports.terminal.screen import say, say_whole, table, text
from gridclock.studies.results import Run
from gridclock.studies.sweeps import Sweep

LABEL_WIDTH = 18


class Money:
    """The unit in which a table's sums of money all stay short."""

    def __init__(self, values: Iterable[float], digits: int) -> None:
        largest = max((abs(value) for value in values if math.isfinite(value)), default=0.0)
        units = ((1.0, "$"), (1e3, "k$"), (1e6, "M$"))
        self.scale, self.unit = next((unit for unit in units if largest < 10**digits * unit[0]), units[-1])
        self.decimals = int(self.scale > 1 and largest < 10 ** (digits - 2) * self.scale)

    def __call__(self, value: float, sign: str = "") -> str:
        return number(value / self.scale, self.decimals, sign)


def show_comparison(screen: Console, run: Run, baseline: str | None = None) -> None:
    statistics = run.statistics(baseline)
    say(screen, words.heading(run), "bold")
    if warning := words.unfinished(run):
        say(screen, warning, "bold red")
    if len(statistics):
        screen.line()
        screen.print(_glance(run, statistics))
        say(screen, _legend(run, statistics), "dim")
    screen.line()
    say(screen, " ".join(words.answer(run)))
    if reached := words.coverage(run):
        say(screen, reached)
    if len(statistics) and statistics["samples"].iloc[0] > 1:
        screen.line()
        screen.print(_spread(measure_of(run), statistics))
        if len(statistics) > 1:
            screen.line()
            screen.print(_differences(measure_of(run), statistics))
    _show_footnotes(screen, words.footnotes(run))
    screen.line()
    say_whole(screen, f"Results: {run.folder}")
    if (run.folder / "report.html").exists():
        say_whole(screen, f"Report:  {run.folder / 'report.html'}")


def _glance(run: Run, statistics: pd.DataFrame) -> Table:
    measure = measure_of(run)
    cost = statistics["operating_cost"] + statistics["penalty_cost"]
    money = Money([*cost, *statistics["mean"], *statistics["worst_case"]], 6 if measure.is_welfare else 8)
    flagged = set(run.caveats["policy"])
    columns: dict[str, Iterable[object]] = {
        "\npolicy": [_label(policy, policy in flagged) for policy in statistics.index],
        f"cost\n{money.unit}": cost.map(money),
        **({f"welfare\n{money.unit}": (-statistics["mean"]).map(money)} if measure.is_welfare else {}),
        **({"excess\n%": (100 * statistics["excess"]).map(_percent)} if run.yardstick else {}),
        f"promised\n{money.unit}": (measure.sign * statistics["worst_case"]).map(money),
        "unserved\nMWh": map(_alarm, statistics["unserved_mwh"]),
        "surplus\nMWh": map(_alarm, statistics["surplus_mwh"]),
        "viola-\ntions": map(_alarm, statistics["violations"]),
        "\ntime": (statistics["seconds"] * statistics["samples"]).map(duration),
    }
    return _columns(columns)


def _legend(run: Run, statistics: pd.DataFrame) -> str:
    measure = measure_of(run)
    parts = ["Means over samples; time is the total."] if statistics["samples"].iloc[0] > 1 else []
    if measure.is_welfare:
        fixed = "; fixed loads add only cost" if run.case.system.loads.ids else ""
        parts.append(f"Welfare: the customers' utility less cost{fixed}.")
    if run.yardstick and measure.is_welfare:
        parts.append(f"Excess: welfare lost against {run.yardstick}, over its cost.")
    elif run.yardstick:
        parts.append(f"Excess: cost above {run.yardstick}.")
    days = ", summed over days" if run.settings.days > 1 else ""
    return " ".join([*parts, f"Promised: the day-ahead worst-case {measure.name}{days}."])


def _spread(measure: Measure, statistics: pd.DataFrame) -> Table:
    values = measure.sign * statistics[list(measure.spread.values())]
    money = Money(values.to_numpy().ravel(), 8)
    headers = ["5%\nquantile", "\nmedian", "95%\nquantile", "mean of\nworst 5%"]
    return _columns(
        {
            f"\n{measure.name}, {money.unit}": map(_label, statistics.index),
            **{header: values[name].map(money) for header, name in zip(headers, values, strict=True)},
            "loss of\nload, h": map(_alarm, statistics["loss_of_load_hours"]),
        }
    )


def _differences(measure: Measure, statistics: pd.DataFrame) -> Table:
    others = statistics[statistics["verdict"] != "baseline"]
    values = measure.sign * others[["difference", "difference_low", "difference_high"]]
    money = Money(values.to_numpy().ravel(), 8)
    rows = [
        (
            _label(policy),
            money(mean, "+"),
            MISSING if math.isnan(ends[0]) else " to ".join(money(end, "+") for end in sorted(ends)),
            measure.verdict(verdict),
        )
        for (policy, mean, *ends), verdict in zip(values.itertuples(), others["verdict"], strict=True)
    ]
    against = f"against {_label(statistics['baseline'].iloc[0]).plain}"
    return table([against, f"{measure.name}, {money.unit}", "95% interval", ""], rows, (0, 3))


def show_sweep(screen: Console, sweep: Sweep, baseline: str | None = None) -> None:
    first, statistics = sweep.runs[0], sweep.statistics(baseline)
    varied = [*sweep.varied_settings, *(["policy options"] if any(sweep.varied_options.values()) else [])]
    say(screen, f"{first.manifest.case}: sweep over {', '.join(varied)}", "bold")
    name, sign, *_ = measure_of(first)
    money = Money([*statistics["mean"], *statistics["worst_case"]], 7)
    flagged = {(run.folder.name, policy) for run in sweep.runs for policy in run.caveats["policy"]}
    fresh = statistics["run"] != statistics["run"].shift()
    points = statistics[sweep.varied_settings].map(str).apply(", ".join, axis=1) if sweep.varied_settings else None
    columns: dict[str, Iterable[object]] = {
        **({} if points is None else {"\n" + ",\n".join(sweep.varied_settings): points.where(fresh, "")}),
        "\npolicy": [
            _label(p, (r, p) in flagged) for r, p in zip(statistics["run"], statistics["policy"], strict=True)
        ],
        f"{name}\n{money.unit}": (sign * statistics["mean"]).map(money),
        f"± 95%\n{money.unit}": (statistics["mean_high"] - statistics["mean"]).map(money),
        **({"excess\n%": (100 * statistics["excess"]).map(_percent)} if first.yardstick else {}),
        f"promised\n{money.unit}": (sign * statistics["worst_case"]).map(money),
        "unserved\nMWh": map(_alarm, statistics["unserved_mwh"]),
        "viola-\ntions": map(_alarm, statistics["violations"]),
    }
    screen.line()
    screen.print(_columns(columns, (0,) if points is None else (0, 1)))
    _show_footnotes(screen, [_point(sweep, run) + note for run in sweep.runs for note in words.footnotes(run)])
    screen.line()
    say_whole(screen, f"Results: {sweep.folder}")


def _point(sweep: Sweep, run: Run) -> str:
    return "".join(f"{name} {getattr(run.settings, name)}, " for name in sweep.varied_settings)


def _show_footnotes(screen: Console, notes: list[str]) -> None:
    if notes:
        screen.line()
    for note in notes:
        say(screen, f"* {note}")


def _columns(columns: dict[str, Iterable[object]], left: tuple[int, ...] = (0,)) -> Table:
    return table(list(columns), zip(*columns.values(), strict=True), left)


def _label(policy: str, flagged: bool = False) -> Text:
    """A long label is broken after its colons, commas and slashes."""
    lines = [""]
    for piece in re.split(r"(?<=[:,/\\])", policy):
        if lines[-1] and len(lines[-1] + piece) > LABEL_WIDTH:
            lines.append(" ")
        lines[-1] += piece
    return text("\n".join(lines) + ("*" if flagged else ""))


def _percent(value: float) -> str:
    return number(value, 2 if abs(value) < 100 else 0)


def _alarm(value: float) -> Text:
    return text(amount(value), "red" if value > 0 else "")
