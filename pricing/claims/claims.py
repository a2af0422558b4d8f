"""Claims: the language in which contracts speak to engines.

A claim is an amount, when it is paid, who must be alive until when, and perhaps whose default triggers
it. Parties appear as roles, numbered from 0, so alike contracts on different firms have equal claims.
Each claim adds to one leg, and an engine returns the value of every leg.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pricing.claims.profile import Profile
from pricing.common.arrays import Array, digest


class Delay(NamedTuple):
    """A time that follows from a stream's own time t: the later of t + lag and floor."""

    lag: float = 0.0
    floor: float = 0.0

    def after(self, times: Array) -> Array:
        return np.maximum(times + self.lag, self.floor) if self.lag or self.floor else times


AT_ONCE = Delay()
SAME_TIME = 1e-9  # years
LONGEST_WAIT = 10 / 365  # years; a long weekend and holidays beside it
MOST_ROLES = 8  # of one contract


@dataclass(frozen=True, eq=False)
class Payments:
    """Amounts at fixed times, each paid if every role in `alive` outlives its time. Arrays are equally long.

    A payment at time 0 is not discounted, so its value is a probability.
    """

    legs: Array
    amounts: Array
    paid: Array
    alive: Mapping[int, Array]
    # When the cash changes hands, if that is later. A floating coupon is worth 1 at the start of its period, less 1 at
    # the end, and is owed until that end. It changes no value today.
    due: Array | None = None

    @property
    def leaves_at(self) -> Array:
        """When each stops being part of the trade's value."""
        return self.paid if self.due is None else self.due

    @staticmethod
    def on_leg(leg: int, amounts: Array, paid: Array, alive: Mapping[int, Array]) -> "Payments":
        return Payments(np.full(len(paid), leg), amounts, paid, alive)

    def is_alike(self, other: "Payments") -> bool:
        """Whether the two differ only in their amounts."""
        terms, others = ((claim.legs, claim.paid, claim.leaves_at, *claim.alive.values()) for claim in (self, other))
        return tuple(self.alive) == tuple(other.alive) and all(map(np.array_equal, terms, others))


class Terms(NamedTuple):
    """When a stream pays, and on what conditions."""

    trigger: int | None
    alive: tuple[tuple[int, Delay], ...]
    paid: Delay = AT_ONCE

    @property
    def delays(self) -> list[Delay]:
        return [self.paid, *[delay for _, delay in self.alive]]

    @property
    def roles(self) -> list[int]:
        return [role for role in (self.trigger, *[role for role, _ in self.alive]) if role is not None]

    def renumbered(self, roles: Sequence[int]) -> "Terms":
        alive = tuple(sorted((roles[role], delay) for role, delay in self.alive))
        return Terms(None if self.trigger is None else roles[self.trigger], alive, self.paid)


@dataclass(frozen=True, eq=False)
class Stream:
    """With a trigger, `amounts(t)` is due if that role defaults at t. Without, it flows at that yearly rate."""

    leg: int
    amounts: Profile
    terms: Terms


class Pattern(NamedTuple):
    """Who must survive for some claims, without their amounts: enough to estimate work, and to tell if links matter.

    In protection from a seller with a settlement lag, the seller must survive for as long as the reference does,
    but not the other way round.
    """

    payments: int  # 0 for a stream
    must_survive: tuple[tuple[int, frozenset[int]], ...]  # each role, and those that must live as long as it
    pinned: frozenset[int]  # the roles that have no default to integrate over

    @staticmethod
    def of(horizons: Mapping[int, Array], payments: int, trigger: int | None = None) -> "Pattern":
        watched = {role: until for role, until in horizons.items() if until.any()}
        must_survive = {
            role: frozenset(other for other in watched if (watched[other] >= until).all())
            for role, until in watched.items()
        }
        last = [role for role in watched if all(role in others for others in must_survive.values())]
        return Pattern(payments, tuple(must_survive.items()), frozenset(last if trigger is None else [*last, trigger]))


