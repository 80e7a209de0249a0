"""The pieces that the built-in policies are made of, for writing policies of your own.

Everything here is public and stays compatible; docs/own-policy.md shows how the pieces fit together.
"""

from policies.box import Box
from policies.deterministic import Deterministic
from policies.formulation.commitment import Commitment
from policies.formulation.first_stage import FirstStage
from policies.formulation.model import Model, Solution, total
from policies.formulation.network import Grid
from policies.formulation.ranges import OperatingRanges
from policies.scheduled import windows
from policies.solving.box_problem import BoxProblem
from policies.solving.dispatcher import Dispatcher

__all__ = [
    "Box",
    "BoxProblem",
    "Commitment",
    "Deterministic",
    "Dispatcher",
    "FirstStage",
    "Grid",
    "Model",
    "OperatingRanges",
    "Solution",
    "total",
    "windows",
]
