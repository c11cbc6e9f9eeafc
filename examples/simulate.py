#!/usr/bin/env python3
"""A stand-in for your simulation: the yield of B in a batch reactor where A -> B -> C."""

import argparse
import math

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--temp", type=float, required=True, help="degrees Celsius")
parser.add_argument("--time", type=float, required=True, help="minutes")
run = parser.parse_args()

warmth = 1 / 353.15 - 1 / (run.temp + 273.15)
forming = 0.05 * math.exp(5200 * warmth)
decaying = 0.006 * math.exp(9500 * warmth)
left = math.exp(-decaying * run.time) - math.exp(-forming * run.time)

print(f"Holding {run.temp} C for {run.time} min")
print(100 * forming * left / (forming - decaying))  # the last line is the value
