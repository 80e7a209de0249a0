"""Numbers and commands as text, for the terminal and the report alike."""

import math
import os
import shlex
import subprocess

MISSING = "-"


def number(value: float | None, decimals: int = 0, sign: str = "") -> str:
    if value is None or math.isnan(value):
        return MISSING
    return f"{value:{sign}z,.{decimals}f}"


def amount(value: float) -> str:
    """A quantity that should be zero, written so that it never looks like zero unless it is."""
    if 0 < value < 0.05:
        return "<0.1"
    return number(value, 0 if value >= 100 or value == 0 or math.isnan(value) or value == int(value) else 1)


def dollars(value: float, sign: str = "") -> str:
    """`sign` goes before an amount above zero."""
    return f"{'-' if value < 0 else sign if value > 0 else ''}${number(abs(value), 2 if 0 < abs(value) < 10 else 0)}"


def share(value: float) -> str:
    """A gap in percent, which looks like zero only if it is no more than rounding."""
    return "<0.001%" if 1e-9 < value < 1e-5 else f"{value:.3%}"


def duration(seconds: float) -> str:
    if seconds >= 6000:
        return f"{seconds / 3600:.1f}h"
    return f"{seconds / 60:.0f}m" if seconds >= 600 else f"{seconds:.{int(seconds < 100)}f}s"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(names: list[str]) -> str:
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def command(*words: object) -> str:
    """A gridclock command, quoted for this system's shell."""
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    return join(["gridclock", *map(str, words)])
