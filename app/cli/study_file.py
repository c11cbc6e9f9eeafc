"""A study's definition in a file: the body of `POST /v1/studies`, as TOML or JSON."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Self

import typer

from app.cli.errors import CommandError, ExitCode
from app.cli.files import STANDARD_STREAM, read_document
from app.cli.output import note
from fsp_client import Client, Conflict, InvalidRequest, Json, Study

StudyPath = Annotated[
    Path, typer.Argument(metavar="STUDY_FILE", help="The study's definition, in TOML or JSON.")
]

_CHANGEABLE = {"max_evaluations", "target"}


@dataclass(frozen=True)
class StudyFile:
    path: Path
    name: str
    definition: Json

    @classmethod
    def read(cls, path: Path, name: str | None) -> Self:
        """The name is the one given, else the one in the file, else the file's own."""
        definition = read_document(path)
        written = definition.pop("name", None)
        if not (name or written) and path == STANDARD_STREAM:
            raise CommandError("the study has no name; give one with --name", ExitCode.USAGE)
        if not definition:
            raise CommandError(f"{path}: has only a name; add `variables`, or `x0`")
        if "worker" in definition:
            raise CommandError(f"{path}: worker: is not part of a study; remove it")
        return cls(path, str(name or written or path.stem), definition)

    def open(self, client: Client) -> Study:
        """Create the study or open it, and carry over a budget or target edited in the file."""
        try:
            return client.study(self.name, **self.definition)
        except InvalidRequest as error:
            raise InvalidRequest(f"{self.path}: {error}", error.problem) from None
        except Conflict as error:
            differing = set(error.problem.get("fields", ()))
            if not differing or differing - _CHANGEABLE or differing - set(self.definition):
                raise
        study = client.study(self.name)
        study.update(**{field: self.definition[field] for field in differing})
        note(f"Using the {' and '.join(sorted(differing))} in {self.path}.")
        return study
