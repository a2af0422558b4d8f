"""Finds which firms must be fitted together, and in what order, and fits each group once."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pricing.answers.accuracy import EXACT, Accuracy, roughest
from pricing.calibration.chord_refit import ChordRefit
from pricing.calibration.fit import PASSES, engines_for, fit, simulations
from pricing.calibration.group import Fit, FitGroup
from pricing.calibration.pooled import pooled
from pricing.calibration.quotes import Converter
from pricing.calibration.together import fit_together
from pricing.common.arrays import Array
from pricing.common.cache import FITS
from pricing.common.errors import PricingError, unwrapped
from pricing.common.monitor import checked_often, checkpoint
from pricing.credit.firms import NetworkFirm
from pricing.credit.network import Network
from pricing.credit.topology import Part
from pricing.engines.engine import Engine
from pricing.engines.method import AUTO, Method
from pricing.engines.picker import exact_engine
from pricing.rates.models import RateModel

MOST_IN_A_LOOK = 4  # firms; a larger network is mostly loops
Guesses = dict[Hashable, Array]  # the steps of each group, in a market much like this one
FEWEST_TO_LUMP = 6  # quoted firms; the chain is quick on fewer as they are


class Stage(NamedTuple):
    """One group's place in a network, and the engines that fit it."""

    part: Part | None  # None if the group's network is the whole
    members: tuple[int, ...]  # by their numbers in the whole
    engines: Sequence[Engine]
    lumps: bool = False  # whether alike firms are fitted as pools

    @property
    def accuracy(self) -> Accuracy:
        return self.engines[-1].accuracy

    def group(self, rates: RateModel, network: Network) -> FitGroup:
        if self.part is None:
            return FitGroup(rates, network.without_idle_spreads(), self.members)
        numbers = {firm: number for number, firm in enumerate(self.part.firms)}
        members = tuple([numbers[member] for member in self.members])
        return FitGroup(rates, network.part(self.part).without_idle_spreads(), members)


class Fitted(NamedTuple):
    """A network with fitted firms in place of quoted ones, and each stage of the way."""

    network: Network
    stages: Sequence[tuple[Stage, FitGroup, Fit]] = ()

    @property
    def accuracy(self) -> Accuracy:
        return roughest(stage.accuracy for stage, _, _ in self.stages)


def _key(group: FitGroup) -> Hashable:
    """Names are left out, so firms with equal quotes share a fit."""
    return group.rates.key, group.network.key, group.members


def _with_fits(network: Network, fits: Sequence[tuple[Stage, Fit]]) -> Network:
    firms = {
        member: firm for stage, stage_fit in fits for member, firm in zip(stage.members, stage_fit.firms, strict=True)
    }
    fitted = network.with_firms(firms)
    stage, last = fits[-1]
    if last.noise is None:
        return fitted
    noise = np.zeros((len(last.noise), fitted.first_steps[-1]))
    noise[:, fitted.step_columns(stage.members)] = last.noise
    return replace(fitted, noise=noise)


