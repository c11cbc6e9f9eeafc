"""A copy of the project to build from, so that no build writes into the checkout."""

import shutil
from pathlib import Path

from tests.support import ROOT


def copy_sources(folder: Path) -> Path:
    """Copy what .dockerignore lets through, which is all that an install needs."""
    rules = (ROOT / ".dockerignore").read_text().splitlines()
    for name in (rule[1:] for rule in rules if rule.startswith("!")):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if (ROOT / name).is_dir():
            shutil.copytree(
                ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__")
            )
        else:
            shutil.copy(ROOT / name, folder / name)
    return folder
