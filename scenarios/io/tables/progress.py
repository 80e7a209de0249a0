"""Saying that a long table is being read, so that the wait is not taken for a hang."""

import logging

LONG_TABLE_ROWS = 250_000
"""More than an hourly series may have, so only finer steps and long tables of bids are announced."""

_log = logging.getLogger("gridclock.reading")


def say_if_long(label: str, rows: int) -> None:
    """Python shows a warning on standard error even if the program has not set up logging."""
    if rows > LONG_TABLE_ROWS:
        _log.warning("Reading %s: %s rows ...", label, f"{rows:,}")


def say_rows_read(label: str, rows: int) -> None:
    """For a workbook, which is slower to read, and whose length is not known before its end."""
    _log.warning("Reading %s: %s rows so far ...", label, f"{rows:,}")
