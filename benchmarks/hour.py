"""What one simulated hour costs beside a bare warm re-solve of its LP."""

import json
import sys
import time
from collections.abc import Iterable

from benchmarks.measure import judge, measure

SAMPLES = 1000


def hour() -> None:
    """An hour of `box` on rts24 against a bare highspy re-solve, and an agent's step against that hour. Needs [gym]."""
    result = measure(sys.executable, "-m", "benchmarks.hour").result
    print(f"  bare re-solve {1e3 * result['bare_s']:.3f} ms, simulated hour {1e3 * result['simulated_s']:.3f} ms")
    judge("times the bare re-solve", result["simulated_s"] / result["bare_s"], most=4)
    for name, key in (("the actions of box", "sound_step_s"), ("random actions", "random_step_s")):
        print(f"  a step of the dispatch environment with {name} {1e3 * result[key]:.3f} ms")
        judge("that step over a simulated hour", result[key] / result["simulated_s"], most=2)


def _measure() -> dict[str, float]:
    """Both take the same plan and the same wind. The simulated hour runs from the draw to the Arrow tables.

    The environment's resets are not timed. Random actions break most rules, and so take the longest to price.
    """
    import numpy as np
    from scipy import sparse

    from gridclock.gym import DispatchEnv
    from policies.box.policy import Box
    from policies.formulation.levels import Levels, range_ends
    from policies.solving.solvers.highs import add_columns, add_rows, new_highs
    from scenarios.io import load_case
    from scenarios.settings import WorldSettings
    from scenarios.world import World
    from simulator.control_room import first_plan, first_view, simulate
    from simulator.ledger.tables import tables
    from simulator.plan_cache import PlanCache

    world = World(load_case("rts24"), WorldSettings())
    system, policy, plans = world.system, Box(world.system), PlanCache()
    plan, seconds = first_plan(policy, world, label="box")
    plans.seed(policy, first_view(world, policy), plan, seconds)
    levels, network, (low_mw, high_mw) = Levels(system), system.network, range_ends(plan.ranges)
    factors, limit_mw = (np.vstack([np.ones(len(network.bus_ids)), network.ptdf]), np.append(0.0, network.limit_mw))
    highs = new_highs(presolve="off")
    add_columns(highs, levels.price, low_mw[0], high_mw[0])
    add_rows(highs, sparse.csr_array(factors[:, levels.bus] * levels.sign), -limit_mw, limit_mw)
    columns, rows = np.arange(len(levels.price), dtype=np.int32), np.arange(len(limit_mw), dtype=np.int32)

    env = DispatchEnv("rts24")
    random_actions = np.random.default_rng(0).uniform(-1, 1, (system.day_hours, *env.action_space.shape))

    def episode_s(sample: int, actions: Iterable[object]) -> float:
        env.reset(options={"sample": sample})
        began = time.perf_counter()
        for action in actions:
            env.step(action)
        return time.perf_counter() - began

    bare_s = simulated_s = sound_s = random_s = 0.0
    for batch in np.arange(1, SAMPLES + 1).reshape(-1, 50).tolist():
        began = time.perf_counter()
        tables([log for sample in batch for log in simulate(policy, world, sample, label="box", plans=plans)], system)
        simulated_s += time.perf_counter() - began
        for sample in batch:
            env.reset(options={"sample": sample})
            sound_actions = []
            while env.view is not None:
                sound_actions.append(env.action_for(policy.real_time(env.view)))
                env.step(sound_actions[-1])
            sound_s += episode_s(sample, sound_actions)
            random_s += episode_s(sample, random_actions)
        for outcome in (world.outcome(sample, 1) for sample in batch):
            flow_mw = np.array(list(map(levels.fixed_mw, outcome.wind_mw, outcome.demand_mw))) @ factors.T
            least, most = -limit_mw - flow_mw, limit_mw - flow_mw
            began = time.perf_counter()
            for t in range(system.day_hours):
                highs.changeColsBounds(len(columns), columns, low_mw[t], high_mw[t])
                highs.changeRowsBounds(len(rows), rows, least[t], most[t])
                highs.run()
            bare_s += time.perf_counter() - began
    spent_s = {"bare_s": bare_s, "simulated_s": simulated_s, "sound_step_s": sound_s, "random_step_s": random_s}
    return {name: seconds / (SAMPLES * system.day_hours) for name, seconds in spent_s.items()}


if __name__ == "__main__":
    print(json.dumps(_measure()))
