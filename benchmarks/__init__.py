"""Speed, memory and cost, as ratios within one run: `python -m benchmarks --help`."""
