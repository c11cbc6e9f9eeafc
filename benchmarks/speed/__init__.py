"""The service's speed and memory, as ratios within one run: `python -m benchmarks.speed`."""
