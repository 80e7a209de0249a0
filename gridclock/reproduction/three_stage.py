"""Section 3.6: three stages against two. Both set their ranges again at the intra-day event."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

from gridclock.reproduction.findings import Effect, Finding, all_positive, claim, effect, level, percent_below, rising
from gridclock.reproduction.lab import BOX, Lab, by_sample

TWO, THREE = f"{BOX},intraday=true", "three-stage:tiebreak=false"
DAY_AHEAD, INTRA_DAY, ACTUAL = "day-ahead worst case", "intra-day worst case", "actual cost"
TABLE_3_1 = {DAY_AHEAD: (1.37e7, 1.27e7, 7.71), INTRA_DAY: (1.29e7, 1.26e7, 2.48), ACTUAL: (1.20e7, 1.16e7, 2.91)}
"""For two stages, for three, and the saving in percent."""
FAR_SMALLER = 0.5


def grid(lab: Lab) -> Iterator[Finding]:
    """Figures 3.1 and 3.2."""
    widths, ratios = lab.size.day_ahead_widths, lab.size.ratios
    costs = {(w, r): _costs(lab, width=w, intraday_ratio=r) for w, r in product(widths, ratios)}
    for stage in TABLE_3_1:
        rises = [
            _saving(lab, stage, costs[w, ratios[0]][stage][THREE], costs[w, ratios[-1]][stage][THREE]) for w in widths
        ]
        ours = ", ".join(f"{rise} at width {width:g}" for width, rise in zip(widths, rises, strict=True))
        quantity = f"Three stages: fall in {stage}, ratio {ratios[-1]:g} to {ratios[0]:g}"
        yield claim(quantity, "positive at every width", ours, all_positive(rises))
    for stage in TABLE_3_1:
        savings = {at: _saving(lab, stage, each[stage][THREE], each[stage][TWO]) for at, each in costs.items()}
        by_width = [savings[width, ratios[0]] for width in widths]
        by_ratio = [savings[widths[-1], ratio] for ratio in reversed(ratios)]
        for step, along in (
            (f"width {widths[0]:g} to {widths[-1]:g}", by_width),
            (f"ratio {ratios[-1]:g} to {ratios[0]:g}", by_ratio),
        ):
            yield claim(f"Saving in {stage}, {step}", "tends to rise", f"{along[0]} to {along[-1]}", rising(along))


def large_system(lab: Lab) -> Iterator[Finding]:
    """Table 3.1."""
    for stage, costs in _costs(lab).items():
        two, three, saving = TABLE_3_1[stage]
        yield level(f"Two stages: {stage}, $", two, costs[TWO].mean(skipna=False))
        yield level(f"Three stages: {stage}, $", three, costs[THREE].mean(skipna=False))
        yield effect(f"Saving in {stage}", saving, _saving(lab, stage, costs[THREE], costs[TWO]))


def sensitivity(lab: Lab) -> Iterator[Finding]:
    """Figures 3.3 and 3.5: the saving when intra-day intervals arrive narrower than was planned for."""
    sets = {} if lab.is_large else {"width": lab.size.day_ahead_widths[-1], "intraday_ratio": 0.8}
    actual = [_costs(lab, **sets, intraday_realized=share)[ACTUAL] for share in lab.size.realized]
    savings = np.array([percent_below(costs[THREE], costs[TWO]) for costs in actual])
    within, overall = np.ptp(savings, axis=1).mean(), np.ptp(savings)
    yield claim(
        "Range of the saving at one intra-day width" + (f", day-ahead {sets['width']:g}" if sets else ""),
        "far smaller than over all widths",
        f"{within:.2f} points, against {overall:.2f}",
        bool(within <= FAR_SMALLER * overall) if overall > 1e-4 else None,
    )


def _costs(lab: Lab, **settings: float) -> dict[str, pd.DataFrame]:
    """What each policy expects to pay at worst at each stage, and then pays, by sample."""
    run = lab.compare([TWO, THREE], None, **settings)
    day_ahead, plans = by_sample(run, "worst_case"), run.table("plans")
    in_force = plans.drop_duplicates(["policy", "sample"], keep="last")
    intra_day = in_force.pivot(index="sample", columns="policy", values="worst_case")
    return {DAY_AHEAD: day_ahead, INTRA_DAY: intra_day, ACTUAL: by_sample(run)}


def _saving(lab: Lab, stage: str, costs: pd.Series, reference: pd.Series) -> Effect:
    percents = percent_below(costs, reference)
    return Effect.solved(percents[0], lab.effort.gap) if stage == DAY_AHEAD else Effect.sampled(percents)
