"""One batch of paths: walks the trunk through the nodes, and then corrects each figure by the branches.

At a node, with w the path's weight, X the value after the default and C the collateral on the value V before it,

    term        = w·(±(X − C) − initial margin)⁺
    correction  = ±w·1{term > 0}·(miss of X − 1{C ≠ 0}·miss of V) / the chance that the path branches here
"""

from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.common.monitor import checkpoint
from pricing.engines.simulation.tally import weighted_by_group
from pricing.exposure.collateral import SIGNS
from pricing.exposure.netting_set import NettingSet
from pricing.exposure.simulated.estimates import Percentile
from pricing.exposure.simulated.schedule import Node
from pricing.exposure.simulated.trunk import GROUPS, Moment, Trunk
from pricing.exposure.simulated.worlds import NOW, Claim, World, WorldValues

# For each time of a profile, these rows follow those of the parties' losses.
ROWS_A_TIME = 5
EXPECTED, NEGATIVE, AT_DEFAULT, BOTH_LIVE, FIRST_TO_DEFAULT = range(ROWS_A_TIME)
LEAST_INTENSITY = 1e-100  # a counterparty that cannot default just then is taken to do so regardless of the state


class Variates(NamedTuple):
    """The random numbers of a batch beside those of its trunk."""

    margin_period: Array | None  # [members, pairs]: uniforms
    thresholds: Array  # [members, paths], of the branches
    nodes: Array  # [paths]: uniforms that pick each one's node
    shares: Array  # [paths]: where in each cell a branch is looked at


class _AtNode(NamedTuple):
    node: Node
    moment: Moment
    claims: dict[World, Claim]
    branching: Array  # the paths that branch here
    chance: float  # of that, for each path


class _Correction(NamedTuple):
    """Adds `slopes` times a world's misses to a row, on some paths."""

    row: int
    world: World
    paths: Array
    slopes: Array


class _Sample(NamedTuple):
    """The branches at one time of the profile, for its percentile."""

    place: int
    paths: Array
    exposures: Array
    weights: Array
    is_secured: Array


