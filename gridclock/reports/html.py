"""report.html: a run's answer, charts and caveats in one file that needs no network."""

import json
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from gridclock.reports import html_tables, payments, trade, words
from gridclock.reports.charts.chart import Chart
from gridclock.reports.charts.figures import sections
from gridclock.reports.charts.window import Window
from gridclock.reports.outcomes import Outcomes
from gridclock.reports.promises import LEGEND
from gridclock.studies.results import Run
from gridclock.studies.storing.files import write_file

PLOTLY_PLACE = b"/* plotly.js */"
"""The library goes in as bytes, since as text its copies would take ten times its size."""


def write_report(run: Run, baseline: str | None = None) -> Path:
    """Write report.html into the run's folder, and give its path."""
    outcomes = Outcomes(run, baseline)
    found = sections(outcomes, Window(run) if run.days_done else None)
    charts = {chart.name: chart for section in found for chart in section.charts}
    opening = charts.get("answer") or charts.get("dispatch")
    rest = [s._replace(charts=[chart for chart in s.charts if chart is not opening]) for s in found]
    traded = trade.trade_and_co2(run)
    return write_page(
        run.folder / "report.html",
        "report.html.jinja",
        list(charts.values()),
        palette=outcomes.palette,
        run=run,
        outcomes=outcomes,
        heading=words.heading(run),
        answer=words.answer(run),
        coverage=words.coverage(run),
        caveats=html_tables.caveats(run),
        opening=opening,
        opening_scope=next((s.scope for s in found if any(chart is opening for chart in s.charts)), ""),
        sections=[section for section in rest if section.charts],
        results=html_tables.results(outcomes) if outcomes.samples else None,
        promises=html_tables.promises(outcomes),
        trade=html_tables.Table({"policy": run.policies} | traded) if traded else None,
        trade_legend=trade.legend(traded),
        payments=html_tables.Table({"policy": run.policies} | paid) if (paid := payments.payments(run)) else None,
        payments_legend=payments.LEGEND,
        promises_legend=LEGEND,
        spread=html_tables.spread(outcomes),
        log=html_tables.violation_log(outcomes),
        provenance=html_tables.provenance(run),
    )


def write_page(path: Path, template: str, charts: list[Chart], **content: Any) -> Path:
    page = _templates().get_template(template).render(charts=charts, figures=_script_data(charts), **content)
    before, _, after = page.encode(errors="replace").rpartition(PLOTLY_PLACE)
    write_file(path, b"".join([before, _plotly_script(), after]))
    return path


def _script_data(charts: list[Chart]) -> str:
    """JSON in which nothing can close the script element that holds it."""
    views = {chart.name: list(chart.views.items()) for chart in charts}
    return json.dumps(views, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _plotly_script() -> bytes:
    """Read from the installed package, which is slow to import."""
    package = find_spec("plotly")
    assert package is not None and package.origin is not None
    return (Path(package.origin).parent / "package_data" / "plotly.min.js").read_bytes()


@cache
def _templates() -> Environment:
    loader = FileSystemLoader(Path(__file__).parent / "templates")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
