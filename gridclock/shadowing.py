"""gridclock's other packages have plain names, which a file beside the user's script can take."""

from importlib.util import find_spec
from pathlib import Path

PACKAGES = ("policies", "scenarios", "simulator")


def refuse_hidden_packages() -> None:
    """Name such a file, as the imports that it breaks would not."""
    home = Path(__file__).resolve().parents[1]
    for name in PACKAGES:
        spec = find_spec(name)
        if spec and spec.origin and Path(spec.origin).resolve() != home / name / "__init__.py":
            raise ImportError(f"{spec.origin} hides gridclock's own package '{name}'. Rename it, say to my_{name}.")
