import pytest

from benchmarks.paper_tables import compare, run_row, tabulate
from benchmarks.problems.paper import ROWS


def test_the_tables_of_the_paper_are_reproduced_through_http(start_server):
    with start_server().client() as http:
        outcomes = [run_row(http, row) for row in ROWS]

    agreement = compare(outcomes)
    assert agreement.same_optimum == tabulate(outcomes).row_count == 23
    assert agreement.same_counts >= 18
    assert agreement.evaluations == pytest.approx(10_925, rel=0.03)
