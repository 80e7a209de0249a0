"""The cells that the tables of a comparison and of a sweep share."""

import math
import re
from collections.abc import Iterable

from rich.console import RenderableType
from rich.text import Text

from gridclock.reports.formatting import amount, number
from gridclock.reports.terminal.screen import Name, table, text

LABEL_WIDTH = 18


class Money:
    """The unit in which a table's sums of money all stay short."""

    def __init__(self, values: Iterable[float], digits: int) -> None:
        largest = max((abs(value) for value in values if math.isfinite(value)), default=0.0)
        units = ((1.0, "$"), (1e3, "k$"), (1e6, "M$"))
        self.scale, self.unit = next((unit for unit in units if largest < 10**digits * unit[0]), units[-1])
        self.decimals = int(self.scale > 1 and largest < 10 ** (digits - 2) * self.scale)

    def __call__(self, value: float, sign: str = "") -> str:
        return number(value / self.scale, self.decimals, sign)


def by_columns(columns: dict[str, Iterable[object]], left: tuple[int, ...] = (0,)) -> RenderableType:
    return table(list(columns), zip(*columns.values(), strict=True), left)


def label(policy: str, flagged: bool = False) -> Text:
    """A long label is broken after its colons, commas and slashes."""
    lines = [""]
    for piece in re.split(r"(?<=[:,/\\])", policy):
        if lines[-1] and len(lines[-1] + piece) > LABEL_WIDTH:
            lines.append(" ")
        lines[-1] += piece
    return Name(text("\n".join(lines) + ("*" if flagged else "")).plain)


def percent(value: float) -> str:
    return number(value, 2 if abs(value) < 100 else 0)


def alarm(value: float) -> Text:
    return text(amount(value), "red" if value > 0 else "")


def promise_cells(counts: dict[str, list[str]]) -> dict[str, Iterable[object]]:
    """`Promises.counts`, with broken promises in red."""
    broken = [text(count, "" if count == "0" else "red") for count in counts["broken"]]
    return {**counts, "policy": map(label, counts["policy"]), "broken": broken}
