"""What each firm's own bumps do to some legs, without a copy of the network for each bump.

Among many firms those bumps are nearly all of risk. `Bumps` makes the copies only where neither way here applies.
"""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple, cast

import numpy as np

from pricing.calibration.adjoint import GroupAdjoint
from pricing.calibration.fitter import Fitter
from pricing.calibration.group import FitGroup
from pricing.calibration.quotes import Converter
from pricing.common.arrays import Array
from pricing.common.errors import Notice, PricingError, unwrapped
from pricing.common.monitor import tracked
from pricing.contracts.swap import PROTECTION
from pricing.credit.firms import QuotedFirm
from pricing.credit.network import Network
from pricing.credit.topology import Part
from pricing.engines.approximation.events import is_sum_over_names
from pricing.engines.batches import Legs
from pricing.engines.engine import GradientEngine
from pricing.engines.method import AUTO
from pricing.engines.picker import SPLITTING, exact_engine
from pricing.engines.problem import Holding, Problem
from pricing.engines.reductions.splitting import parts_of
from pricing.engines.variations import Request, value_requests
from pricing.valuation.bumps import BASIS_POINT, firm_bumps, firm_moves, refitted, widened
from pricing.valuation.moves import Move, move_requests
from pricing.valuation.valuer import Position

# A leg costs a gradient and its share of the solve, or about ten rows. Bumps cost two rows for each step.
STEPS_FOR_A_LEG = 5
FEWEST_TO_SPLIT = 20  # firms; on fewer, copies of the whole network cost no more than its parts
SELDOM = 0.03  # of a tranche's notional, as its protection. `make accuracy` gives the errors on either side
ROUGH_ON_A_REMOTE_TRANCHE = Notice(
    "rough_approximation",
    "This tranche seldom loses. The risk on its widest names is then small, and can be off by 5% to 15% of itself.",
)
# These slopes hang on how likely a count of defaults is to pass an edge, which a normal law tells only roughly.
ROUGH_ON_UNLIKE_LOSSES = Notice(
    "rough_approximation",
    "This tranche's names differ in weight or recovery. Its recovery01 can then be far off, even in sign, and the "
    "cs01 of the names that differ by 15%. Check them with method.engine auto.",
)


class FirmChanges(NamedTuple):
    bumps: Array  # [legs, bumps], in the order of `firm_bumps`
    defaults: Array | None = None  # [legs, firms], if they come too


def _is_split(position: Position) -> bool:
    return position.engine is SPLITTING and len(position.problem.network.topology.firms) >= FEWEST_TO_SPLIT


def _suit_a_gradient(positions: Sequence[Position]) -> bool:
    legs, steps = sum(position.problem.legs for position in positions), positions[0].problem.network.first_steps[-1]
    return legs * STEPS_FOR_A_LEG <= steps and all(isinstance(one.engine, GradientEngine) for one in positions)


def has_shortcut(position: Position) -> bool:
    return _is_split(position) or _suit_a_gradient([position])


def firm_changes(fitter: Fitter, network: Network, positions: Sequence[Position]) -> list[FirmChanges] | None:
    """For each of some positions on a network that still has its quotes. None if bumps must find them."""
    if all(map(_is_split, positions)):
        return _by_parts(fitter, network, positions)
    return _by_gradient(fitter, network, positions) if _suit_a_gradient(positions) else None


def doubts_on_firms(position: Position, legs: Array) -> list[Notice]:
    """On its risk by firm. `legs` are its own, as [legs, ...]."""
    if not isinstance(position.engine, GradientEngine) or not position.holding.counts_defaults:
        return []
    if is_sum_over_names(role := position.holding.roles[0], position.problem.network.topology):
        return []
    doubts = [ROUGH_ON_A_REMOTE_TRANCHE] if legs[PROTECTION].min() < SELDOM else []
    return [*doubts, ROUGH_ON_UNLIKE_LOSSES] if role.tranche else doubts


class _BumpedPart:
    """The firms that bear on one term of a sum, after each one's bumps and after its default."""

    def __init__(self, fitter: Fitter, position: Position, network: Network, part: Part, firsts: Array) -> None:
        """`firsts` has the place of each firm's first bump in the whole, and then their number."""
        rates, smaller = position.market.rates, network.part(part)
        fitted = fitter.fit(rates, smaller)
        unmoved = Move(rates, fitted.network)
        self.moves = [unmoved, *refitted(fitter, fitted, list(firm_moves(rates, smaller, BASIS_POINT)))]
        self.moves += [unmoved.after_default(firm) for firm in smaller.topology.firms]
        bumps = [place for firm in part.firms for place in range(firsts[firm], firsts[firm + 1])]
        self.places = [*bumps, *[firsts[-1] + firm for firm in part.firms]]  # among the whole's bumps, then defaults

    def requests(self, term: Holding) -> list[Request]:
        engine = exact_engine(self.moves[0].problem([term]), AUTO) or SPLITTING
        return move_requests(engine, lambda _: term, self.moves)


