"""Defaults that name built-in policies, which the simulator must not know."""

DEFAULT_POLICIES = ("deterministic", "box")
"""What a comparison or a sweep runs if it names no policy."""
