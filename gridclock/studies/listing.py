"""The policies that can be named, with their options."""

import inspect
from collections.abc import Sequence

import pandas as pd

from gridclock.studies.plugins import PolicyLike, installed, resolve, written
from gridclock.studies.validation import described
from scenarios.errors import InputError


def list_policies(policies: Sequence[PolicyLike] = ()) -> pd.DataFrame:
    """A row a policy: its description, and its options as (name, default, description).

    With no `policies`, all that are installed are listed, and one that cannot be loaded says why.
    """
    rows: list[tuple[str, str, list[tuple[str, str, str]]]] = []
    for spec in (resolve(policy) for policy in policies or installed()):
        try:
            policy = spec.load()
        except InputError as error:
            if policies:
                raise
            rows.append((spec.name, str(error), []))
            continue
        options = []
        for name, field in policy.Options.model_fields.items():
            default = "required" if field.is_required() else written(field.get_default(call_default_factory=True))
            options.append((name, default, described(field)))
        rows.append((spec.name, inspect.cleandoc(policy.__doc__ or "").partition("\n")[0], options))
    return pd.DataFrame(rows, columns=["policy", "description", "options"]).set_index("policy")