def _from_first_move(outcomes: Iterable[Legs | PricingError]) -> Array:
    """[legs, later moves]: what each changes."""
    legs = np.concatenate([unwrapped(outcome).values[:, :, 0] for outcome in outcomes])
    return np.asarray((legs[1:] - legs[0]).T)


def _defaults_in_pools(fitter: Fitter, network: Network, position: Position, pools: list[int]) -> Array:
    """[legs, pools]. A term on a pool stands for all its members, so what one's default does takes the whole."""
    rates = position.market.rates
    unmoved = Move(rates, fitter.fit(rates, network).network)
    requests = move_requests(SPLITTING, lambda _: position.holding, [unmoved, *map(unmoved.after_default, pools)])
    return _from_first_move(value_requests(requests))


def _by_parts(fitter: Fitter, network: Network, positions: Sequence[Position]) -> list[FirmChanges]:
    """A whole index is a sum over its names, and a firm moves only the terms on which it bears."""
    firsts = np.searchsorted([bump.number for bump in firm_bumps(network)], range(len(network.topology.firms) + 1))
    parts: dict[tuple[int, ...], _BumpedPart] = {}
    found = []
    for position in positions:
        terms = []
        for _, weight, part, term in tracked("Bumping", list(parts_of(position.problem._replace(network=network)))):
            if not part.firms:
                continue
            if part.firms not in parts:
                parts[part.firms] = _BumpedPart(fitter, position, network, part, firsts)
            terms.append((weight, parts[part.firms].places, parts[part.firms].requests(term)))
        outcomes = iter(value_requests([request for _, _, requests in terms for request in requests]))
        changes = np.zeros((position.problem.legs, firsts[-1] + len(network.topology.firms)))
        for weight, places, requests in terms:
            changes[:, places] += weight * _from_first_move(islice(outcomes, len(requests)))
        bumps, defaults = np.split(changes, [firsts[-1]], axis=1)
        if pools := [firm for firm in network.topology.firms if network.topology.counts[firm] > 1]:
            defaults[:, pools] = _defaults_in_pools(fitter, network, position, pools)
        found.append(FirmChanges(bumps, defaults))
    return found


def _by_gradient(fitter: Fitter, network: Network, positions: Sequence[Position]) -> list[FirmChanges] | None:
    """To first order. None if the fit cannot be differentiated."""
    rates = positions[0].market.rates
    fitted = fitter.fit(rates, network)
    if any(stage.lumps for stage, _, _ in fitted.stages):
        return None
    converter = Converter()
    groups = [GroupAdjoint(fitted, *stage, converter) for stage in reversed(fitted.stages)]
    residual_changes = [one.residual_changes(_all_wider(one.group)) for one in groups]
    found = []
    for position in tracked("Bumping", positions):
        problem = Problem(rates, fitted.network, (position.holding,))
        rows = []
        for d_steps in map(cast(GradientEngine, position.engine).gradient(problem), np.eye(problem.legs)):
            by_quote = np.zeros_like(d_steps)  # a quoted firm has a step for each quote
            for group, changes in zip(groups, residual_changes, strict=True):
                if (weights := group.solve(d_steps)) is None:
                    return None
                by_quote[network.step_columns(group.members)] = -weights * changes
            rows.append(_by_bump(network, by_quote, BASIS_POINT * d_steps))
        found.append(FirmChanges(np.array(rows)))
    return found


def _all_wider(group: FitGroup) -> FitGroup:
    wider = {
        member: widened(group.rates, name, firm, BASIS_POINT)
        for member, name, firm in zip(group.members, group.names, group.firms, strict=True)
    }
    return FitGroup(group.rates, group.network.with_firms(wider), group.members)


def _by_bump(network: Network, by_quote: Array, by_step: Array) -> list[float]:
    """A firm's total is the sum of its buckets, which stand in the order of its quotes."""
    changes: list[float] = []
    for number, firm in enumerate(network.firms):
        steps = slice(*network.first_steps[number : number + 2])
        if isinstance(firm, QuotedFirm):
            buckets = by_quote[steps][np.argsort(firm.order)]
            changes += [buckets.sum(), *buckets]
        else:
            changes.append(by_step[steps].sum())
    return changes
