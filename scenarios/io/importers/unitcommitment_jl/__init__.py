"""Instances of UnitCommitment.jl, in the JSON formats of its versions 0.1 to 0.5."""
