"""Every tolerance of the referee. A policy's solver must work to finer ones than `TOLERANCE_MW`."""

TOLERANCE_MW = 1e-4
"""In MW or MWh. Anything smaller is a solver's rounding: it is clipped silently, and never booked."""

TOLERANCE_H = 1e-9
"""Durations such as five minutes do not add up to whole hours exactly."""

STATUS_TOLERANCE = 0.01
"""How far from 0 or 1 a planned status may be."""

AUDIT_TOLERANCE = 1e-7
"""Relative and absolute: two decisions that are this close agree."""

SET_TOLERANCE = 1e-7
"""In MW, or $/MWh for bids: how far outside its set an outcome is still covered. It is far below `TOLERANCE_MW`, so
that many sources together cannot cause a violation on a covered day."""

PROMISE_TOLERANCE = 0.01
PROMISE_TOLERANCE_SHARE = 1e-6
"""A day may exceed its worst case by a cent and this share of it, which is the accuracy of a solver."""
