"""What workers send: asks, results, heartbeats and corrections."""

from typing import Annotated, Self

from pydantic import (
    AfterValidator,
    Field,
    ModelWrapValidatorHandler,
    ValidationError,
    model_validator,
)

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
        default=None, description='Each parallel worker needs its own name. Absent: "default".'
    )
    lease_seconds: LeaseSeconds = studies.DEFAULT_LEASE_SECONDS
    wait_seconds: Number = Field(
        default=0,
        ge=0,
        le=MAX_WAIT_SECONDS,
        description="How long to wait for a trial to become free.",
    )


class Tell(RequestModel):
    trial: Integer
    value: Measurement = Field(default=None, description="NaN, an infinity or null is a failure.")
    failed: Flag = Field(default=False, description="The evaluation gave no value.")
    worker: Worker | None = None
    x: Point | None = Field(default=None, description="The point really evaluated.")
    gradient: Point | None = Field(default=None, description="For the method `gradient`.")
    message: Message | None = None
    metadata: Metadata | None = Field(
        default=None, description="A small object, kept with the trial."
    )
    ask_next: Flag = Field(default=False, description="Also ask: the answer is in `next`.")
    lease_seconds: LeaseSeconds | None = None

    @model_validator(mode="wrap")
    @classmethod
    def _forgive_a_failure(cls, value: object, validate: ModelWrapValidatorHandler[Self]) -> Self:
        """A failed evaluation often leaves NaN in `x` and `gradient`. It must still be told."""
        try:
            return validate(value)
        except ValidationError:
            if isinstance(value, dict):
                rest = validate({key: value[key] for key in value if key not in ("x", "gradient")})
                if rest.failed or rest.value is None:
                    return rest
            raise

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
    worker: Worker | None = Field(default=None, description="Absent: whoever holds the trial.")


class Heartbeat(Release):
    lease_seconds: LeaseSeconds | None = None


class TrialChanges(RequestModel):
    value: Measurement = Field(
        default=None, description="The right value. NaN or null is a failure."
    )
    failed: Flag = False
    x: Point | None = Field(default=None, description="The point really evaluated.")
    discarded: Flag | None = Field(
        default=None, description="true sets the result aside; false restores."
    )
    message: Message | None = Field(default=None, description="Why, for the trial's history.")

    def correction(self) -> studies.Correction:
        is_null = "value" in self.model_fields_set and self.value is None
        return studies.Correction(
            value=self.value,
            failed=self.failed or (is_null and self.discarded is None),
            discarded=self.discarded,
            x=self.x,
            message=self.message,
        )
