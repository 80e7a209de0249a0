"""Sections 2.7 to 2.9: ranges against an affine rule, and two ways to lower their mean cost."""

from collections.abc import Iterator

from gridclock.reproduction.findings import (
    ROUNDING_PERCENT,
    Effect,
    Finding,
    all_positive,
    all_zero,
    claim,
    effect,
    level,
    listed,
    percent_below,
    rising,
)
from gridclock.reproduction.lab import AFFINE, BOX, Lab, by_sample


def widths(lab: Lab) -> Iterator[Finding]:
    """Figures 2.3 to 2.5."""
    worst, mean = {}, {}
    for width in lab.size.widths:
        run = lab.compare([BOX, AFFINE], lab.size.replayed_samples, width=width)
        promised, costs = by_sample(run, "worst_case").mean(), by_sample(run)
        worst[width] = Effect.solved(float(percent_below(promised[BOX], promised[AFFINE])), lab.effort.gap)
        mean[width] = Effect.sampled(percent_below(costs[BOX], costs[AFFINE]))
    furthest = max(abs(each.percent) for each in worst.values())
    savings = list(mean.values())
    yield claim(
        "Worst case, box and affine", "equal at every width", f"within {furthest:.2f}%", all_zero([*worst.values()])
    )
    yield claim("Mean saving of box over affine", "positive at every width", listed(mean), all_positive(savings))
    yield claim("That saving, as width grows", "tends to rise", f"{savings[0]} to {savings[-1]}", rising(savings))


def large_system(lab: Lab) -> Iterator[Finding]:
    """The figures in the text of section 2.7.2."""
    run = lab.compare([BOX, AFFINE, "hindsight"])
    promised, costs = by_sample(run, "worst_case").mean(), by_sample(run)
    yield level("Worst case of box, $", 1.37e7, promised[BOX])
    apart = Effect.solved(float(percent_below(promised[BOX], promised[AFFINE])), lab.effort.gap)
    yield claim("Worst case, box and affine", "equal", f"within {abs(apart.percent):.2f}%", all_zero([apart]))
    yield level("Mean cost of box, $", 1.19e7, costs[BOX].mean())
    yield level("Mean cost of affine, $", 1.25e7, costs[AFFINE].mean())
    yield level("Mean cost in hindsight, $", 1.15e7, costs["hindsight"].mean())
    savings = percent_below(costs[BOX], costs[AFFINE])
    yield effect("Mean saving of box over affine", 4.63, Effect.sampled(savings))
    cheaper = int((savings > ROUNDING_PERCENT).sum())
    yield claim("Samples in which box is cheaper", "all", f"{cheaper} of {len(savings)}", cheaper == len(savings))


def hybrid(lab: Lab) -> Iterator[Finding]:
    """Figures 2.8 and 2.9. The cap lies midway between the worst cases of box and of the uncapped hybrid."""
    samples = lab.size.replayed_samples
    for count in lab.size.scenarios:
        free = f"hybrid:scenarios={count}"
        ends = lab.compare([BOX, free], samples, width=0.3)
        promised = by_sample(ends, "worst_case").mean()
        cap = round(promised.mean(), 2)
        capped = lab.compare([f"{free},cap={cap}"], samples, width=0.3).summary
        worst, costs = capped["worst_case"].mean(), capped["net_cost"]
        yield claim(
            f"Worst case with a cap, {count} scenarios, $",
            "above box's, up to the cap",
            f"{worst:,.0f}; box {promised[BOX]:,.0f}, cap {cap:,.0f}",
            bool(promised[BOX] * (1 - lab.effort.gap) <= worst <= cap + 0.01),
        )
        saving = Effect.sampled(percent_below(costs, by_sample(ends)[BOX]))
        yield claim(f"Mean saving over box, {count} scenarios", "positive", str(saving), all_positive([saving]))


def widening(lab: Lab) -> Iterator[Finding]:
    """The figures in the text of section 2.9."""
    widened = f"{BOX},widen=true"
    run = lab.compare([BOX, widened], lab.size.replayed_samples, width=0.3)
    promised, costs = by_sample(run, "worst_case").mean(), by_sample(run)
    savings = percent_below(costs[widened], costs[BOX])
    yield effect("Mean saving from wider ranges", 0.27, Effect.sampled(savings))
    cheaper = int((savings > ROUNDING_PERCENT).sum())
    yield claim("Samples that get cheaper", "all", f"{cheaper} of {len(savings)}", cheaper == len(savings))
    moved = Effect.solved(float(percent_below(promised[widened], promised[BOX])), lab.effort.gap)
    yield claim("Worst case", "unchanged", f"within {abs(moved.percent):.2f}%", all_zero([moved]))
