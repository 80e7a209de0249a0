"""Two-stage stochastic commitment."""
