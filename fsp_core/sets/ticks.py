"""The values that an instrument can be set to."""

from fractions import Fraction

# Beyond this many steps from 0, floating point is about as coarse as the grid.
_MOST_STEPS = 2**50


class Ticks:
    """The multiples of a resolution within bounds, each the float that prints as that multiple."""

    def __init__(self, resolution: float, lower: float, upper: float) -> None:
        self.resolution = resolution
        # 0.1 means a tenth and 0.3333333333333333 a third, not the binary fractions nearest them.
        step = Fraction(resolution).limit_denominator(10**4)
        if float(step) != resolution:
            step = Fraction(repr(resolution))
        self._numerator, self._denominator = step.as_integer_ratio()
        self.first = self._nearest_multiple(lower)
        if self.first < lower:
            self.first = self._nearest_multiple(self.first + resolution)
        self.last = self._nearest_multiple(upper)
        if self.last > upper:
            self.last = self._nearest_multiple(self.last - resolution)

    def nearest(self, value: float) -> float:
        return min(max(self._nearest_multiple(float(value)), self.first), self.last)

    def _nearest_multiple(self, value: float) -> float:
        steps = value / self.resolution
        if abs(steps) > _MOST_STEPS:
            return value
        # Dividing Python integers rounds once, and never gives -0.0.
        return round(steps) * self._numerator / self._denominator
