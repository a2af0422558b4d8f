"""The parties to a contract, by name, and the same as roles played by a network's numbered firms."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pricing.credit.firms import Firm


class Role(NamedTuple):
    """What a claim hangs on. With no `left` it is one firm, or one member of a pool, and ends at its default.

    Otherwise it counts the defaults among all members of `firms`, and `left[k]` of it remains after k of them.
    A second-to-default swap on three firms has (1, 1, 0, 0).
    """

    firms: tuple[int, ...]
    left: tuple[float, ...] = ()
    member: int = 0  # which one of a pool, where a claim watches several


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


class Layer(NamedTuple):
    """The part of a portfolio's notional between two shares of it, per unit. It is what a tranche insures."""

    firms: tuple[str, ...]
    attachment: float
    detachment: float
    recovery: float
    counts_loss: bool  # whether what is left is the loss that can still come, or else what is outstanding

    def lost(self, gone: float) -> float:
        """Once this share of the firms have defaulted."""
        width = self.detachment - self.attachment
        return min(max((1 - self.recovery) * gone - self.attachment, 0), width) / width

    def outstanding(self, gone: float) -> float:
        top, bottom = min(self.detachment, 1 - self.recovery * gone), max(self.attachment, (1 - self.recovery) * gone)
        return max(top - bottom, 0) / (self.detachment - self.attachment)

    def left(self, defaults: int, members: int) -> float:
        gone = defaults / members
        left = self.lost(1) - self.lost(gone) if self.counts_loss else self.outstanding(gone)
        return left if left > 1e-14 else 0.0


class TwoMembers(NamedTuple):
    """Ends when either of two given members of a pool defaults."""

    firms: tuple[str, ...]

    def left(self, defaults: int, members: int) -> float:
        return (members - defaults) * max(members - defaults - 1, 0) / (members * (members - 1))


FirmParty = str | NthDefault | Layer | TwoMembers
Party = FirmParty | Prepayment


def named_firms(parties: Iterable[Party]) -> list[str]:
    names: list[str] = []
    for party in parties:
        if isinstance(party, str):
            names.append(party)
        elif not isinstance(party, Prepayment):
            names += party.firms
    return names


def prepayment_of(parties: Sequence[Party]) -> Prepayment | None:
    return parties[-1] if parties and isinstance(parties[-1], Prepayment) else None
