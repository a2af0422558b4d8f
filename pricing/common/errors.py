"""The exception tree, and the warnings that travel with an answer."""

from collections.abc import Callable
from typing import NamedTuple, ParamSpec, Self, TypeVar

Location = tuple[str | int, ...]
Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")


class PricingError(ValueError):
    """A request that cannot be priced. `location` is the path to the field at fault.

    `except PricingError as error:` catches every refusal, and `error.message` says how to mend it.
    """

    code = "invalid_input"

    def __init__(self, location: Location, message: str) -> None:
        super().__init__(location, message)
        self.location = location
        self.message = message

    def __str__(self) -> str:
        return f"{'.'.join(map(str, self.location))}: {self.message}"

    def under(self, *parents: str | int) -> Self:
        """The same error, seen from further out in the request.

        The copy has no traceback. Keep it, and not the error caught, whose frames would hold a whole job in a cycle.
        """
        return type(self)((*parents, *self.location), self.message)


class CalibrationError(PricingError):
    """No intensity reprices a quote."""

    code = "calibration_failed"


class LimitError(PricingError):
    """A request is over a limit of size or work."""

    code = "limit_exceeded"


class Notice(NamedTuple):
    """A warning about an answer: a stable code, and a message for people."""

    code: str
    message: str


def require(holds: bool, field: str, message: str) -> None:
    if not holds:
        raise PricingError((field,), message)


def unwrapped(outcome: Outcome | PricingError) -> Outcome:
    """The result of one part of a batch, unless that part failed."""
    if isinstance(outcome, PricingError):
        raise outcome.under()  # a copy, or each row of a book would lengthen one traceback
    return outcome


def within(
    location: Location, build: Callable[Arguments, Outcome], *args: Arguments.args, **kwargs: Arguments.kwargs
) -> Outcome:
    """Call `build`, and place any error it raises under `location`."""
    try:
        return build(*args, **kwargs)
    except PricingError as error:
        raise error.under(*location) from None
