"""The `gridclock` command: hands the built-in policies to the command line."""

import os
import sys
from typing import Any

from gridclock.lessons.command import teach
from gridclock.reproduction.command import reproduce
from policies import BUILT_IN, DEFAULT_POLICIES
from simulator import cli

DEFAULT_COMMAND = (
    "compare rts24-mixed --days 2 --samples 5 --gap 1e-3"
    " -p deterministic -p affine -p box -p three-stage -p dr-robust -p hindsight"
)
"""What `gridclock` does with no arguments, on two processes if there are two cores."""


def _assess(*arguments: Any) -> Any:
    from gridclock.welfare import assess

    return assess(*arguments)


def product() -> cli.Product:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    default = [*DEFAULT_COMMAND.split(), "--jobs", str(min(cores, 2))]
    return cli.Product(BUILT_IN, DEFAULT_POLICIES, default, {"Simulate": [reproduce], "Learn": [teach]}, _assess)


def main(arguments: list[str] | None = None) -> None:
    cli.main(sys.argv[1:] if arguments is None else arguments, product())


if __name__ == "__main__":
    main()