class Claims:
    def __init__(self, legs: int, payments: Sequence[Payments] = (), streams: Sequence[Stream] = ()) -> None:
        self.legs = legs
        self.payments = tuple(payments)
        self.streams = tuple(streams)
        ends = [times.max() for claim in payments for times in (claim.leaves_at, *claim.alive.values())]
        ends += [max(s.amounts.end + delay.lag, delay.floor) for s in streams for delay in s.terms.delays]
        self.horizon = float(max(ends, default=0))
        self.key = digest(self._content())
        self.payment_count = sum(len(claim.paid) for claim in payments)
        self.piece_count = sum(len(stream.amounts.levels) for stream in streams)
        self.nbytes = 64 * self.payment_count + 24 * self.piece_count + 1024 * (len(payments) + len(streams))

    def _content(self) -> Iterator[object]:
        """Every field of every claim, so that a new one cannot be left out of the key."""
        yield self.legs
        for claim in (*self.payments, *self.streams):
            for part in vars(claim).values():
                if isinstance(part, Mapping):
                    yield from (tuple(part), *part.values())
                else:
                    yield from vars(part).values() if isinstance(part, Profile) else (part,)

    @cached_property
    def credit_horizon(self) -> float:
        """The last time at which a default can change what is paid. A payment may come later."""
        ends = [times.max() for claim in self.payments for times in claim.alive.values()]
        for stream in self.streams:
            delays = AT_ONCE, *[delay for _, delay in stream.terms.alive]
            ends += [max(stream.amounts.end + delay.lag, delay.floor) for delay in delays]
        return float(max(ends, default=0))

    @cached_property
    def delays(self) -> frozenset[Delay]:
        """By how much some role must outlive a stream's own time."""
        return frozenset(delay for stream in self.streams for _, delay in stream.terms.alive) - {AT_ONCE}

    @cached_property
    def most_delayed_roles(self) -> int:
        return max((sum(delay != AT_ONCE for _, delay in stream.terms.alive) for stream in self.streams), default=0)

    @cached_property
    def is_markov(self) -> bool:
        """Whether what is still to be paid depends only on who has defaulted, and not on when.

        A payment may follow its horizon by a few days. A default in between is too rare to matter.
        """
        gaps = [claim.leaves_at - until for claim in self.payments for until in claim.alive.values()]
        if self.staggered_count or any(gap.min() < -SAME_TIME or gap.max() > LONGEST_WAIT for gap in gaps):
            return False
        return all(delay == AT_ONCE for stream in self.streams for delay in stream.terms.delays)

    @cached_property
    def staggered_count(self) -> int:
        """How many payments need their roles to outlive different times."""
        horizons = [np.array(list(claim.alive.values())) for claim in self.payments if len(claim.alive) > 1]
        return sum(int((times != times[0]).any(axis=0).sum()) for times in horizons)

    @cached_property
    def patterns(self) -> tuple[Pattern, ...]:
        """The claims, with those that differ only in their amounts taken together."""
        by_roles: dict[tuple[int, ...], list[Payments]] = {}
        for claim in self.payments:
            by_roles.setdefault(tuple(claim.alive), []).append(claim)
        patterns = []
        for roles, group in by_roles.items():
            horizons = {role: np.concatenate([claim.alive[role] for claim in group]) for role in roles}
            dates = np.concatenate([sum(claim.alive.values(), claim.paid) for claim in group])
            patterns.append(Pattern.of(horizons, len(np.unique(dates))))
        for terms, end in {stream.terms: stream.amounts.end for stream in self.streams}.items():
            watched = terms.alive if terms.trigger is None else (*terms.alive, (terms.trigger, AT_ONCE))
            patterns.append(
                Pattern.of({role: delay.after(np.array([0, end])) for role, delay in watched}, 0, terms.trigger)
            )
        return tuple(patterns)

    @cached_property
    def watched_roles(self) -> list[tuple[int, frozenset[int]]]:
        """Each watched role with the roles that must live as long, the least sheltered first."""
        pairs = {pair for pattern in self.patterns for pair in pattern.must_survive}
        return sorted(pairs, key=lambda pair: len(pair[1]))

    @staticmethod
    def side_by_side(parts: Sequence[tuple["Claims", Sequence[int]]]) -> "Claims":
        """Several claims as one, with their legs in turn. Each comes with a new number for each of its roles."""
        payments = []
        streams = []
        first_leg = 0
        for claims, roles in parts:
            for claim in claims.payments:
                alive = {roles[role]: until for role, until in claim.alive.items()}
                payments.append(replace(claim, legs=claim.legs + first_leg, alive=alive))
            for stream in claims.streams:
                streams.append(Stream(stream.leg + first_leg, stream.amounts, stream.terms.renumbered(roles)))
            first_leg += claims.legs
        return Claims(first_leg, payments, streams)

    def after_default(self, hit: int, lost: float, ends: bool) -> "Claims":
        """With what falls due if a role loses this share now. If that `ends` it, later roles move down by one."""
        payments = list(self.payments)
        now = np.zeros(1)
        for stream in self.streams:
            trigger, alive, paid = stream.terms
            if trigger == hit and lost:
                horizons = {role: delay.after(now) for role, delay in alive}
                due = Payments.on_leg(stream.leg, lost * stream.amounts.at(now), paid.after(now), horizons)
                # Many defaults in a row then leave one payment on each leg, and not one for each.
                earlier = next((at for at, claim in enumerate(payments) if claim.is_alike(due)), None)
                if earlier is None:
                    payments.append(due)
                else:
                    payments[earlier] = replace(due, amounts=due.amounts + payments[earlier].amounts)
        if not ends:
            return Claims(self.legs, payments, self.streams) if lost else self
        payments = [claim for claim in payments if hit not in claim.alive]
        streams = [stream for stream in self.streams if hit not in stream.terms.roles]
        roles = [role - (role > hit) for role in range(MOST_ROLES)]
        return Claims.side_by_side([(Claims(self.legs, payments, streams), roles)])
