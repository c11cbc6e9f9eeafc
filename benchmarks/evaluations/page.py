"""Write the tables and the profiles into docs/benchmarks.md."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from benchmarks.evaluations import tables
from benchmarks.evaluations.measure import Contest
from benchmarks.evaluations.profiles import draw_profiles
from benchmarks.evaluations.store import Store
from benchmarks.problems.instances import GROUPS, SHAPES
from benchmarks.solvers.catalog import NAMES, OURS, STORED

DOCS = Path(__file__).parents[2] / "docs"

Results = Mapping[tuple[str, str], Sequence[Contest]]  # by group and shape


def write_page(results: Results) -> None:
    sections = {"headline": tables.headline(results), "versions": _stored_runs(results)}
    for group in GROUPS:
        for section, render in (("results", tables.summaries), ("losses", tables.losses)):
            parts = [f"#### {s.title()}\n\n{render(results[group, s], NAMES)}" for s in SHAPES]
            sections[f"{section} {group}"] = "\n\n".join(parts)
    page = DOCS / "benchmarks.md"
    page.write_text(fill(page.read_text(encoding="utf-8"), sections), encoding="utf-8")
    draw_profiles({shape: results["paper", shape] for shape in SHAPES}, DOCS / "images")


def fill(text: str, sections: Mapping[str, str]) -> str:
    """Replace what stands between each `<!-- begin NAME -->` and its `<!-- end -->`."""
    return re.sub(
        r"<!-- begin (.+?) -->.*?<!-- end -->",
        lambda match: f"<!-- begin {match[1]} -->\n\n{sections[match[1]]}\n\n<!-- end -->",
        text,
        flags=re.DOTALL,
    )


def _stored_runs(results: Results) -> str:
    rows = [
        [name, f"{solver.package} {', '.join(Store(name).versions)}"]
        + [sum(name in contest.runs for contest in contests) for contests in results.values()]
        for name, solver in STORED.items()
        if name not in OURS
    ]
    sets = [f"{group}, {shape} ({len(c)})" for (group, shape), c in results.items()]
    return tables.table(["peer", "package", *sets], rows)
