"""Robust commitment against scenarios of a whole day: three-stage and anticipative."""
