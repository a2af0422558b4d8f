"""Functions of time that are constant between knots."""

import math
import operator
from dataclasses import dataclass

import numpy as np

from pricing.common.arrays import Array
from pricing.common.errors import PricingError, require, within
from pricing.inputs.readers import Range, Read, each

_ONLY_FLOAT = frozenset([float])
_NUMBERS = each(Range(-math.inf, math.inf, "()"))


def _all_floats(values: tuple[object, ...]) -> bool:
    """Not NumPy's, which would show in a repr and in answers."""
    return _ONLY_FLOAT.issuperset(map(type, values))


@dataclass(frozen=True, slots=True)
class Steps:
    """`values[k]` holds until `knots[k]` years from today. The last value has no knot and goes on for ever.

    `Steps((0.01, 0.03), knots=(2,))` is 1% for two years, and then 3%.
    """

    values: tuple[float, ...]
    knots: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if not (
            isinstance(self.values, tuple) and isinstance(self.knots, tuple) and _all_floats(self.values + self.knots)
        ):
            object.__setattr__(self, "values", within(("values",), _NUMBERS, self.values))
            object.__setattr__(self, "knots", within(("knots",), _NUMBERS, self.knots))
        if len(self.values) != len(self.knots) + 1:
            raise PricingError(("values",), "give one more value than knots")
        if not math.isfinite(sum(self.values)):
            raise PricingError(("values",), "give finite numbers")
        if self.knots:
            rising = all(map(operator.lt, (0, *self.knots), self.knots))
            require(rising, "knots", "give times after today, in rising order")

    def at(self, times: Array) -> Array:
        return np.array(self.values)[np.searchsorted(self.knots, times)]

    def integral(self, times: Array) -> Array:
        """The integral from today to each time."""
        if not self.knots:
            return self.values[0] * times
        values = np.array(self.values)
        starts = np.array((0, *self.knots))
        reached = np.zeros(len(values))
        np.cumsum(values[:-1] * (starts[1:] - starts[:-1]), out=reached[1:])
        step = starts[1:].searchsorted(times)
        result: Array = reached[step] + values[step] * (times - starts[step])
        return result

    def shifted(self, change: float) -> "Steps":
        return Steps(tuple([value + change for value in self.values]), self.knots)


def as_steps(value: "float | Steps") -> Steps:
    return value if isinstance(value, Steps) else Steps((value,))


def stepped(allowed: Range) -> Read[float | Steps]:
    """Reads a number in a range, or steps of such numbers."""

    def read(value: object) -> float | Steps:
        if isinstance(value, Steps):
            allowed(min(value.values))
            allowed(max(value.values))
            return value
        if isinstance(value, (list, tuple)):
            raise PricingError((), "give a number, or Steps(values, knots)")
        return allowed(value)

    return read
