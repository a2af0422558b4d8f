"""Splits claims on a count of defaults into a sum of claims on single firms, and gives each only the firms that bear.

With a of n members alive, any function of the count is Σ_j c_j·C(a, j), where c_j is its jth forward difference
at a = 0. C(a, j) counts the sets of j members that are all alive. A whole index is a straight line in the count,
so it is a sum over its members; a first-to-default swap has the one set of them all.
"""

import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np

from pricing.answers.accuracy import EXACT
from pricing.claims.claims import AT_ONCE, Claims, Stream
from pricing.common.arrays import Array
from pricing.common.cache import QUADRATURE
from pricing.common.costs import seconds
from pricing.common.errors import LimitError, PricingError
from pricing.common.monitor import checkpoint
from pricing.credit.network import Network
from pricing.credit.roles import Role
from pricing.credit.topology import Part
from pricing.engines.batches import value_all
from pricing.engines.engine import Cost, Engine, Result
from pricing.engines.problem import Holding, Problem

MOST_TERMS = 2048  # each is a small problem of its own, so this bounds the time
MOST_MEMBERS_MIXED = 10  # past this, the differences of a table that is no straight line cancel too much
# Members of one term, whose coefficient is the only one and so loses no accuracy; it bounds the term's size.
LARGEST_SET = 200


def _coefficients(outstanding: tuple[float, ...]) -> dict[int, float] | None:
    """By the size of the sets. None if there would be too many, or they would lose accuracy."""
    members = len(outstanding) - 1
    by_alive = np.array(outstanding[::-1])
    if not by_alive[:-1].any():
        return {members: outstanding[0]} if members <= LARGEST_SET else None
    if np.abs(np.diff(by_alive, 2)).max(initial=0) < 1e-13:
        by_size = {0: outstanding[-1], 1: (outstanding[0] - outstanding[-1]) / members}
    elif members <= MOST_MEMBERS_MIXED:
        by_size = {size: float(np.diff(by_alive, size)[0]) for size in range(members + 1)}
    else:
        return None
    return {size: value for size, value in by_size.items() if abs(value) > 1e-14}


def _on_sets(claims: Claims, weights: dict[int, float], singles: list[int], size: int) -> Claims:
    """The claims with roles 0 to size − 1 all alive in place of each counting role, and then the single roles.

    `weights` has each counting role's coefficient. Claims on no such role belong to the sets of size 0.
    """
    members = range(size)
    moved = {role: size + number for number, role in enumerate(singles)}

    def weight(roles: list[int]) -> float:
        return next((weights[role] for role in roles if role in weights), float(size == 0))

    def expand(role: int) -> range | list[int]:
        return members if role in weights else [moved[role]]

    payments = []
    streams = []
    for claim in claims.payments:
        if scale := weight(list(claim.alive)):
            alive = {new: until for role, until in claim.alive.items() for new in expand(role)}
            payments.append(replace(claim, amounts=claim.amounts * scale, alive=alive))
    for stream in claims.streams:
        terms = stream.terms
        others = [(new, delay) for role, delay in terms.alive for new in expand(role)]
        triggers = [None] if terms.trigger is None else list(expand(terms.trigger))
        for trigger in triggers if (scale := weight(terms.roles)) else ():
            fellows = [(new, AT_ONCE) for new in triggers if new != trigger and new is not None]
            on_members = terms._replace(trigger=trigger, alive=tuple(sorted(others + fellows)))
            streams.append(Stream(stream.leg, stream.amounts.scaled(scale), on_members))
    return Claims(claims.legs, payments, streams)


def _cached_on_sets(claims: Claims, weights: dict[int, float], singles: list[int], size: int) -> Claims:
    return QUADRATURE.get(
        (claims.key, tuple(singles), size, *weights.items()), lambda: _on_sets(claims, weights, singles, size)
    )


def _weighted_terms(network: Network, holding: Holding, singles: list[int]) -> list[tuple[float, Holding]] | None:
    """A whole index is a sum over its members, whatever each weighs and recovers. Nothing else with weights is."""
    roles, claims = holding
    counting = {number: role for number, role in enumerate(roles) if role.outstanding}
    if not all(role.tranche and role.tranche.is_whole for role in counting.values()):
        return None
    others = [roles[number] for number in singles]
    terms = [(1.0, Holding(tuple(others), _cached_on_sets(claims, dict.fromkeys(counting, 0.0), singles, 0)))]
    for number, role in counting.items():
        on_one = _cached_on_sets(claims, dict.fromkeys(counting, 0.0) | {number: 1.0}, singles, 1)
        for firm, (loss, recovery) in zip(role.firms, role.weights, strict=True):
            weight = loss if role.tranche and role.tranche.counts_loss else loss + recovery
            terms.append((weight * network.topology.counts[firm], Holding((Role((firm,)), *others), on_one)))
    return [(weight, term) for weight, term in terms if term.claims.payments or term.claims.streams]


