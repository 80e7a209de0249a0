"""Solving the policies' problems. Start with `ccg`, the loop that serves them all."""
