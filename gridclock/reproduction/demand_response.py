"""Section 4.6: a commitment for the worst bids, against commitments for one profile of bids."""

from collections.abc import Iterator

from gridclock.reproduction.findings import Effect, Finding, effect, level, percent_below
from gridclock.reproduction.lab import Lab, by_sample

ROBUST = "dr-robust"
PROFILES = ("min", "nominal", "max")
TABLE_4_1 = {
    "rts24-dr": {"worst": (4.13e4, 8.05, 11.49, 31.88), "mean": (1.18e5, 20.39, -12.26, -5.57)},
    "ieee300-dr": {"worst": (9.31e6, 0.16, 2.08, 2.61), "mean": (3.43e7, 0.01, 0.39, 0.53)},
}
"""The robust model's welfare, and its gain in percent over each of the `PROFILES`."""


def welfare(lab: Lab) -> Iterator[Finding]:
    """Table 4.1."""
    rivals = {profile: f"deterministic:bids={profile}" for profile in PROFILES}
    policies = [ROBUST, *rivals.values()]
    worst = {policy: lab.worst_case_welfare(policy) for policy in policies}
    published, *gains = TABLE_4_1[lab.case]["worst"]
    yield level("Worst-case welfare of dr-robust, $", published, worst[ROBUST])
    for (profile, rival), gain in zip(rivals.items(), gains, strict=True):
        ours = Effect.solved(-float(percent_below(worst[ROBUST], worst[rival])), lab.effort.gap)
        yield effect(f"Its gain in the worst case over {profile}", gain, ours)

    sampled = -by_sample(lab.compare(policies))
    published, *gains = TABLE_4_1[lab.case]["mean"]
    yield level("Mean welfare of dr-robust, $", published, sampled[ROBUST].mean())
    for (profile, rival), gain in zip(rivals.items(), gains, strict=True):
        ours = Effect.sampled(100 * (sampled[ROBUST] - sampled[rival]) / abs(sampled[rival].mean()))
        yield effect(f"Its mean gain over {profile}", gain, ours)
