"""The search for what a solution of the box master overlooks: line limits, and each hour's worst corner."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from policies.box.cap import CostCap
from policies.box.feasibility_cuts import FeasibilityCuts
from policies.box.master import BoxProblem
from policies.formulation.model import Solution
from policies.solving.dispatch.program import Response
from policies.solving.problem import Finding, Problem
from policies.solving.search.hourly_search import HourlySearch
from policies.solving.search.worst_case import Worst
from policies.solving.work import ProofBudget
from policies.tolerances import OVER_CAP_COST, SAME_RANGE_MW
from scenarios.arrays import Floats

FEW_SOURCES = 5
"""Up to this many, corners are few, and their dispatches serve better than cuts."""


class BoxSearch(Problem):
    """The hours are independent once the ranges are fixed, so each is searched, and proved, by itself."""

    def __init__(self, master: BoxProblem) -> None:
        self.master, self.model = master, master.model
        self.cap: CostCap | None = None
        self._searched: Solution | None = None
        self._searched_ranges: Floats = np.array(np.inf)
        self._worst: dict[int, Worst] = {}
        """What is known of each hour of the solution that was last searched."""

    @cached_property
    def hourly(self) -> HourlySearch:
        master, stage = self.master, self.master.stage
        return HourlySearch(stage.system, stage.commitment.conditions, master.sources, soft=master.soft, work=self.work)

    @cached_property
    def _cuts(self) -> FeasibilityCuts:
        return FeasibilityCuts(self.hourly, self.master.ranges, self.master.stage.consumption.mw)

    def examine(self, solution: Solution, tolerance: float, proof: ProofBudget | None) -> Finding:
        """Write the line limits that the master's dispatches break, and add each hour's worst corner."""
        master, limits = self.master, self.master.grid.limits
        estimate, hourly_tolerance = solution[master.worst], tolerance / len(master.hours)
        congested = len(master.write_lines(limits.missing_rows(limits.loading(solution.values)))) > 0
        if self._searched is not solution:
            self._searched = solution
            self._worst = self._search_hours(solution, estimate + hourly_tolerance)
        if proof is not None and not self._violated():
            cost = self._costs(estimate)
            allowed = np.maximum(cost, estimate) if master.minimizes_worst else cost
            spare = np.clip(self._room_under_cap(solution, cost) / len(master.hours), 0.0, hourly_tolerance)
            self._prove(solution, allowed + spare, proof)

        cost = self._costs(estimate)
        over_cap = self._room_under_cap(solution, cost) < 0
        ignored = hourly_tolerance if master.minimizes_worst else np.inf
        refined = self._add_worst(solution, estimate + (OVER_CAP_COST if over_cap else ignored)) or congested
        day_worst, look_ahead_worst = cost[master.stage.day].sum(), cost[master.stage.look_ahead].sum()
        if over_cap or self._violated() or (congested and not master.minimizes_worst):
            return Finding(refined, day_worst=day_worst, look_ahead_worst=look_ahead_worst)
        objective = solution.objective + ((cost - estimate).sum() if master.minimizes_worst else 0.0)
        proved = not master.soft and all(worst.proved_cost is not None for worst in self._worst.values())
        return Finding(refined, float(objective), proved, day_worst, look_ahead_worst, cost)

    def worst_costs(self, solution: Solution) -> Floats:
        """[hour]: the worst dispatch costs that the search finds for a solution."""
        estimate = solution[self.master.worst]
        self._searched, self._worst = solution, self._search_hours(solution, estimate)
        return self._costs(estimate)

    def search_afresh(self) -> None:
        """Search every hour again, even where its ranges stay as they are."""
        self._worst = {}

    def hold_proofs(self) -> None:
        """Keep later solutions within what the last one's proofs cover, where that spares proving them again."""

    def _search_hours(self, solution: Solution, accepted: Floats) -> dict[int, Worst]:
        """What is known of each hour that is still to come. A cost up to `accepted` [hour] changes nothing."""
        ranges = np.hstack([*self.master.ranges.decided(solution), solution[self.master.stage.consumption.mw]])
        changed = abs(ranges - self._searched_ranges).max(axis=1, initial=0.0) > SAME_RANGE_MW
        self._searched_ranges = np.where(changed[:, None], ranges, self._searched_ranges)
        hours = self.master.hours.tolist()
        found = {
            t: self.hourly.search(self.master.corners(t))
            for t in self._load_each(solution, [t for t in hours if changed[t] or t not in self._worst])
        }
        return {t: found[t] if t in found else self._worst[t] for t in hours}

    def _unproved(self) -> list[int]:
        return [t for t, worst in self._worst.items() if worst.proved_cost is None]

    def _violated(self) -> bool:
        return any(worst.response.violated for worst in self._worst.values())

    def _costs(self, estimate: Floats) -> Floats:
        """[hour]: the worst dispatch cost. For an hour that is over, the master holds what it cost."""
        if self.master.soft and self.master.sources.are_certain:
            return estimate  # There is one dispatch, and the master limits its slacks more exactly than the search.
        return np.array([self._worst[t].cost if t in self._worst else past for t, past in enumerate(estimate)])

    def _room_under_cap(self, solution: Solution, cost: Floats) -> float:
        return np.inf if self.cap is None else self.cap.room(solution, cost[self.master.stage.day].sum())

    def _load_each(self, solution: Solution, hours: list[int]) -> Iterator[int]:
        """Load the hourly search with each hour in turn."""
        low_mw, high_mw = self.master.ranges.decided(solution)
        consumed_mw = solution[self.master.stage.consumption.mw]
        for t in hours:
            self.hourly.load(t, low_mw[t], high_mw[t], consumed_mw[t])
            yield t

    def _prove(self, solution: Solution, allowed: Floats, proof: ProofBudget) -> None:
        """Find each hour's proof that it costs no more than `allowed`, or what disproves it."""
        for t in self._load_each(solution, self._unproved()):
            self._worst[t] = Worst(self._worst[t].response, self.hourly.earlier_proof(allowed[t]))
        unproved = self._unproved()
        if self._cuts.any_added:
            # Ranges that only just suffice fail at rare corners, which probing finds far sooner than a proof.
            probes = {t: self.hourly.probe() for t in self._load_each(solution, unproved) if not proof.spent}
            self._worst |= {t: worst for t, worst in probes.items() if worst is not None}
            if any(probes.values()):
                return
        for t in self._load_each(solution, unproved):
            known = self._worst[t].response
            self._worst[t] = worst = self.hourly.prove(known, allowed[t], proof)
            if worst.proved_cost is None and worst.response is known:
                return  # One hour without a proof leaves the day without one.

    def _add_worst(self, solution: Solution, ignored_up_to: Floats) -> bool:
        """Add a cut or a corner for each hour that is violated or dearer than that. Returns whether there was any."""
        cut: list[int] = []
        if len(self.master.sources.bus) > FEW_SOURCES:
            low_mw, high_mw = self.master.ranges.decided(solution)
            cut = [t for t, worst in self._worst.items() if self._cuts.add(solution, t, low_mw[t], high_mw[t], worst)]
            self.master.release_range_ends(np.array(cut, int))
        corners = {
            t: worst.response
            for t, worst in self._worst.items()
            if (worst.response.violated or worst.response.cost > ignored_up_to[t])
            and t not in cut
            and not self.master.has_corner(t, worst.response.error_mw, with_steps=not worst.response.violated)
        }
        if corners:
            self._add_corners(corners)
        return bool(cut or corners)

    def _add_corners(self, responses: dict[int, Response]) -> None:
        """Add each hour's corner, together with the line limits that bind at it."""
        first_snapshot = len(self.master.grid.watched_hours)
        self.master.add_corners(np.array(list(responses)), np.vstack([each.error_mw for each in responses.values()]))
        self._write_binding_lines(first_snapshot, list(responses.values()))

    def _write_binding_lines(self, first_snapshot: int, responses: list[Response]) -> None:
        rows = [
            (snapshot, side, limit)
            for snapshot, response in enumerate(responses, first_snapshot)
            for side, limit in response.binding_lines
        ]
        self.master.write_lines(np.array(rows, int).reshape(-1, 3))
