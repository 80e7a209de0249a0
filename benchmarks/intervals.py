"""How often the 95% interval from one record holds a known difference."""

TRIALS = 2_000
KINDS = {
    "independent days": (0.0, 0.0, False),
    "correlation 0.5": (0.5, 0.0, False),
    "correlation 0.8": (0.8, 0.0, False),
    "0.5, a huge penalty on 50% of days": (0.5, 0.5, False),
    "0.5, on 10% of days": (0.5, 0.1, False),
    "0.5, on 2% of days": (0.5, 0.02, False),
    "0.5, on 2% of days, for either policy": (0.5, 0.02, True),
}
"""The correlation from day to day, the chance of a penalty of 50 standard deviations on average, and whose it is."""


def intervals() -> None:
    """The share of simulated records whose interval holds the true difference, or lies wholly above it."""
    import numpy as np
    from scipy.signal import lfilter

    from gridclock.studies.by_day import daily_interval

    rng = np.random.default_rng(2026)
    for kind, (correlation, chance, either) in KINDS.items():
        cells = []
        for days in (24, 48, 365):
            shape, truth = (TRIALS, days), 0.0 if either else 50 * chance
            noise = lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], rng.standard_normal((TRIALS, days + 50)))
            penalties = (
                (rng.random(shape) < chance) * rng.exponential(50, shape) * rng.choice([1, 1 - 2 * either], shape)
            )
            low, high = np.transpose([daily_interval(record, 0.95) for record in noise[:, 50:] + penalties])
            cells.append(f"{days} days {np.mean((low <= truth) & (truth <= high)):.1%} ({np.mean(low > truth):.1%})")
        print(f"  {kind:<40}", *cells, sep="  ")
