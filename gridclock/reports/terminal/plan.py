"""A day-ahead plan in the terminal."""

import pandas as pd
from rich.console import Console, Group, RenderableType
from rich.text import Text

from gridclock.reports.formatting import MISSING, duration, number, share
from gridclock.reports.terminal import devices
from gridclock.reports.terminal.screen import facts, say, show_footnotes, table
from gridclock.studies.planning import PlanResult

MOST_ROWS = 40
"""Units listed in a plan."""
MOST_COLUMNS = 48
"""Hours drawn in a plan."""


def show_plan(screen: Console, plan: PlanResult) -> None:
    say(screen, f"{plan.case}: day-ahead plan of {plan.policy}", "bold")
    screen.line()
    screen.print(facts(_figures(plan)))
    screen.line()
    screen.print(_commitment(plan.generators))
    drawn = plan.generators[plan.generators.groupby("id")["on"].transform("any")]
    out = ", x not available" if (drawn["available_mw"] == 0).any() else ""
    say(screen, f"Each mark is an hour: # on, . off{out}. Energy and width are those of the announced ranges.", "dim")
    if details := list(devices.of_plan(plan.system, plan.conditions)):
        screen.line()
        screen.print(facts(details))
    show_footnotes(screen, plan.study_notes)


def _figures(plan: PlanResult) -> list[tuple[str, str]]:
    def money(value: float | None) -> str:
        if value is None:
            return MISSING
        return number(value, 2) + " $" + (f" (welfare {number(-value, 2)} $)" if len(plan.customers) else "")

    rows = [("objective", money(plan.objective))]
    if plan.horizon_objective is not None and money(plan.horizon_objective) != money(plan.objective):
        rows += [("horizon objective", money(plan.horizon_objective)), ("horizon bound", money(plan.horizon_bound))]
    else:
        rows.append(("bound", money(plan.horizon_bound if plan.bound is None else plan.bound)))
    rows += [] if plan.gap is None else [("gap", share(plan.gap))]
    if plan.worst_case is None:
        rows.append(("worst case", "promises nothing"))
    else:
        rows += [
            ("worst case", money(plan.worst_case)),
            ("guaranteed", "yes" if plan.guaranteed else "no: an outcome inside the intervals may cause a violation"),
            ("certified", "yes" if plan.certified else "no: the worst case is not proved"),
        ]
    rows.append(("time", duration(plan.seconds)))
    if len(plan.customers):
        rows.append(("winners", f"{plan.customers['won'].sum()} of {len(plan.customers)} customers"))
    return [*rows, ("notes", "; ".join(plan.notes))] if plan.notes else rows


def _commitment(generators: pd.DataFrame) -> RenderableType:
    rows: list[tuple[object, ...]] = []
    idle = 0
    for unit, hours in generators.groupby("id", sort=False):
        if not hours["on"].any():
            idle += 1
            continue
        marks = "".join(
            "#" if on else "." if mw else "x" for on, mw in zip(hours["on"], hours["available_mw"], strict=True)
        )
        drawn = "\n".join(marks[at : at + MOST_COLUMNS] for at in range(0, len(marks), MOST_COLUMNS))
        width = (hours["high_mw"] - hours["low_mw"])[hours["on"]].mean()
        rows.append((unit, drawn, number(hours["low_mw"].sum()), number(hours["high_mw"].sum()), number(width, 1)))
    rest = [
        f"{count} more {state}" for count, state in ((len(rows) - MOST_ROWS, "on"), (idle, "off all day")) if count > 0
    ]
    drawing = table(["\nunit", "\nhours on", "least\nMWh", "most\nMWh", "width\nMW"], rows[:MOST_ROWS], (0, 1))
    return Group(drawing, Text("; ".join(rest), "table.caption")) if rest else drawing
