"""What workers send: asks, results, heartbeats and corrections."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from app import studies
from app.api.edge import (
    Flag,
    Integer,
    Measurement,
    Message,
    Metadata,
    Number,
    Point,
    RequestModel,
    Text,
)
from fsp_core import InvalidInput

MAX_LEASE_SECONDS = 10 * 365 * 86_400
MAX_WAIT_SECONDS = 3600


def _named(worker: str) -> str | None:
    """A client with fixed records, such as LabVIEW, sends "" for a text that it does not use."""
    return worker or None


Worker = Annotated[Text, AfterValidator(_named)]
LeaseSeconds = Annotated[
    Number,
    Field(gt=0, le=MAX_LEASE_SECONDS, description="After this long, another worker may take over."),
]


class Ask(RequestModel):
    worker: Worker | None = Field(
        None, description='Each parallel worker needs its own name. Absent: "default".'
    )
    lease_seconds: LeaseSeconds = studies.DEFAULT_LEASE_SECONDS
    wait_seconds: Number = Field(
        0, ge=0, le=MAX_WAIT_SECONDS, description="How long to wait for a trial to become free."
    )


class Tell(RequestModel):
    trial: Integer
    value: Measurement = Field(None, description="NaN, an infinity or null is a failure.")
    failed: Flag = Field(False, description="The evaluation gave no value.")
    worker: Worker | None = None
    x: Point | None = Field(None, description="The point really evaluated.")
    gradient: Point | None = Field(None, description="For the method `gradient`.")
    message: Message | None = None
    metadata: Metadata | None = Field(None, description="A small object, kept with the trial.")
    ask_next: Flag = Field(False, description="Also ask: the answer is in `next`.")
    lease_seconds: LeaseSeconds | None = None

    @model_validator(mode="before")
    @classmethod
    def _drop_gradient_of_failure(cls, value: object) -> object:
        """A failed simulation's gradient is NaN, which must not get the failure refused."""
        if isinstance(value, dict) and "gradient" in value:
            rest = {key: entry for key, entry in value.items() if key != "gradient"}
            if cls.model_validate(rest).report().value is None:
                return rest
        return value

    @model_validator(mode="after")
    def _require_outcome(self) -> Self:
        if "value" not in self.model_fields_set and not self.failed:
            raise InvalidInput(
                "value",
                'is missing. Give the measured `value`, or "failed": true if there is none.',
            )
        return self

    def report(self) -> studies.Report:
        return studies.Report(
            self.trial,
            None if self.failed else self.value,
            worker=self.worker,
            x=self.x,
            gradient=self.gradient,
            message=self.message,
            metadata=self.metadata,
        )


class Release(RequestModel):
    worker: Worker | None = Field(None, description="Absent: whoever holds the trial.")


class Heartbeat(Release):
    lease_seconds: LeaseSeconds | None = None


class TrialChanges(RequestModel):
    value: Measurement = Field(None, description="The right value. NaN or null is a failure.")
    failed: Flag = False
    x: Point | None = Field(None, description="The point really evaluated.")
    discarded: Flag | None = Field(None, description="true sets the result aside; false restores.")
    message: Message | None = Field(None, description="Why, for the trial's history.")

    def correction(self) -> studies.Correction:
        is_null = "value" in self.model_fields_set and self.value is None
        return studies.Correction(
            value=self.value,
            failed=self.failed or (is_null and self.discarded is None),
            discarded=self.discarded,
            x=self.x,
            message=self.message,
        )
