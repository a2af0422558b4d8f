"""The parties to a contract, by name, and the same as roles played by a network's numbered firms."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from pricing.credit.intensity import Intensity
from pricing.credit.tranche import Portfolio, Tranche

MOST_COUNTED = 20_000  # members; no engine follows a count further, so no table of it is made
SAME_WEIGHT = 1e-15  # what rounding leaves between the shares of a pool's member and of a single firm


class Weight(NamedTuple):
    """What one member's default takes from a portfolio."""

    loss: float
    recovery: float = 0.0


class Role(NamedTuple):
    """What a claim hangs on. With no `outstanding` it is one firm, or one member of a pool, and ends at its default.

    Otherwise it counts the defaults among all members of `firms`, and `outstanding[k]` of it remains after k of them.
    A second-to-default swap on three firms has (1, 1, 0, 0).

    Where it matters which firm defaults, each has one of the `weights`. In a `tranche` they add up to say what is left,
    and `outstanding` has only today's. In a basket, a firm's loss multiplies what its default pays.
    """

    firms: tuple[int, ...]
    outstanding: tuple[float, ...] = ()
    member: int = 0  # which one of a pool, where a claim watches several
    weights: tuple[Weight, ...] = ()
    tranche: Tranche | None = None

    @property
    def severities(self) -> list[float]:
        """By firm: what a claim is paid for each unit that its default takes from the role."""
        return (
            [weight.loss for weight in self.weights] if self.weights and not self.tranche else [1.0] * len(self.firms)
        )

    def after_default(self, gone: int, has_fellows: bool) -> "tuple[float, Role | None]":
        """What a default in one of its firms pays for, and the role then, if any is left.

        `has_fellows` says whether that firm is a pool with members still alive.
        """
        place = self.firms.index(gone)
        today, *later = self.outstanding or (1.0, 0.0)
        tranche = self.tranche
        if tranche:
            loss, recovery = self.weights[place]
            later = [float(tranche.outstanding(loss, recovery))]
            tranche = tranche._replace(lost=tranche.lost + loss, recovered=tranche.recovered + recovery)
        paid = (today - later[0]) * self.severities[place]
        if not any(later):
            return paid, None
        kept = [number for number in range(len(self.firms)) if number != place or has_fellows]
        firms = tuple([self.firms[number] for number in kept])
        weights = tuple([self.weights[number] for number in kept]) if self.weights else ()
        return paid, Role(firms, tuple(later), weights=weights, tranche=tranche)


class Prepayment(NamedTuple):
    """A loan's early repayment: one more intensity, which no link reaches."""

    intensity: Intensity
    field: tuple[str, ...]


class NthDefault(NamedTuple):
    """Ends when `nth` of the firms have defaulted."""

    firms: tuple[str, ...]
    nth: int
    severities: tuple[float, ...] = ()  # by firm, if their defaults pay different amounts

    def role(self, firms: tuple[int, ...], counts: Sequence[int]) -> Role:
        """`firms` are its firms' numbers in order of name, and `counts` their members."""
        outstanding = tuple([float(defaults < self.nth) for defaults in range(sum(counts) + 1)])
        by_name = sorted(zip(self.firms, self.severities, strict=False))
        return Role(firms, outstanding, weights=tuple([Weight(severity) for _, severity in by_name]))


class Layer(NamedTuple):
    """The part of a portfolio's notional between two shares of it, per unit. It is what a tranche insures."""

    portfolio: Portfolio
    attachment: float
    detachment: float
    counts_loss: bool  # as in `Tranche`

    @property
    def firms(self) -> tuple[str, ...]:
        return self.portfolio.firms

    @property
    def tranche(self) -> Tranche:
        settled = self.portfolio.lost, self.portfolio.recovered
        return Tranche(self.attachment, self.detachment, *settled, self.portfolio.largest_loss, self.counts_loss)

    def role(self, firms: tuple[int, ...], counts: Sequence[int]) -> Role:
        members = zip(self.portfolio.shares, self.portfolio.recoveries, counts, strict=True)
        weights = [
            Weight(share / count * (1 - recovery), share / count * recovery) for share, recovery, count in members
        ]
        if sum(counts) > MOST_COUNTED or np.ptp(weights, axis=0).max() > SAME_WEIGHT:
            return Role(
                firms, (float(self.tranche.outstanding(0.0, 0.0)),), weights=tuple(weights), tranche=self.tranche
            )
        defaults = np.arange(sum(counts) + 1)
        outstanding = self.tranche.outstanding(defaults * weights[0].loss, defaults * weights[0].recovery)
        return Role(firms, tuple(outstanding.tolist()))


class TwoMembers(NamedTuple):
    """Ends when either of two given members of a pool defaults."""

    firms: tuple[str, ...]

    def role(self, firms: tuple[int, ...], counts: Sequence[int]) -> Role:
        (members,) = counts
        pairs = [alive * (alive - 1) / (members * (members - 1)) for alive in range(members, -1, -1)]
        return Role(firms, tuple(pairs))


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
