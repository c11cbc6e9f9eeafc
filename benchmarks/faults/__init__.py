"""Sixteen workers run eight studies while servers, workers and the database are killed.

python -m benchmarks.faults
"""
