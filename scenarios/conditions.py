"""What is known ahead about hours to come, besides the forecast: planned outages, availability and prices."""

from dataclasses import dataclass

from scenarios.arrays import Bools, Floats, Frozen


@dataclass(frozen=True, eq=False)
class Conditions(Frozen):
    """[hour, device] arrays from a day's first hour on.

    Ramps and minimum up times hold towards a planned outage. They are part of `available_mw` and `may_start`, so a
    unit that keeps to these can always meet an outage, even one that begins after the last hour here.
    """

    available_mw: Floats
    """[hour, unit]: the most output, spinning reserve included; 0 where the unit may not run."""
    may_run: Bools
    may_start: Bools
    """False where the unit could not then run for its minimum up time."""
    cost_factor: Floats
    """[hour, unit]: a factor on energy and no-load costs."""
    line_limit_mw: Floats
    """[hour, line]; 0 for a line that is out."""
    tie_price: Floats
    """[hour, tie], in $/MWh, for imports and exports alike."""
