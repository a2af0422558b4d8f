"""Sorts the claims of some trades into three kinds, by how their later value can be found.

- *Riskless* payments have a closed form.
- A *stand-in* hangs only on the count of defaults among one set of members, and pays at once. A table gives its value.
  Most trades are their own stand-in.
- The *remainder* is any other trade less its stand-in. It is read on paths, which is right for any claims.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pricing.claims.claims import AT_ONCE, Claims, Payments, Stream, Terms
from pricing.common.arrays import Array, gauss_rule
from pricing.common.monitor import checked_often
from pricing.credit.roles import Role, Weight
from pricing.engines.problem import Holding, Weighted
from pricing.engines.simulation.defaults import Members

WEEK = 1 / 52


class Riskless(NamedTuple):
    """Payments on which no default bears. Each array has an entry for each."""

    trades: Array
    amounts: Array
    paid: Array
    due: Array


class Counts(NamedTuple):
    """Some counts of defaults, each among equally many members, and the stand-ins on them in order of their count."""

    members: Array  # [counts, members of each]
    ends: Array  # [counts]: when each stops mattering
    losses: Array | None  # as `members`, if they differ in what they lose: each one's over the mean
    owners: Array  # [stand-ins]: the count of each
    trades: Array  # [stand-ins]
    stand_ins: list[Weighted]


class Remainder(NamedTuple):
    """Each trade's claims that a default bears on, and then its stand-in with the opposite weights."""

    trades: list[int]
    parts: list[Weighted]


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


def _counting_role(role: Role, members: Members) -> Role:
    """With every member at the mean weight."""
    if not role.weights:
        return role
    counts = [len(members.of(firm)) for firm in role.firms]
    loss, recovery = np.average(role.weights, axis=0, weights=counts).tolist()
    if not role.tranche:
        return role._replace(weights=(Weight(loss),) * len(counts))
    defaults = np.arange(sum(counts) + 1)
    return Role(role.firms, tuple(role.tranche.outstanding(defaults * loss, defaults * recovery).tolist()))


def _stand_in(holding: Holding, members: Members) -> Holding:
    """On the members of the first role. It is the holding itself, if that needs no change."""
    roles, claims = holding
    counted = members.playing(roles[0])
    kept = {number for number, role in enumerate(roles) if members.playing(role) == counted}
    used = {role for claim in claims.payments for role in claim.alive}.union(
        *[one.terms.roles for one in claims.streams]
    )
    is_plain = not any(roles[role].weights for role in used) and used <= kept and claims.is_markov
    if is_plain and not any(stream.terms.trigger is not None and stream.terms.alive for stream in claims.streams):
        return holding
    payments = [
        replace(claim, alive={role: claim.leaves_at for role in claim.alive if role in kept})
        for claim in claims.payments
    ]
    streams = []
    for stream in claims.streams:
        trigger, alive, _ = stream.terms
        if trigger is None:
            streams.append(
                replace(stream, terms=Terms(None, tuple([(role, AT_ONCE) for role, _ in alive if role in kept])))
            )
        elif trigger in kept:
            streams.append(replace(stream, terms=Terms(trigger, ())))
    return Holding(tuple([_counting_role(role, members) for role in roles]), Claims(claims.legs, payments, streams))


def _relative_losses(role: Role, members: Members) -> tuple[float, ...]:
    if not role.tranche:
        return ()
    losses = np.repeat([weight.loss for weight in role.weights], [len(members.of(firm)) for firm in role.firms])
    return tuple((losses / max(losses.mean(), 1e-300)).tolist())


def _counts(by_count: dict[tuple[tuple[int, ...], tuple[float, ...]], dict[int, Weighted]]) -> Counts:
    """From the stand-ins by trade, for each set of members and their losses."""
    keys = sorted(by_count)
    groups = [by_count[key] for key in keys]
    return Counts(
        np.array([members for members, _ in keys]),
        np.array([max(holding.claims.credit_horizon for holding, _ in group.values()) for group in groups]),
        np.array([losses for _, losses in keys]) if keys[0][1] else None,
        np.repeat(np.arange(len(keys)), list(map(len, groups))),
        np.array([trade for group in groups for trade in group]),
        [stand_in for group in groups for stand_in in group.values()],
    )


class Decomposition:
    def __init__(self, trades: Sequence[Weighted], members: Members) -> None:
        self.trade_count = len(trades)
        self.remainder = Remainder([], [])
        riskless: list[Riskless] = [Riskless(np.empty(0, dtype=np.intp), *np.empty((3, 0)))]
        by_kind: dict[tuple[int, bool], dict[tuple[tuple[int, ...], tuple[float, ...]], dict[int, Weighted]]] = {}
        splits: dict[bytes, tuple[list[Payments], Claims]] = {}
        for number, ((roles, claims), weights) in enumerate(checked_often(trades, 20)):
            certain, risky = splits.get(claims.key) or splits.setdefault(claims.key, _split(claims))
            for claim in certain:
                if (amounts := claim.amounts * weights[claim.legs]).any():
                    riskless.append(Riskless(np.full(len(amounts), number), amounts, claim.paid, claim.leaves_at))
            if not (risky.payments or risky.streams):
                continue
            holding = Holding(roles, risky)
            if (stand_in := _stand_in(holding, members)) is not holding:
                self.remainder.trades.extend((number, number))
                self.remainder.parts.extend((Weighted(holding, weights), Weighted(stand_in, -weights)))
            counted = tuple(members.playing(roles[0]))
            losses = _relative_losses(roles[0], members)
            by_count = by_kind.setdefault((len(counted), bool(losses)), defaultdict(dict))
            by_count[counted, losses][number] = Weighted(stand_in, weights)
        self.riskless = Riskless(*map(np.concatenate, zip(*riskless, strict=True)))
        self.counts = [_counts(by_kind[kind]) for kind in sorted(by_kind)]
        self.watched = {int(member) for counts in self.counts for member in counts.members.ravel()}
        self.watched.update(
            member for (roles, _), _ in self.remainder.parts for role in roles for member in members.playing(role)
        )
