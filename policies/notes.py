"""The notes on a plan, which results must show. docs/explanation/policies.md says what each means."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from simulator import contract

TIME_LIMIT = contract.TIME_LIMIT
PROOF_LIMIT = "proof limit"
LEAST_VIOLATION = "least violation"
EXTREMES_ONLY = "extremes only"
RANGES_KEPT = "ranges kept"
FALLBACK = "fallback"
NODE_LIMIT = "node limit"
PROMISE_WITHDRAWN = "promise withdrawn"
ESTIMATE = "estimate"
LIMITS_BROKEN = "limits broken"
STATUSES_CORRECTED = "statuses corrected"
ASSUMES_FORESIGHT = "assumes foresight"


def with_notes(notes: Iterable[str], more: Mapping[str, bool]) -> tuple[str, ...]:
    """`notes`, and then those of `more` that apply. Each comes once."""
    return tuple(dict.fromkeys([*notes, *(note for note, applies in more.items() if applies)]))


def ranges_kept(plan: contract.Plan) -> contract.Plan:
    """An earlier plan as the answer to a later event, at which no better one was found."""
    return replace(plan, notes=with_notes([*plan.notes, RANGES_KEPT], {}), convergence=())
