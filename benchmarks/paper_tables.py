"""The paper's tables, run through HTTP on a real server, beside the printed FSP and PPM columns.

python -m benchmarks.paper_tables [--method fsp-model]
"""

import argparse
import tempfile
from dataclasses import dataclass
from pathlib import Path

import httpx
from rich import box
from rich.console import Console
from rich.table import Table

from benchmarks.problems.paper import BALL_ROWS, ROWS, Printed, Row
from tests.support.driver import RemoteStudy
from tests.support.server import Server


@dataclass(frozen=True)
class Outcome:
    row: Row
    value: float
    counts: Printed  # the paper's n_f counts repeated points too
    told: int


@dataclass(frozen=True)
class Agreement:
    """How close a run of all rows comes to the tables. The counts are of the ball rows."""

    same_optimum: int
    same_counts: int
    evaluations: int
    printed_evaluations: int
    told: int


def run_row(http: httpx.Client, row: Row, method: str = "fsp") -> Outcome:
    study = RemoteStudy.create(
        http, f"paper-{row.name}", method=method, x0=row.x0, constraints=row.constraints
    ).optimize(row.objective)
    counts = Printed(study["evaluations"] + study["reused"], study["projections"])
    return Outcome(row, study["best"]["value"], counts, study["evaluations"])


def compare(outcomes: list[Outcome]) -> Agreement:
    on_balls = [outcome for outcome in outcomes if outcome.row in BALL_ROWS]
    return Agreement(
        same_optimum=sum(round(outcome.value, 3) == outcome.row.optimum for outcome in outcomes),
        same_counts=sum(outcome.counts == outcome.row.fsp for outcome in on_balls),
        evaluations=sum(outcome.counts.evaluations for outcome in on_balls),
        printed_evaluations=sum(outcome.row.fsp.evaluations for outcome in on_balls),
        told=sum(outcome.told for outcome in on_balls),
    )


def tabulate(outcomes: list[Outcome]) -> Table:
    table = Table("problem", box=box.MARKDOWN, caption="counts are n_f / n_p")
    for heading in ("f* ours", "f* paper", "ours", "paper's FSP", "paper's PPM", "same"):
        table.add_column(heading, justify="right")
    for outcome in outcomes:
        row = outcome.row
        values = (f"{value:z.3f}" for value in (outcome.value, row.optimum))
        counts = (f"{n_f} / {n_p}" for n_f, n_p in (outcome.counts, row.fsp, row.ppm))
        table.add_row(row.name, *values, *counts, "yes" if outcome.counts == row.fsp else "no")
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", choices=("fsp", "fsp-model"), default="fsp")
    method = parser.parse_args().method
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(str(Path(folder, "fsp.db"))) as server,
        server.client() as http,
    ):
        outcomes = [run_row(http, row, method) for row in ROWS]
    Console(width=110).print(tabulate(outcomes))
    agreement = compare(outcomes)
    print(f"f* equal to three decimals: {agreement.same_optimum} of {len(ROWS)} rows")
    print(f"n_f and n_p both equal: {agreement.same_counts} of {len(BALL_ROWS)} ball rows")
    print(f"n_f on the ball rows: {agreement.evaluations}, printed {agreement.printed_evaluations}")
    print(f"of those, really evaluated: {agreement.told}")


if __name__ == "__main__":
    main()
