"""Axes with round ticks. Decimal arithmetic keeps them exact, and finite for any float."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from decimal import Decimal

# Any narrower, relative to the values, and tick labels would not fit side by side.
_NARROWEST = Decimal("1e-7")
_MOST_INTERVALS = 5
_LONG_LABEL = 5


@dataclass(frozen=True)
class Tick:
    position: float
    label: str


@dataclass(frozen=True)
class Axis:
    """`low` and `high` are exponents of ten on a logarithmic axis."""

    title: str
    low: Decimal
    high: Decimal
    labels: dict[Decimal, str]
    logarithmic: bool = False

    def position(self, value: float) -> float:
        """Where a value lies, in percent of the axis."""
        return self._percent(Decimal(math.log10(value) if self.logarithmic else value))

    @property
    def ticks(self) -> list[Tick]:
        return [Tick(self._percent(place), label) for place, label in self.labels.items()]

    @property
    def sparse_ticks(self) -> list[Tick]:
        """As many ticks as fit side by side on a phone."""
        ticks = self.ticks
        if len(ticks) > 3 and len(self.longest_label) > _LONG_LABEL:
            return ticks[::2]
        return ticks

    @property
    def longest_label(self) -> str:
        return max(self.labels.values(), key=len)

    def _percent(self, place: Decimal) -> float:
        return float(100 * (place - self.low) / (self.high - self.low))


def linear_axis(title: str, values: Collection[float]) -> Axis:
    """An axis that holds the values with a little room at both ends."""
    low, high = Decimal(min(values)), Decimal(max(values))
    size = max(abs(low), abs(high))
    margin = max((high - low) / 20, size * _NARROWEST)
    if low == high:
        margin = size / 10 or Decimal(1)
    low, high = low - margin, high + margin
    step = _round_step(high - low)
    places = _multiples(step, low, high)
    return Axis(title, low, high, {place: _label(place, step, size) for place in places})


def count_axis(title: str, last: int) -> Axis:
    """An axis of whole numbers from zero."""
    high = Decimal(max(last, 2)) * Decimal("1.03")
    places = _multiples(max(_round_step(high), Decimal(1)), Decimal(0), high)
    return Axis(title, Decimal(0), high, {place: f"{int(place):,}" for place in places})


def log_axis(title: str, values: Collection[float]) -> Axis:
    """An axis of whole powers of ten, for positive values."""
    low = Decimal(math.floor(math.log10(min(values))))
    high = max(Decimal(math.ceil(math.log10(max(values)))), low + 1)
    places = _multiples(max(_round_step(high - low), Decimal(1)), low, high)
    plain = low >= -3 and high <= 4
    labels = {p: f"{Decimal(10) ** p:f}" if plain or not p else f"1e{int(p)}" for p in places}
    margin = (high - low) / 40
    return Axis(f"{title} (log scale)", low - margin, high + margin, labels, logarithmic=True)


def _round_step(span: Decimal) -> Decimal:
    """The least of 1, 2 or 5 times a power of ten that cuts the span into few intervals."""
    least = span / (_MOST_INTERVALS + Decimal("0.6"))
    steps = (Decimal(digit).scaleb(least.adjusted()) for digit in (1, 2, 5, 10))
    return next(step for step in steps if step >= least).normalize()


def _multiples(step: Decimal, low: Decimal, high: Decimal) -> list[Decimal]:
    return [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _label(place: Decimal, step: Decimal, size: Decimal) -> str:
    if not place:
        return "0"
    if size and not -4 < size.adjusted() < 6:
        return f"{place.normalize():e}".replace("e+", "e")
    return f"{place:.{max(0, -step.adjusted())}f}"
