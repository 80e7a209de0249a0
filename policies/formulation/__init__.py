"""Pyomo blocks that the policies share."""
