"""A study: a case, its settings and its policies."""

from dataclasses import dataclass

from gridclock.studies.plugins import PolicySpec, SourceSpec
from gridclock.studies.settings import Settings
from scenarios.case import Case
from scenarios.world import World


@dataclass(frozen=True)
class Study:
    """All that a worker needs to know."""

    case: Case
    settings: Settings
    policies: tuple[PolicySpec, ...]
    source: SourceSpec | None = None
    baseline: str | None = None
    """The label of the policy that differences are measured from, if one was named."""

    def world(self) -> World:
        return World(self.case, self.settings.world, self.source.build() if self.source else None)
