"""Sorts the claims of some trades by how their later value can be found.

- *Riskless* payments have a closed form.
- A *cover* hangs only on the count of defaults among some members, and pays at once. It goes to a simpler model
  of those members: as single `names`, alone or in a `crowd`; as a `basket` of independent names; or as a `pool`.
- The *remainder* is any other trade less its cover. It is read on paths, which is right for any claims.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from pricing.claims.claims import AT_ONCE, Claims, Payments, Stream, Terms
from pricing.common.arrays import Array, gauss_rule
from pricing.common.monitor import checked_often
from pricing.credit.network import Network
from pricing.credit.roles import Role, Weight
from pricing.engines.problem import Holding, Weighted
from pricing.engines.simulation.defaults import Members

WEEK = 1 / 52  # a flow is paid in weekly sums, which moves it by days at most
ROUNDING = 1e-12  # of sums of weights
ALIKE = 2.0  # the ratio of the widest name to the tightest, up to which linked names count as a pool
MOST_UNLIKE_AND_LINKED = 25  # members; among more, the count says more of the future than who is in it
# Members × counts of defaults, which is a basket's work on each path. More is worth it where the model is exact.
MOST_BASKET_WORK, MOST_IF_INDEPENDENT = 600, 2500
# Of all baskets and of all whole indices. Each member takes a table, and past these they go to pools, which take few.
MOST_BASKET_MEMBERS, MOST_INDEX_MEMBERS = 150, 2000
# A crowd has at least so many members, and its names at most so many covers. Where spreads move, its links must add
# this share to the intensities after a bad run of defaults, or a name's own spread tells more.
FEWEST_IN_A_CROWD, MOST_COVERS_IN_A_CROWD, STRONG = 10, 250, 1.0


class Riskless(NamedTuple):
    """Payments on which no default bears. Each array has an entry for each."""

    trades: Array
    amounts: Array
    paid: Array
    due: Array


class Cover(NamedTuple):
    """One trade's claims on some members."""

    trade: int
    members: tuple[int, ...]
    claims: Claims
    weights: Array  # by leg
    outstanding: dict[int, Array]  # by role: what is left of it after each count of defaults
    severities: dict[int, float]  # by role: what a default pays for each unit that it takes

    @property
    def last_count(self) -> int:
        """After so many defaults, no more can change anything."""
        return max([int(np.flatnonzero(np.diff(one)).max(initial=0)) + 1 for one in self.outstanding.values()])


class Portfolio(NamedTuple):
    """The members of a basket or pool."""

    members: tuple[int, ...]
    losses: tuple[float, ...]  # each one's over the mean, if they differ in what they lose


def as_payments(stream: Stream, edges: Array) -> Payments:
    """A flow, as a payment at two Gauss nodes between any two of these edges and its own."""
    edges = np.union1d(edges[edges < stream.amounts.end], stream.amounts.edges)
    shares, weights = gauss_rule(2)
    times = (edges[:-1, None] + np.diff(edges)[:, None] * shares).ravel()
    amounts = np.outer(np.diff(edges), weights).ravel() * stream.amounts.at(times)
    return Payments.on_leg(stream.leg, amounts, times, {role: times for role, _ in stream.terms.alive})


def _split(claims: Claims) -> tuple[list[Payments], Claims]:
    """Into riskless payments and the rest."""
    flows = [stream for stream in claims.streams if not stream.terms.roles]
    riskless = [claim for claim in claims.payments if not claim.alive]
    riskless += [as_payments(flow, np.arange(0, flow.amounts.end, WEEK)) for flow in flows]
    payments = [claim for claim in claims.payments if claim.alive]
    streams = [stream for stream in claims.streams if stream.terms.roles]
    return riskless, Claims(claims.legs, payments, streams) if riskless else claims


def _conditions(claims: Claims) -> list[Sequence[int]]:
    """The roles that each claim hangs on."""
    return [*[list(claim.alive) for claim in claims.payments], *[stream.terms.roles for stream in claims.streams]]


