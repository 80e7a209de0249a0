"""Cases and policies, described in the terminal."""

from collections.abc import Iterator

import pandas as pd
from rich.console import Console
from rich.padding import Padding

from gridclock.reports.formatting import counted, number
from gridclock.reports.terminal.screen import facts, say, text
from scenarios.case import Case


def show_case(screen: Console, case: Case, assumed: list[str]) -> None:
    say(screen, f"{case.name} is a valid case.", "bold")
    if case.description:
        say(screen, case.description)
    screen.line()
    screen.print(facts(_contents(case)))
    if assumed:
        say(screen, "\nAssumed or left out:", "bold")
        screen.print(facts(("-", note) for note in assumed))


def _contents(case: Case) -> Iterator[tuple[str, str]]:
    system, network = case.system, case.system.network
    islands = f", {network.island_count} islands" if network.island_count > 1 else ""
    yield (
        "network",
        f"{counted(len(network.bus_ids), 'bus', 'buses')}, {counted(len(network.line_ids), 'line')}{islands}",
    )
    for name, ids, size, unit in (
        ("generators", system.generators.ids, system.generators.max_mw.sum(), "MW"),
        ("storage", system.storage.ids, system.storage.capacity_mwh.sum(), "MWh"),
        ("renewables", system.renewables.ids, system.renewables.capacity_mw.sum(), "MW"),
        ("loads", system.loads.ids, case.demand_mw.sum(axis=1).max(), "MW at the peak"),
        ("customers", system.customers.ids, case.bid_set.max_mw.sum(axis=1).max(initial=0), "MW at the peak"),
        ("transfers", system.transfers.ids, abs(system.transfers.mw).sum(), "MW"),
    ):
        if ids:
            yield name, f"{len(ids):,}, with {number(size)} {unit}"
    days = max(len(case.demand_mw), len(case.forecast_mw), len(case.bid_set.bid)) // system.day_hours
    start = f" from {case.first_hour:%Y-%m-%d}" if case.first_hour else ""
    yield "series", f"{counted(days, 'day')} of {system.day_hours} hours{start}" + (", repeated" if days == 1 else "")
    records = {"wind": case.actual_mw, "demand": case.actual_demand_mw, "bids": case.actual_bids}
    yield "recorded", ", ".join(name for name, series in records.items() if series is not None) or "nothing"


def show_policies(screen: Console, policies: pd.DataFrame) -> None:
    for name, description, options in policies.itertuples():
        screen.print(text(name, "bold"))
        if description:
            say(screen, description, indent=2)
        if options:
            grid = facts((f"{option}={default}", meaning) for option, default, meaning in options)
            screen.print(Padding(grid, (0, 0, 0, 4), expand=False))
        screen.line()
    say(screen, "Options follow a colon: --policy name:option=value,other=value", "dim")
