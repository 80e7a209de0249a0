"""The report's tables and warnings, as text that the template escapes."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from gridclock.reports.caveats import MEANINGS, shown
from gridclock.reports.formatting import MISSING, amount, counted, number
from gridclock.reports.outcomes import Outcomes
from gridclock.reports.promises import NO_PROMISE
from gridclock.studies.results import Run


class Table(NamedTuple):
    """Columns of text under their headings. Each row is about the policy in its first cell."""

    columns: dict[str, list[str]]
    words: tuple[str, ...] = ()
    """The columns that hold words, not numbers."""
    alarms: tuple[str, ...] = ()
    """The columns that should be zero."""


def results(outcomes: Outcomes) -> Table:
    statistics, sign, measure = outcomes.statistics, outcomes.measure.sign, outcomes.measure.name
    columns = {
        "policy": outcomes.policies,
        f"mean {measure}, $" if outcomes.samples > 1 else f"{measure}, $": _numbers(sign * statistics["mean"]),
        "operating, $": _numbers(statistics["operating_cost"]) if statistics["penalty_cost"].any() else [],
        "penalties, $": _numbers(statistics["penalty_cost"]) if statistics["penalty_cost"].any() else [],
        "excess, %": _numbers(100 * statistics["excess"], 2),
        "promised, $": [
            number(sign * row.worst_case) if row.promised_days else NO_PROMISE for row in statistics.itertuples()
        ],
        "curtailed, MWh": _numbers(statistics["curtailed_mwh"]) if statistics["curtailed_mwh"].max() >= 0.5 else [],
    }
    alarms = {
        "unserved, MWh": "unserved_mwh",
        "loss of load, h": "loss_of_load_hours",
        "surplus, MWh": "surplus_mwh",
        "violations": "violations",
    }
    columns |= {heading: [amount(value) for value in statistics[name]] for heading, name in alarms.items()}
    return Table(_filled(columns), alarms=tuple(alarms))


def promises(outcomes: Outcomes) -> Table | None:
    return Table(outcomes.promises.counts(), alarms=("broken",)) if outcomes.promises.days else None


def spread(outcomes: Outcomes) -> Table | None:
    """Quantiles, and paired differences from the baseline."""
    statistics, measure, sign = outcomes.statistics, outcomes.measure, outcomes.measure.sign
    if outcomes.samples < 2 and not (len(statistics) > 1 and (statistics["paired_by"] == "day").any()):
        return None
    columns = {"policy": outcomes.policies}
    if outcomes.samples > 1:
        columns |= {heading: _numbers(sign * statistics[name]) for heading, name in measure.spread.items()}
    if len(statistics) > 1:
        others = statistics.index != outcomes.baseline
        ends = (sign * statistics[["difference_low", "difference_high"]]).to_numpy()
        columns |= {
            "against baseline": _numbers(sign * statistics["difference"].where(others), sign="+"),
            "95% interval": [
                MISSING
                if math.isnan(pair[0]) or policy == outcomes.baseline
                else " to ".join(_numbers(sorted(pair), sign="+"))
                for policy, pair in zip(outcomes.policies, ends, strict=True)
            ],
            "verdict": list(map(measure.verdict, statistics["verdict"])),
        }
    return Table(_filled(columns), words=("verdict",))


def violation_log(outcomes: Outcomes) -> tuple[Table, str] | None:
    """The costliest violations, and a sentence that says whether they are all."""
    kinds, log = outcomes.violations
    if log.empty:
        return None
    columns = {
        "policy": list(log["policy"]),
        "kind": [kind.replace("_", " ") for kind in log["kind"]],
        "id": list(log["id"]),
        "penalty, $": _numbers(log["cost"]),
        "MW or MWh": [f"{value:.2g}" if abs(value) < 1 else number(value, 1) for value in log["amount"]],
        **{name: _numbers(log[name]) for name in ("sample", "day", "hour")},
    }
    if "timestamp" in log:
        columns["begins"] = list(log["timestamp"].dt.strftime("%Y-%m-%d %H:%M"))
    total = int(kinds["count"].sum())
    if total == len(log):
        return Table(columns, ("id", "kind")), f"{counted(total, 'violation')} in all, the costliest first."
    whole = "violations.csv" if outcomes.run.complete else "The run's violations table"
    return Table(columns, ("id", "kind")), f"Each policy's costliest: {len(log):,} of {total:,}. {whole} has all."


def caveats(run: Run) -> list[tuple[str, str, str]]:
    """Each kind of caveat on the plans, what it means, and whose plans carry it."""
    order = {caveat: place for place, caveat in enumerate(MEANINGS)}
    return [
        (
            caveat,
            MEANINGS.get(caveat, ""),
            "; ".join(f"{row.policy}, {row.plans:,} of {counted(row.of, 'plan')}" for row in rows.itertuples()),
        )
        for caveat, rows in sorted(shown(run).groupby("caveat"), key=lambda group: order.get(group[0], -1))
    ]


def provenance(run: Run) -> dict[str, str]:
    """What it takes to run the study again."""
    manifest = run.manifest
    return {
        "case": f"{manifest.case} ({manifest.case_hash[:12]})",
        "started": manifest.created,
        "settings": _assigned(run.settings.model_dump(exclude_none=True)),
        **{f"policy {policy.label}": _assigned(policy.options) or "no options" for policy in manifest.policies},
        "versions": ", ".join(f"{name} {version}" for name, version in manifest.versions.items()),
    }


def _assigned(values: dict[str, object]) -> str:
    return ", ".join(f"{name}={value}" for name, value in values.items())


def _numbers(values: Iterable[float], decimals: int = 0, sign: str = "") -> list[str]:
    return [number(value, decimals, sign) for value in values]


def _filled(columns: dict[str, list[str]]) -> dict[str, list[str]]:
    return {heading: cells for heading, cells in columns.items() if set(cells) - {MISSING}}