def _paid_at_once(claims: Claims, kept: set[int]) -> Claims:
    """On the kept roles alone, and with no delays. They are the claims themselves, if those need no change."""
    is_conditional = any(stream.terms.trigger is not None and stream.terms.alive for stream in claims.streams)
    if claims.is_markov and not is_conditional and all(map(kept.issuperset, _conditions(claims))):
        return claims
    payments = [
        replace(claim, alive={role: claim.leaves_at for role in claim.alive if role in kept})
        for claim in claims.payments
    ]
    streams = []
    for stream in claims.streams:
        trigger, alive, _ = stream.terms
        if trigger is None:
            terms = Terms(None, tuple([(role, AT_ONCE) for role, _ in alive if role in kept]))
            streams.append(replace(stream, terms=terms))
        elif trigger in kept:
            streams.append(replace(stream, terms=Terms(trigger, ())))
    return Claims(claims.legs, payments, streams)


def _by_member(role: Role, members: Members) -> Array:
    """[members, 2]: the weights of a role that has them."""
    return np.repeat(role.weights, [len(members.of(firm)) for firm in role.firms], axis=0)


def _at_mean_weight(role: Role, members: Members) -> Role:
    if not role.weights:
        return role
    weights = _by_member(role, members)
    loss, recovery = weights.mean(axis=0).tolist()
    if not role.tranche:
        return role._replace(weights=(Weight(loss),) * len(role.firms))
    defaults = np.arange(len(weights) + 1)
    return Role(role.firms, tuple(role.tranche.outstanding(defaults * loss, defaults * recovery).tolist()))


def _parts_of_a_sum(role: Role, members: Members) -> Array | None:
    """What each member's default takes from a role, if that is the same whoever else has defaulted."""
    if role.tranche:
        loss, recovery = _by_member(role, members).T
        return (loss if role.tranche.counts_loss else loss + recovery) if role.tranche.is_whole else None
    outstanding = np.array(role.outstanding or (1.0, 0.0))
    drops = -np.diff(outstanding)
    is_sum = np.ptp(drops) < ROUNDING and outstanding[-1] < ROUNDING and np.ptp(role.severities) < ROUNDING
    return drops if is_sum else None


