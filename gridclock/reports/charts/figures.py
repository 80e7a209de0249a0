"""Every chart of a run, in the report's order, and as Plotly figures for notebooks."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from gridclock.reports.charts import (
    answer,
    exchanges,
    market,
    network,
    promise,
    recommitment,
    resources,
    solving,
    spending,
    steps,
    units,
    whole_runs,
)
from gridclock.reports.charts.chart import Chart, Spec
from gridclock.reports.charts.window import Window
from gridclock.reports.outcomes import Outcomes
from gridclock.studies.results import Run, folder_of
from gridclock.studies.validation import refuse_unknown
from scenarios.errors import InputError

OF_RUNS = (
    answer.answer,
    spending.spending,
    whole_runs.distribution,
    promise.promise,
    whole_runs.reliability,
    whole_runs.daily,
    market.accounts,
)
OF_HOURS = {
    "Operation": (
        resources.wind,
        units.dispatch,
        steps.within_hours,
        units.costs,
        units.ranges,
        units.commitment,
        recommitment.planned_and_actual,
        exchanges.energy,
        exchanges.emissions,
        resources.reserve,
        resources.storage,
        resources.customers,
    ),
    "Network": (
        network.lines,
        network.contingencies,
        exchanges.links,
        exchanges.ties,
        network.prices,
        market.market_prices,
    ),
    "Solving": (solving.convergence,),
}


class Section(NamedTuple):
    """Charts under one heading."""

    title: str
    charts: list[Chart]
    scope: str = ""
    """The part of the run that they show, unless it is all of it."""


def sections(outcomes: Outcomes, window: Window | None) -> list[Section]:
    """The charts that apply to a run."""
    found = [Section("Outcomes", _drawn(draw(outcomes) for draw in OF_RUNS))]
    if window is not None and window.policies:
        found += [
            Section(title, _drawn(draw(window) for draw in draws), str(window)) for title, draws in OF_HOURS.items()
        ]
    found.append(Section("Violations", _drawn([whole_runs.violations(outcomes)])))
    return [section for section in found if section.charts]


def figures(
    run: Run | str | Path,
    *,
    policy: str | None = None,
    id: str | None = None,
    sample: int | None = None,
    day: int | Iterable[int] | None = None,
    baseline: str | None = None,
) -> dict[str, Any]:
    """The report's charts as Plotly figures, by name.

    Hourly charts show one `day`, or consecutive ones, of one `sample`. Those with a selector show `policy` and the
    device `id`; a chart that has nothing for `policy` is left out.
    """
    from plotly.graph_objects import Figure

    run = run if isinstance(run, Run) else Run(folder_of(run))
    refuse_unknown([policy] if policy is not None else [], run.policies, kind="policy")
    refuse_unknown([id] if id is not None else [], _ids(run), kind="id")
    window = Window(run, sample, _consecutive(day), policy, id)
    charts = [chart for section in sections(Outcomes(run, baseline), window) for chart in section.charts]
    views = {chart.name: _view(chart, policy, id) for chart in charts}
    return {chart.name: Figure(view).update_layout(template="none") for chart in charts if (view := views[chart.name])}


def _view(chart: Chart, policy: str | None, id: str | None) -> Spec | None:
    keys = list(chart.views)
    if policy is not None and chart.selectors[:1] == ("policy",):
        keys = [key for key in keys if key[0] == policy]
    if chart.selectors[-1:] not in (("policy",), ("show",)):
        keys = [key for key in keys if key[-1:] == (id,)] or keys
    return chart.views[keys[0]] if keys else None


def _ids(run: Run) -> list[str]:
    system = run.case.system
    kinds = (system.generators, system.storage, system.renewables, system.customers, system.ties, system.transfers)
    return [*(name for kind in kinds for name in kind.ids), *system.network.line_ids]


def _consecutive(days: int | Iterable[int] | None) -> list[int] | None:
    if days is None:
        return None
    listed = list(days) if isinstance(days, Iterable) else [days]
    if not listed or listed != list(range(listed[0], listed[0] + len(listed))):
        raise InputError(f"day = {listed}: must be one day or consecutive days, such as range(8, 15).")
    return listed


def _drawn(charts: Iterable[Chart | None]) -> list[Chart]:
    return [chart for chart in charts if chart is not None and chart.views]
