"""The notes on a plan, which results must show. docs/policies.md says what each means."""

from collections.abc import Iterable, Mapping

TIME_LIMIT = "time limit"
PROOF_LIMIT = "proof limit"
LEAST_VIOLATION = "least violation"
EXTREMES_ONLY = "extremes only"
RANGES_KEPT = "ranges kept"
FALLBACK = "fallback"
ESTIMATE = "estimate"


def with_notes(notes: Iterable[str], more: Mapping[str, bool]) -> tuple[str, ...]:
    """`notes`, and then those of `more` that apply. Each comes once."""
    return tuple(dict.fromkeys([*notes, *(note for note, applies in more.items() if applies)]))