class PathBatch:
    def __init__(
        self, netting_set: NettingSet, trunk: Trunk, worlds: dict[World, WorldValues], after_default: list[World]
    ) -> None:
        self._set = netting_set
        self._trunk = trunk
        self._worlds = worlds
        self._after_default = after_default
        self._undisturbed = World(None, bool(netting_set.csa.margin_period))
        self._rounding = netting_set.rounding
        rows = len(after_default) + ROWS_A_TIME * len(netting_set.times)
        self.terms, self.corrections = np.zeros((2, rows, trunk.size))
        self.sizes = np.zeros(rows)  # about the size of a term, had its sign been the other
        self.shares = np.zeros((len(netting_set.weights), GROUPS))
        # By trade: its value on the paths that the regression may have put on the wrong side of 0.
        self.shares_in_doubt = np.zeros(len(netting_set.weights))
        self._pending: list[_Correction] = []
        self._samples: list[_Sample] = []
        self._share_weights: dict[int, Array] = {}
        self._branch_share_weights = np.zeros(trunk.size)
        self.residuals: dict[World, Array] = {}

    def run(self, nodes: list[Node], variates: Variates, percentiles: list[Percentile]) -> None:
        chances = _branching_chances(nodes)
        picked = chances.cumsum()[:-1].searchsorted(variates.nodes)
        for number, node in enumerate(nodes):
            checkpoint()
            moment = self._trunk.at(node.start)
            branching = np.flatnonzero(picked == number)
            claims = {
                world: values.at(node, moment, branching, variates.margin_period)
                for world, values in self._worlds.items()
                if values.has_residual or self._is_needed(world, node)
            }
            at_node = _AtNode(node, moment, claims, branching, chances[number])
            if node.years:
                self._add_losses(at_node)
            for place in node.places:
                self._add_profile(at_node, place, percentiles[place])
        self._correct(variates, percentiles)

    def _is_needed(self, world: World, node: Node) -> bool:
        if world == NOW and self._set.csa.is_posted:
            return True
        return world in (self._after_default if node.years else (self._undisturbed, self._after_default[0]))

    def _add(self, at: _AtNode, row: int, party: int, world: World, weights: Array) -> tuple[Array, Array, Array]:
        """Returns what the party owes beyond its collateral, the weights of the paths, and where collateral is held."""
        csa = self._set.csa
        claim = at.claims[world]
        discounts = self._trunk.model.rates.discounts[at.node.start]
        held = csa.held(at.claims[NOW].values, discounts) if csa.is_posted else np.zeros(self._trunk.size)
        unsecured = csa.unsecured(party, claim.values, held, discounts)
        weights = weights * claim.weights
        counted = weights * (unsecured > self._rounding)
        self.terms[row] += counted * unsecured
        self.sizes[row] += np.abs(claim.values - held) @ weights / len(weights)
        is_secured = held != 0
        slopes = SIGNS[party] * counted[at.branching] / at.chance
        self._pending.append(_Correction(row, world, at.branching, slopes))
        if csa.is_posted:
            self._pending.append(_Correction(row, NOW, at.branching, -slopes * is_secured[at.branching]))
        return unsecured, weights, is_secured

    def _add_losses(self, at: _AtNode) -> None:
        for party, world in enumerate(self._after_default):
            first = at.moment.weights * at.moment.intensities[party] * at.node.years
            unsecured, weights, _ = self._add(at, party, party, world, first)
            if party == 0 and self._set.wants_shares:
                self._add_shares(at, weights, unsecured)

    def _add_shares(self, at: _AtNode, weights: Array, unsecured: Array) -> None:
        draws = self._trunk.model
        world = self._worlds[self._after_default[0]]
        claim = at.claims[self._after_default[0]]
        counted = weights * (unsecured > self._rounding)
        self.shares += world.later_values.tables_by_trade(draws, at.node.start, claim.defaults, counted, GROUPS)
        self._share_weights[at.node.start] = counted
        self._branch_share_weights[at.branching] = counted[at.branching] / at.chance
        if len(self.shares) > 1 and (in_doubt := weights * (np.abs(unsecured) < world.doubt(claim))).any():
            self.shares_in_doubt += world.later_values.tables_by_trade(
                draws, at.node.start, claim.defaults, in_doubt, 1
            )[:, 0]

    def _add_profile(self, at: _AtNode, place: int, percentile: Percentile) -> None:
        first_row = len(self._after_default) + ROWS_A_TIME * place
        both_live = at.moment.weights
        first = both_live * (at.moment.intensities[0] + LEAST_INTENSITY)
        self.terms[first_row + BOTH_LIVE] = both_live
        self.terms[first_row + FIRST_TO_DEFAULT] = first
        self._add(at, first_row + AT_DEFAULT, 0, self._after_default[0], first)
        self._add(at, first_row + NEGATIVE, 1, self._undisturbed, both_live)
        unsecured, weights, is_secured = self._add(at, first_row + EXPECTED, 0, self._undisturbed, both_live)
        exposures = np.where(unsecured > self._rounding, unsecured, 0)
        predicted = at.claims[self._undisturbed].predicted - is_secured * (
            at.claims[NOW].predicted if is_secured.any() else 0
        )
        percentile.add(exposures, weights, np.asarray(predicted))
        chosen = at.branching
        self._samples.append(_Sample(place, chosen, exposures[chosen], weights[chosen], is_secured[chosen]))

    def _correct(self, variates: Variates, percentiles: list[Percentile]) -> None:
        misses = {}
        first_world = self._worlds[self._after_default[0]]
        for world, values in self._worlds.items():
            if values.has_residual:
                by_trade = self._set.wants_shares and values is first_world
                residuals = values.residuals(variates.thresholds, variates.shares, by_trade)
                if by_trade:
                    self.shares += weighted_by_group(residuals.by_trade, self._branch_share_weights, GROUPS)
                self.residuals[world] = residuals.total
                misses[world] = self.residuals[world] - values.predicted
        for row, world, paths, slopes in self._pending:
            if world in misses:
                self.corrections[row, paths] += slopes * misses[world][paths]
        for place, paths, exposures, weights, is_secured in self._samples if self._undisturbed in misses else ():
            of_collateral = is_secured * misses[NOW][paths] if NOW in misses else 0
            percentiles[place].add_branches(exposures, weights, misses[self._undisturbed][paths] - of_collateral)
        if self._share_weights:
            self.shares += first_world.later_values.riskless_by_trade(self._trunk.model, self._share_weights, GROUPS)


def _branching_chances(nodes: list[Node]) -> Array:
    """Half for the cells, by their length, and half for the profile."""
    years = np.array([node.years for node in nodes])
    parts = [part / part.sum() for part in (years, 1.0 * (years == 0)) if part.any()]
    result: Array = np.mean(parts, axis=0)
    return result
