"""Finding the worst wind and load for given ranges, and proving that it is the worst."""
