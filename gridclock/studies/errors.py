"""The error for a run that stops through no fault of its input."""

from pathlib import Path


class RunError(RuntimeError):
    """A policy or a worker failed, or results could not be saved. Finished days are kept in `folder`."""

    def __init__(self, message: str, details: str = "") -> None:
        super().__init__(message)
        self.details = details
        """The traceback, if there is one."""
        self.folder: Path | None = None
