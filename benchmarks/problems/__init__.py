"""The test problems that the benchmarks and the tests share."""
