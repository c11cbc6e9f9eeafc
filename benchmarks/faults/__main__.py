import argparse
import sys
import time

from benchmarks import faults
from benchmarks.faults.deployments import DEPLOYMENTS
from benchmarks.faults.run import run


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.faults", description=faults.__doc__)
    parser.add_argument("--database", choices=DEPLOYMENTS, help="default: both")
    chosen = parser.parse_args().database
    violations = 0
    for name in [chosen] if chosen else DEPLOYMENTS:
        started = time.monotonic()
        report = run(name, variables=8, results_per_fault=150)
        print(f"{name}, {time.monotonic() - started:.0f} s")
        for what, count in [*sorted(report.counts.items()), ("violations", len(report.violations))]:
            print(f"{count:8} {what}")
        for violation in report.violations:
            print(violation)
        violations += len(report.violations)
    return 1 if violations else 0


if __name__ == "__main__":
    sys.exit(main())
