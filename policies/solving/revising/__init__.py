"""Changing a plan after it is made, within its promise."""
