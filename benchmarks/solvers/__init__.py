"""The solvers that the benchmark compares."""