class Decomposition:
    def __init__(self, trades: Sequence[Weighted], network: Network) -> None:
        self._network = network
        self._members = Members(network)
        self._are_linked = cache(self._has_links_among)
        self.trade_count = len(trades)
        self.names: list[Cover] = []
        self.baskets: dict[Portfolio, list[Cover]] = {}
        self.pools: dict[Portfolio, list[Cover]] = {}
        self.remainder: list[tuple[int, Weighted]] = []  # a trade's claims, and then its cover's with the other sign
        self.horizon = 0.0  # of all but the riskless payments
        riskless = [Riskless(np.empty(0, dtype=np.intp), *np.empty((3, 0)))]
        splits: dict[bytes, tuple[list[Payments], Claims]] = {}
        for number, ((roles, claims), weights) in enumerate(checked_often(trades, 20)):
            certain, risky = splits.get(claims.key) or splits.setdefault(claims.key, _split(claims))
            for claim in certain:
                if (amounts := claim.amounts * weights[claim.legs]).any():
                    riskless.append(Riskless(np.full(len(amounts), number), amounts, claim.paid, claim.leaves_at))
            if risky.payments or risky.streams:
                self.horizon = max(self.horizon, risky.horizon)
                self._add(number, Holding(roles, risky), weights)
        self.riskless = Riskless(*map(np.concatenate, zip(*riskless, strict=True)))
        self.crowd: tuple[int, ...] = ()
        self.in_crowd: list[Cover] = []
        self._find_crowd()
        self.watched = {member for cover in self.covers for member in cover.members}
        for _, ((roles, _), _) in self.remainder:
            self.watched.update(member for role in roles for member in self._members.playing(role))

    @property
    def covers(self) -> list[Cover]:
        return [
            *self.names,
            *self.in_crowd,
            *[one for covers in (*self.baskets.values(), *self.pools.values()) for one in covers],
        ]

    def _add(self, number: int, holding: Holding, weights: Array) -> None:
        """The cover is on the members of the first role."""
        members = self._members
        counted = tuple(members.playing(holding.roles[0]))
        roles = {place: role for place, role in enumerate(holding.roles) if tuple(members.playing(role)) == counted}
        claims = _paid_at_once(holding.claims, set(roles))
        if covers := self._as_names(Cover(number, counted, claims, weights, {}, {}), roles):
            self.names += covers
            covered = Holding(holding.roles, claims)
        else:
            covered = Holding(tuple([_at_mean_weight(role, members) for role in holding.roles]), claims)
            outstanding = {place: np.array(covered.roles[place].outstanding or (1.0, 0.0)) for place in roles}
            severities = {place: covered.roles[place].severities[0] for place in roles}
            self._add_portfolio(Cover(number, counted, claims, weights, outstanding, severities), roles[0])
        if covered != holding:
            self.remainder += [(number, Weighted(holding, weights)), (number, Weighted(covered, -weights))]

    def _as_names(self, whole: Cover, roles: dict[int, Role]) -> list[Cover]:
        """A cover for each member, if the trade is their sum, as a CDS or a whole index is."""
        parts = {place: _parts_of_a_sum(role, self._members) for place, role in roles.items()}
        sums = {place: drops for place, drops in parts.items() if drops is not None}
        conditions = _conditions(whole.claims)
        if len(sums) < len(parts) or not all(conditions):
            return []
        if len(whole.members) > 1:
            is_too_many = len(self.names) + len(whole.members) > MOST_INDEX_MEMBERS
            if is_too_many or max(map(len, conditions), default=0) > 1 or self._is_like_a_pool(whole.members):
                return []
        severities = {place: role.severities[0] for place, role in roles.items()}
        return [
            whole._replace(
                members=(member,),
                outstanding={place: np.array([drops[row], 0]) for place, drops in sums.items()},
                severities=severities,
            )
            for row, member in enumerate(whole.members)
        ]

    def _add_portfolio(self, cover: Cover, role: Role) -> None:
        losses = _by_member(role, self._members)[:, 0] if role.weights else np.empty(0)
        portfolio = Portfolio(cover.members, tuple((losses / losses.mean()).tolist()) if losses.any() else ())
        is_independent = not (self._network.is_correlated or self._are_linked(cover.members))
        is_cheap = len(cover.members) * cover.last_count <= (
            MOST_IF_INDEPENDENT if is_independent else MOST_BASKET_WORK
        )
        has_room = sum(len(one.members) for one in {*self.baskets, portfolio}) <= MOST_BASKET_MEMBERS
        is_basket = is_cheap and has_room and not self._is_like_a_pool(cover.members)
        (self.baskets if is_basket else self.pools).setdefault(portfolio, []).append(cover)

    def _find_crowd(self) -> None:
        """Moves the names that the widest source infects out of `names`, if it is large and infects them strongly."""
        network = self._network
        topology = network.topology
        links = [pair for pair in zip(topology.channels, network.jump_sizes, strict=True) if pair[1]]
        widest = max([channel for channel, _ in links], key=topology.members, default=None)
        if widest is None or len(widest.sources) > 1 or topology.members(widest) < FEWEST_IN_A_CROWD:
            return
        sources = topology.sources(widest)
        links = [(channel, jump) for channel, jump in links if topology.sources(channel) == sources]
        reached = {firm for channel, _ in links for firm in topology.reach(channel)}
        covers = [cover for cover in self.names if self._members.firm[cover.members[0]] in reached]
        crowd = tuple(self._members.among(sources))
        intensity = np.mean([network.intensities[firm].typical_size for firm in self._members.firm[list(crowd)]])
        expected = len(crowd) * -np.expm1(-intensity * self.horizon)
        bad_run = math.ceil(expected + 2 * math.sqrt(expected))
        added = sum(jump * one.times_on(bad_run) * len(topology.reach(one)) / len(reached) for one, jump in links)
        if len(covers) <= MOST_COVERS_IN_A_CROWD and (added > STRONG * intensity or not network.volatile_members):
            self.crowd, self.in_crowd = crowd, covers
            self.names = [cover for cover in self.names if self._members.firm[cover.members[0]] not in reached]

    def _firms_of(self, members: tuple[int, ...]) -> set[int]:
        return set(self._members.firm[list(members)].tolist())

    def _has_links_among(self, members: tuple[int, ...]) -> bool:
        topology = self._network.topology
        firms = self._firms_of(members)
        return any(
            jump and not firms.isdisjoint(topology.sources(channel)) and not firms.isdisjoint(topology.reach(channel))
            for channel, jump in zip(checked_often(topology.channels), self._network.jumps, strict=True)
        )

    def _is_like_a_pool(self, members: tuple[int, ...]) -> bool:
        """Whether the count of defaults tells nearly all: among alike or many names, contagion matters most."""
        sizes = [self._network.intensities[firm].typical_size for firm in self._firms_of(members)]
        if self._are_linked(members):
            return max(sizes) <= ALIKE * min(sizes) or len(members) > MOST_UNLIKE_AND_LINKED
        return len(sizes) == 1 and not self._network.volatile_members