class Fitter:
    """Serves one request. Networks are told apart by identity."""

    def __init__(self, method: Method, explains: bool = True, guesses: Guesses | None = None) -> None:
        """`explains` is whether a failure is worth the work of saying what would mend it.

        Fits start from the `guesses`, and leave their own steps there.
        """
        self._guesses = guesses
        self._method = method
        self._converter = Converter()
        self._explains = explains
        self._stages: dict[Network, list[Stage]] = {}
        self._fitted: dict[Network, Fitted] = {}
        self._outcomes: dict[Hashable, Fit | PricingError] = {}
        self._nearby: dict[Hashable, dict[Hashable, Fit]] = {}

    def stages(self, rates: RateModel, network: Network) -> list[Stage]:
        """Quoted firms in a loop are one group, and those upstream come first.

        All that need simulation are one last group with all downstream of them, so that they share their paths.
        """
        if network not in self._stages:
            topology = network.topology
            loops = defaultdict[frozenset[int], list[int]](list)
            for firm in network.quoted:
                loops[topology.upstream(firm)].append(firm)
            stages = []
            simulated = set[int]()
            for upstream in sorted(loops, key=len):
                checkpoint()
                stage = self._stage(network, upstream, loops[upstream])
                if simulated.isdisjoint(upstream) and (solved := self._unsimulated(stage, stage.group(rates, network))):
                    stages.append(solved)
                else:
                    simulated.update(stage.members)
            if members := sorted(simulated):
                stage = self._stage(network, topology.bearing_on(members), members)
                stages.append(stage._replace(engines=simulations(stage.group(rates, network), self._method)))
            self._stages[network] = stages
        return self._stages[network]

    def accuracy(self, rates: RateModel, network: Network) -> Accuracy:
        """That the fit will have."""
        return roughest(stage.accuracy for stage in self.stages(rates, network)) if network.quoted else EXACT

    def _unsimulated(self, stage: Stage, group: FitGroup) -> Stage | None:
        pools = pooled(group) if len(group.members) > FEWEST_TO_LUMP else None
        if pools and (engine := exact_engine(pools.group.problem(), AUTO, PASSES)):
            return stage._replace(engines=[engine], lumps=True)
        engines = engines_for(group, self._method)
        return None if engines[-1].accuracy.is_sampled else stage._replace(engines=engines)

    @staticmethod
    def _stage(network: Network, firms: frozenset[int], members: list[int]) -> Stage:
        return Stage(None if len(firms) == len(network.firms) else network.topology.part(firms), tuple(members), ())

    def fit_lone_firms(self, rates: RateModel, networks: Sequence[Network]) -> None:
        """Fit ahead, many at a time, the firms of these networks that no link reaches. `fit` then finds them done."""
        groups = {}
        for network in networks:
            for stage in self.stages(rates, network) if network.quoted and len(network.firms) <= MOST_IN_A_LOOK else ():
                if len((group := stage.group(rates, network)).network.firms) == 1 and not group.network.jumps:
                    groups[_key(group), group.names] = group
        for key, lone_fit in zip(groups, fit_together(list(groups.values()), self._converter), strict=True):
            if lone_fit:
                self._outcomes[key] = lone_fit

    def fit(self, rates: RateModel, network: Network) -> Fitted:
        """Each group is solved alone, so a cached fit equals a fresh one."""
        if network not in self._fitted:
            firms = list(network.firms)
            done = []
            for stage in self.stages(rates, network):
                checkpoint()
                group = self._group(stage, rates, network, firms)
                done.append((stage, group, stage_fit := self._fit(stage, group)))
                self._record(stage, stage_fit, firms)
            fitted = _with_fits(network, [(stage, stage_fit) for stage, _, stage_fit in done]) if done else network
            self._fitted[network] = Fitted(fitted, done)
        return self._fitted[network]

    @staticmethod
    def _group(stage: Stage, rates: RateModel, network: Network, firms: list[NetworkFirm]) -> FitGroup:
        """With the firms upstream as they have been fitted."""
        group = stage.group(rates, network)
        numbered = enumerate(range(len(firms)) if stage.part is None else stage.part.firms)
        fitted = {number: firms[firm] for number, firm in numbered if firms[firm] is not network.firms[firm]}
        return FitGroup(rates, group.network.with_firms(fitted), group.members) if fitted else group

    @staticmethod
    def _record(stage: Stage, stage_fit: Fit, firms: list[NetworkFirm]) -> None:
        for member, firm in zip(stage.members, stage_fit.firms, strict=True):
            firms[member] = firm

    def _fit(self, stage: Stage, group: FitGroup, is_bumped: bool = False) -> Fit:
        if stage.lumps and (pools := pooled(group)):
            return pools.expanded(self._fit(stage._replace(lumps=False), pools.group, is_bumped))
        rates = group.rates
        network = group.network
        engines = stage.engines
        if self._guesses is not None and network.jumps and not stage.accuracy.is_sampled:
            return self._fit_from_guess(stage, group, self._guesses)
        if (named_key := (_key(group), group.names)) not in self._outcomes:
            # Random numbers are dealt out by name.
            key = (
                named_key[0],
                is_bumped,
                stage.accuracy,
                (self._method.paths, self._method.seed, network.names) if stage.accuracy.is_sampled else None,
            )
            key_bytes = rates.key_bytes + 64 * network.first_steps[-1] + network.topology.nbytes
            try:
                self._outcomes[named_key] = FITS.get(
                    key, partial(fit, group, engines, self._converter, is_bumped, self._explains), key_bytes
                )
            except PricingError as error:
                self._outcomes[named_key] = error.under()
        return unwrapped(self._outcomes[named_key])

    def _fit_from_guess(self, stage: Stage, group: FitGroup, guesses: Guesses) -> Fit:
        """Its last digits depend on the guess, so no other request may find it in the cache."""
        key = group.names, len(group.strip.years)
        found = fit(group, stage.engines, self._converter, explains=self._explains, guess=guesses.get(key))
        guesses[key] = np.concatenate([firm.base.values for firm in found.firms])
        return found

    def refit(self, base: Fitted, bumped: Sequence[tuple[RateModel, Network]]) -> list[Network]:
        """Fit slightly bumped copies of a network. A group that a bump does not reach keeps its fit.

        They have no noise, since that of a simulated fit hardly changes a difference between them.
        """
        if not base.stages:
            return [network for _, network in bumped]
        firms = [list(network.firms) for _, network in bumped]
        try:
            for stage, group, base_fit in base.stages:
                checkpoint()
                groups = [
                    self._group(stage, *one, bumped_firms)
                    for one, bumped_firms in zip(checked_often(bumped, 20), firms, strict=True)
                ]
                for bumped_firms, near in zip(firms, self._fit_nearby(stage, group, base_fit, groups), strict=True):
                    self._record(stage, near, bumped_firms)
        except PricingError as error:
            raise type(error)(error.location, f"after a bump for risk, {error.message}") from None
        return [replace(network, firms=tuple(fitted)) for (_, network), fitted in zip(bumped, firms, strict=True)]

    def _fit_nearby(self, stage: Stage, base: FitGroup, base_fit: Fit, groups: list[FitGroup]) -> list[Fit]:
        if stage.lumps:  # a bump sets its firm apart, and the same bump of another alike firm is then in the cache
            return [self._fit(stage, group, is_bumped=True) for group in groups]
        known = self._nearby.setdefault(_key(base), {_key(base): base_fit})
        keys = list(map(_key, checked_often(groups, 20)))
        batches = defaultdict[Hashable, dict[Hashable, FitGroup]](dict)
        for key, group in zip(keys, groups, strict=True):
            if key not in known:
                only_quotes = group.network.jumps == base.network.jumps and group.factors == base.factors
                batches[group.factors, only_quotes][key] = group
        unknown = {key: group for batch in batches.values() for key, group in batch.items()}
        cheaper_than_a_jacobian = len(unknown) * PASSES < len(base.strip.years)
        if cheaper_than_a_jacobian and not stage.accuracy.is_sampled:
            guess = np.concatenate([firm.base.values for firm in base_fit.firms])
            for key, group in unknown.items():
                known[key] = fit(group, stage.engines, self._converter, allow_negative=True, guess=guess)
        elif batches:
            chord_refit = ChordRefit(base, base_fit, stage.engines, self._converter)
            for batch in batches.values():
                known.update(zip(batch, chord_refit.fit(list(batch.values())), strict=True))
        return [known[key] for key in keys]
