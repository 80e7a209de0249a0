"""Gymnasium environments, in which an agent makes one kind of decision and a policy all others."""

try:
    import gymnasium
except ImportError as error:
    raise ImportError("gridclock.gym needs Gymnasium: pip install gymnasium (gridclock's extra [gym])") from error

from gridclock.gym.commitment import CommitmentEnv
from gridclock.gym.dispatch import DispatchEnv

__all__ = ["CommitmentEnv", "DispatchEnv"]

gymnasium.register("gridclock/Commitment-v0", "gridclock.gym:CommitmentEnv")
gymnasium.register("gridclock/Dispatch-v0", "gridclock.gym:DispatchEnv")
