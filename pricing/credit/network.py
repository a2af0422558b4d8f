"""The firms that bear on a contract, numbered for the engines."""

from typing import NamedTuple

from pricing.credit.firms import LivingFirm
from pricing.credit.links import Fade

MOST_EXACT_FIRMS = 3
ALL = -1


class Channel(NamedTuple):
    """A link between numbered firms, without its size. Sources that have already defaulted are left out."""

    sources: tuple[int, ...]  # or (ALL,), where each firm's default adds the jump once
    target: int  # or ALL
    fade: Fade
    age: float = 0.0  # years for which it has been on, if no source is left


class Role(NamedTuple):
    """A party to the claims. It ends at the `nth` default among `firms`."""

    firms: tuple[int, ...]
    nth: int = 1


class System(NamedTuple):
    """Parties come first, so that unless one is a basket, role i is firm i.

    `ALL` appears only past `MOST_EXACT_FIRMS`; in smaller systems "*" links are spelt out.
    """

    names: tuple[str | None, ...]  # None for prepayment, which `ALL` leaves out
    firms: tuple[LivingFirm, ...]
    roles: tuple[Role, ...]
    channels: tuple[Channel, ...]
    jumps: tuple[float, ...]

    @property
    def size(self) -> int:
        """The number of living firms."""
        return len(self.names) - (None in self.names)

    def upstream(self, firm: int) -> set[int]:
        """The firm, and those from which a chain of links leads to it."""
        found = {firm}
        for _ in self.names:
            found.update(*[channel.sources for channel in self.channels if channel.target in found])
        return found
