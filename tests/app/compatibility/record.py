"""Records a database and exports as this release writes them, for later releases to open.

    python -m tests.app.compatibility.record

Run it once for each release that changes a format. Never record a published release again.
"""

import shutil
import sqlite3
from contextlib import closing
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from app import studies
from app.server.application import open_database
from app.storage import Database
from tests.app.studies.bench import Study, objective

RELEASES = Path(__file__).with_name("releases")
STUDIES = {
    "fsp": {"method": "fsp"},
    "fsp-model": {"method": "fsp-model"},
    "gradient": {"method": "gradient"},
    "noisy": {"method": "fsp-model", "noise": 1e-4, "max_evaluations": 60},
}
HOLDER = "rig-1"


def evaluate(database: Database, name: str, asked: dict) -> dict:
    """Tell one trial, and give the holder's next."""
    x = asked["x"]
    gradient = [2 * x[0] - 4, 2 * x[1] - 2] if name == "gradient" else None
    report = studies.Report(asked["trial"], objective(x), HOLDER, gradient=gradient)
    return studies.tell(database, name, report, ask_next=True)["next"]


def record(folder: Path, database: Database) -> None:
    for name, changes in STUDIES.items():
        study = Study(database, name, **changes)
        study.add(([0.0, 0.0], 0.5))
        study.correct(1, value=5.0, message="typo")
        asked = study.ask(HOLDER)
        for _ in range(1 if name == "gradient" else 8):
            asked = evaluate(database, name, asked)
        study.add(([-0.5, 0.5],))
        with studies.export_study(database, name) as file:
            (folder / f"{name}.json").write_bytes(file.read())
    with closing(sqlite3.connect(database.description)) as connection:
        (folder / "database.sql").write_text("\n".join(connection.iterdump()) + "\n", "utf-8")


if __name__ == "__main__":
    release = RELEASES / version("fsp-service")
    shutil.rmtree(release, ignore_errors=True)
    release.mkdir(parents=True)
    with TemporaryDirectory() as scratch, closing(open_database(f"{scratch}/fsp.db")) as opened:
        record(release, opened)
    print(f"Recorded {release}")
