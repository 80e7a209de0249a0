"""Auditing the policies of a study."""

import traceback

from threadpoolctl import threadpool_limits

from simulator.answers import PolicyError
from simulator.audit import AuditResult, audit
from simulator.solver_settings import SolverSettings
from simulator.study.errors import RunError
from simulator.study.plugins import PolicySpec
from simulator.study.study import Study
from simulator.study.watch import Notify


def audit_policy(study: Study, spec: PolicySpec, cuts: int, notify: Notify) -> AuditResult:
    """Check that a policy's decisions agree in `cuts` pairs of futures, for as long as those agree."""
    policy, solving = spec.load(), study.settings.part(SolverSettings)
    try:
        with threadpool_limits(1):
            return audit(
                lambda world: spec.build(world.system, solving, policy),
                study.world(),
                label=spec.label,
                cuts=cuts,
                on_run=lambda purpose: notify(spec.label, purpose),
            )
    except PolicyError as error:
        raise RunError(str(error), traceback.format_exc()) from error
