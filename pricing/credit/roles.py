"""The parties to a contract, by name, and the same as roles played by a network's numbered firms."""

from collections.abc import Iterable
from typing import NamedTuple

from pricing.credit.firms import Firm


class Role(NamedTuple):
    """What a claim hangs on. With no `left` it is one firm, or one member of a pool, and ends at its default.

    Otherwise it counts the defaults among all members of `firms`, and `left[k]` of it remains after k of them.
    A second-to-default swap on three firms has (1, 1, 0, 0).
    """

    firms: tuple[int, ...]
    left: tuple[float, ...] = ()


class Prepayment(NamedTuple):
    """A loan's early repayment: one more intensity, which no link reaches."""

    intensity: Firm
    field: tuple[str, ...]


class NthDefault(NamedTuple):
    """Ends when `nth` of the firms have defaulted."""

    firms: tuple[str, ...]
    nth: int

    def left(self, defaults: int, members: int) -> float:
        return float(defaults < self.nth)


FirmParty = str | NthDefault
Party = FirmParty | Prepayment


def named_firms(parties: Iterable[Party]) -> list[str]:
    names: list[str] = []
    for party in parties:
        if isinstance(party, str):
            names.append(party)
        elif not isinstance(party, Prepayment):
            names += party.firms
    return names
