"""Train a small agent to commit the island's units, then compare and audit it: python examples/train_agent.py"""

from functools import partial

import numpy as np

import gridclock
from gridclock.gym import CommitmentEnv

WORLD = {"wind": "correlated", "width": 0.5, "lookahead": 0}
env = CommitmentEnv("island", **WORLD)
units = env.system.generators
cheapest_first = np.argsort(units.marginal_cost + units.no_load_cost / units.max_mw)


def commit(weights, seen):
    """Units in merit order, until they cover what the weights make of the hour's forecast."""
    net_mw = seen["demand_mw"].sum(axis=1) - seen["wind_mw"].sum(axis=1)
    lull_mw = (seen["wind_mw"] - seen["wind_low_mw"]).sum(axis=1)
    wanted_mw = net_mw + weights[0] * lull_mw + 10 * weights[1]
    available_mw = seen["available_mw"][:, cheapest_first]
    on = np.zeros(available_mw.shape, int)
    on[:, cheapest_first] = available_mw.cumsum(axis=1) - available_mw < wanted_mw[:, None]
    return on


def reward(weights, seed):
    seen, _ = env.reset(seed=seed)
    total, is_over = 0.0, False
    while not is_over:
        seen, gained, is_over, _, _ = env.step(commit(weights, seen))
        total += gained
    return total


# The cross-entropy method: try weights on the same few samples, and draw the next ones around the best.
rng, mean, spread = np.random.default_rng(0), np.zeros(2), np.ones(2)
for generation in range(5):
    tried = mean + spread * rng.standard_normal((10, 2))
    rewards = np.array([np.mean([reward(each, 4 * generation + k) for k in range(4)]) for each in tried])
    best = tried[np.argsort(-rewards)[:3]]
    mean, spread = best.mean(axis=0), best.std(axis=0) + 0.05
    print(f"generation {generation + 1}: mean cost ${-rewards.mean():,.0f}, weights {mean.round(2)}")

trained = env.policy(partial(commit, mean))
policies = {
    "untrained": env.policy(partial(commit, [0, 2])),
    "trained": trained,
    "deterministic": "deterministic",
    "dynamic reserve": "deterministic:reserve=dynamic",
    "box": "box",
}
run = gridclock.compare("island", policies, samples=20, in_memory=True, **WORLD)
print(run.statistics()[["mean", "unserved_mwh", "difference", "verdict"]].round(1))
audit = gridclock.audit("island", trained, **WORLD)
print(audit)