def _terms(network: Network, holding: Holding) -> list[tuple[float, Holding]] | None:
    """Weighted holdings on single firms that add up to this one. Its counting roles must be on the same firms."""
    roles, claims = holding
    singles = [number for number, role in enumerate(roles) if not role.outstanding]
    if any(role.weights for role in roles):
        return _weighted_terms(network, holding, singles)
    tables = {number: _coefficients(role.outstanding) for number, role in enumerate(roles) if role.outstanding}
    if not tables:
        return [(1.0, holding)]
    by_role = {number: table for number, table in tables.items() if table is not None}
    firms = roles[min(tables)].firms
    counts = network.topology.counts
    sizes = sorted({0}.union(*by_role.values()))
    # One member stands for its pool, unless sets of them are needed.
    is_expanded = sizes[-1] > 1
    members = [Role((firm,), member=one) for firm in firms for one in range(counts[firm] if is_expanded else 1)]
    if len(by_role) < len(tables) or sum(math.comb(len(members), size) for size in sizes) > MOST_TERMS:
        return None
    terms = []
    for size in sizes:
        set_claims = _cached_on_sets(
            claims, {number: table.get(size, 0.0) for number, table in by_role.items()}, singles, size
        )
        for chosen in combinations(members, size) if set_claims.payments or set_claims.streams else ():
            weight = counts[chosen[0].firms[0]] if chosen and not is_expanded else 1
            terms.append((float(weight), Holding((*chosen, *[roles[number] for number in singles]), set_claims)))
    return terms


def parts_of(problem: Problem) -> Iterator[tuple[int, float, Part, Holding]]:
    """For each term: its first leg, its weight, the part of the network that bears on it, and the term there."""
    network = problem.network
    first = 0
    topology = network.topology
    for holding in problem.holdings:
        for weight, term in _terms(network, holding) or ():
            checkpoint()
            firms = [role.firms[0] for role in term.roles if role.firms[0] in topology.firms]
            part = topology.part(topology.bearing_on(firms), topology.prepays)
            yield first, weight, part, term.within(network.kept_by(part))
        first += holding.claims.legs


class _Valuation:
    def __init__(self, problem: Problem, pick: Callable[[Problem], Engine | None]) -> None:
        self._problem = problem
        self._pick = pick

    def legs(self, parameters: Array) -> Result:
        rates, network, _ = self._problem
        asked: list[tuple[Engine, Problem]] = []
        places: list[tuple[int, float, Array]] = []
        variants: dict[tuple[int, ...], tuple[list[Network], Array]] = {}
        for first, weight, part, term in parts_of(self._problem):
            if part.firms not in variants:  # most rows leave most parts as they were
                distinct, rows = np.unique(parameters[:, network.columns(part)], axis=0, return_inverse=True)
                smaller = network.part(part)
                variants[part.firms] = [smaller.with_parameters(row) for row in distinct], rows.ravel()
            networks, rows = variants[part.firms]
            if (engine := self._pick(Problem(rates, networks[0], (term,)))) is None:
                raise LimitError(("firms",), "the intensities are too high for an exact figure; check them")
            places.append((first, weight, len(asked) + rows))
            asked += [(engine, Problem(rates, one, (term,))) for one in networks]
        values = []
        for outcome in value_all(asked):
            if isinstance(outcome, PricingError):
                raise outcome
            values.append(outcome.values[:, 0])
        legs = np.zeros((len(parameters), self._problem.legs))
        for first, weight, rows in places:
            own_legs = np.array(values[rows.min() : rows.max() + 1])[rows - rows.min()]
            legs[:, first : first + own_legs.shape[1]] += weight * own_legs
        return Result.without_noise(legs)


class Splitting:
    """Stands as an engine before the exact ones. `pick` finds one of those for a term, if there is one."""

    accuracy = EXACT

    def __init__(self, pick: Callable[[Problem], Engine | None]) -> None:
        self._pick = pick

    def _picked(self, problem: Problem) -> Iterator[tuple[Engine | None, Problem]]:
        networks: dict[tuple[int, ...], Network] = {}
        for _, _, part, term in parts_of(problem):
            network = networks.get(part.firms) or networks.setdefault(part.firms, problem.network.part(part))
            term_problem = Problem(problem.rates, network, (term,))
            yield self._pick(term_problem), term_problem

    def refusal(self, problem: Problem) -> str | None:
        if not any(holding.counts_defaults for holding in problem.holdings):
            return "there is no count of defaults to split"
        if any(_terms(problem.network, holding) is None for holding in problem.holdings):
            return "the contract is no short sum of claims on single firms"
        return None if all(engine for engine, _ in self._picked(problem)) else "not all its terms are exact"

    def cost(self, problem: Problem) -> Cost:
        prepare = call = row = 0.0
        seen: set[Hashable] = set()
        for engine, term_problem in self._picked(problem):
            cost = engine.cost(term_problem) if engine else Cost(math.inf, 0, 0)
            shape = (term_problem.key, term_problem.network.shape)
            run = id(term_problem.network)
            prepare += 0 if shape in seen else cost.prepare if run not in seen else seconds(records=3)
            call += seconds(records=10) + (cost.holdings if run in seen else cost.call + cost.row)
            share_of_rows = len(term_problem.network.firms) / len(problem.network.firms)  # that move this term
            row += seconds(calls=1) + (cost.holdings if run in seen else cost.row) * share_of_rows
            seen |= {shape, run}
        return Cost(prepare, call, row, call + row)

    def batch_key(self, problem: Problem) -> Hashable:
        return self, problem.rates.key, problem.network.shape

    def prepare(self, problem: Problem, reused: bool = False) -> _Valuation:
        return _Valuation(problem, self._pick)
