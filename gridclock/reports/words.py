"""A study's result in words, for the terminal and the report alike."""

import math

import pandas as pd

from gridclock.reports.formatting import amount, counted, dollars, listed
from gridclock.reports.measure import measure_of
from gridclock.reports.promises import Promises
from gridclock.studies.results import Run
from gridclock.studies.statistics import by_sample, difference_interval, verdict


def heading(run: Run) -> str:
    """What was simulated."""
    settings = run.settings
    start = f" from {run.calendar.name(1)}" if run.calendar else ""
    return (
        f"{run.manifest.case}: {counted(settings.days, 'day')}{start}, "
        f"{counted(settings.samples, 'sample')} of {run.manifest.wind} wind, seed {settings.seed}"
    )


def answer(run: Run, confidence: float = 0.95) -> list[str]:
    """Sentences that say which policy did best, whether the samples show it, and which broke a rule or a promise."""
    statistics = run.statistics(confidence=confidence)
    if statistics.empty:
        return ["No sample has been finished by every policy yet."]
    real = run.manifest.operators or run.policies
    ranked = statistics.loc[real].sort_values("mean", kind="stable")
    sentences = [_best(run, ranked)]
    if len(ranked) > 1:
        sentences += _margins(run, ranked, confidence)
    return [*sentences, _reliability(statistics.loc[real], len(statistics)), *filter(None, [Promises(run).headline()])]


def _best(run: Run, ranked: pd.DataFrame) -> str:
    best = ranked.iloc[0]
    welfare = measure_of(run).is_welfare
    measure = ("mean " if best["samples"] > 1 else "") + ("welfare" if welfare else "cost")
    rank = "a" if len(ranked) == 1 else "the highest" if welfare else "the lowest"
    value = dollars(-best["mean"] if welfare else best["mean"])
    sentence = f"{best.name} has {rank} {measure}{' of' if len(ranked) == 1 else ','} {value}"
    if not math.isnan(best["excess"]) and best.name != run.yardstick:
        side = "below" if (best["excess"] >= 0) == welfare else "above"
        share = f"{abs(best['excess']):.2%}"
        sentence += (
            f", {side} {run.yardstick}'s by {share} of its cost" if welfare else f", {share} {side} {run.yardstick}"
        )
    return sentence + "."


def _margins(run: Run, ranked: pd.DataFrame, confidence: float) -> list[str]:
    costs = by_sample(run.summary, run.policies)
    best, groups = costs[ranked.index[0]].to_numpy(), dict[str, list[str]]()
    for policy in ranked.index[1:]:
        own = costs[policy].to_numpy()
        low, high = difference_interval(own, best, confidence)
        kind = verdict(own, best, low, high)
        within_gap = kind != "same" and (own - best).mean() < (run.settings.gap or 0) * abs(best.mean())
        if within_gap:
            groups.setdefault("gap", []).append(policy)
        if not (within_gap and kind == "dearer"):
            groups.setdefault("one" if kind == "cannot tell" and math.isnan(low) else kind, []).append(policy)
    one = "One sample cannot" if len(costs) == 1 else "All samples gave the same outcome, so they cannot"
    templates = {
        "same": "It ties with {} in every sample." if len(costs) > 1 else "It ties with {}.",
        "dearer": f"It beats {{}} at {confidence * 100:g}% confidence.",
        "gap": "Its lead over {} is smaller than the solver's gap" + f" of {100 * (run.settings.gap or 0):g}%.",
        "cannot tell": f"These {len(costs):,} samples cannot tell it from {{}}.",
        "one": f"{one} tell whether its lead over {{}} is chance.",
    }
    return [template.format(listed(groups[kind])) for kind, template in templates.items() if kind in groups]


def _reliability(statistics: pd.DataFrame, everyone: int) -> str:
    broken = statistics[statistics["violations"] > 0]
    if broken.empty:
        return "No policy had a violation." if len(statistics) > 1 else "It had no violation."
    whose = "Every policy" if len(broken) == len(statistics) == everyone else listed(list(broken.index))
    sentence = f"{whose if len(statistics) > 1 else 'It'} had violations"
    worst = broken.sort_values("unserved_mwh", kind="stable").iloc[-1]
    if worst["unserved_mwh"] > 0:
        who = f"; {worst.name} left" if len(broken) > 1 else ", and left"
        sentence += f"{who} {amount(worst['unserved_mwh'])} MWh unserved"
        sentence += " on average" if worst["samples"] > 1 else ""
    return sentence + "."


def coverage(run: Run) -> str | None:
    """How often the intervals held, unless the wind was drawn from inside them and they always did."""
    asked = run.settings.coverage
    matters = asked or run.manifest.wind == "recorded" or run.manifest.source or run.settings.escape
    if not matters or not run.coverage:
        return None
    reached = ", ".join(f"{share:.1%} {stage}" for stage, share in run.coverage.items())
    return f"Outcomes inside their intervals: {reached}{f' (calibrated to {asked:.1%})' if asked else ''}."


def unfinished(run: Run) -> str | None:
    if run.complete:
        return None
    return f"UNFINISHED: {run.folder} holds {run.days_done:,} of {run.days_total:,} days."
