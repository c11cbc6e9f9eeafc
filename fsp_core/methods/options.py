"""The methods' parameters: their defaults and their ranges."""

from dataclasses import dataclass, fields

from fsp_core import checks
from fsp_core.errors import InvalidInput

# Nearer to 1, a step takes practically for ever to shrink.
LARGEST_DELTA = 0.999
LARGEST_COUNT = 100


@dataclass(frozen=True)
class Options:
    """What every method takes. The defaults are those behind the paper's tables."""

    initial_step: float = 1.0
    min_step: float = 1e-7
    delta: float = 0.5
    sigma: float = 1e-3

    def __post_init__(self) -> None:
        if self.delta > LARGEST_DELTA:
            raise InvalidInput(
                "options.delta",
                f"{self.delta} would not shrink the step. Give a number between 0 and "
                f"{LARGEST_DELTA}.",
            )
        if self.min_step >= self.initial_step:
            raise InvalidInput(
                "options.min_step",
                f"{self.min_step:g} is not below initial_step, {self.initial_step:g}. "
                "Lower min_step or raise initial_step.",
            )

    @classmethod
    def read(cls, value: object) -> dict[str, float]:
        given = checks.record(value, "options", [known.name for known in fields(cls)])
        counts = {known.name for known in fields(cls) if known.type is int}
        return {
            name: checks.whole(item, f"options.{name}", least=0, most=LARGEST_COUNT)
            if name in counts
            else checks.positive(item, f"options.{name}")
            for name, item in sorted(given.items())
        }


@dataclass(frozen=True)
class PollOptions(Options):
    """After a successful poll the step becomes max(alpha_bar, tau * step)."""

    tau: float = 1 / 0.975
    alpha_bar: float = 1e-6

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.tau < 1:
            raise InvalidInput(
                "options.tau",
                f"{self.tau} would shrink the step after a success. Give 1 or more.",
            )

    def grown(self, step: float) -> float:
        return min(max(self.alpha_bar, self.tau * step), checks.MAX_MAGNITUDE)
