"""Solver access, column-and-constraint generation, worst-case search and hourly dispatch."""
