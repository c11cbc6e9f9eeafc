"""What the library raises. Each error names a field, the cause and the remedy."""


class InvalidInput(ValueError):
    """An input was refused, and nothing changed."""

    code = "invalid_input"

    def __init__(self, field: str, message: str) -> None:
        super().__init__(field, message)
        self.field = field
        self.message = message

    def __str__(self) -> str:
        return f"{self.field}: {self.message}"


class EmptySet(InvalidInput):
    """No point meets all the constraints."""

    code = "empty_set"


class UnknownTrial(InvalidInput):
    """The trial is not open: it was never handed out, or is already told."""

    code = "unknown_trial"


class NewerFormat(InvalidInput):
    """The saved state was written by a later release."""

    code = "newer_format"
