"""Fits the networks of a batch, and finds each row's warnings or its fault."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pricing.book.batch import Batch
from pricing.book.lots import Book, taken
from pricing.book.sites import Site
from pricing.common.errors import Notice, PricingError
from pricing.common.monitor import checkpoint
from pricing.contracts.cds import RECOVERY_DIFFERS, SAME_RECOVERY, FixedNotionalSwap
from pricing.credit.firms import LivingFirm, QuotedFirm
from pricing.credit.network import Network
from pricing.market.firm_checks import is_surely_positive
from pricing.market.link_checks import NO_EFFECT, links_matter
from pricing.valuation.valuer import Position, Valuer, prepayment_field

Outcome = tuple[Notice, ...] | PricingError


class Checks:
    def __init__(self, book: Book, valuer: Valuer) -> None:
        self._book, self._valuer = book, valuer
        # Where no intensity can be negative, a network's warnings are the same at every horizon, but for the rates'.
        self._settled: dict[tuple[Network, tuple[Notice, ...]], tuple[Notice, ...]] = {}

    def _check(self, position: Position, site: Site, horizon: float, of_rates: tuple[Notice, ...] | None) -> Outcome:
        market, network = position.market, site.network
        if of_rates is None or (notices := self._settled.get((network, of_rates))) is None:
            checkpoint()
            try:
                field = prepayment_field(site.parties)
                fitted, found = self._valuer.check(market, network, horizon, position.engine.simulates, field)
            except PricingError as error:
                return error.under()
            notices = tuple(found)
            if of_rates is not None and fitted.network.derived(is_surely_positive):
                self._settled[network, of_rates] = notices
        notices += tuple(self._valuer.past_last_quote(market, network, position.holding.roles[0], horizon))
        return (*notices, NO_EFFECT) if market.contagion and not links_matter(network, position.holding) else notices

    def _of_rates(self, position: Position, horizon: float) -> tuple[Notice, ...] | None:
        try:
            network, simulated = position.problem.network, position.engine.simulates
            return tuple(self._valuer.check_horizon(position.market, network, horizon, simulated)[1])
        except PricingError:
            return None

    def passed(self, batch: Batch) -> Batch | None:
        """With its warnings, and without the rows that have gone to the book's errors. None if none is left."""
        checkpoint()
        position, horizons, site_of = batch.position, batch.contract.horizons(batch.sizes), batch.site_of.tolist()
        if isinstance(horizons, float):
            of_rates = self._of_rates(position, horizons)
            by_site = [self._check(position, site, horizons, of_rates) for site in batch.sites]
            return _without_faults(self._book, batch, _with_recovery_notices(batch, taken(by_site, site_of)))
        by_horizon = {horizon: self._of_rates(position, horizon) for horizon in set(horizons.tolist())}
        outcomes = [
            self._check(position, batch.sites[site], horizon, by_horizon[horizon])
            for site, horizon in zip(site_of, horizons.tolist(), strict=True)
        ]
        return _without_faults(self._book, batch, _with_recovery_notices(batch, outcomes))


def _with_recovery_notices(batch: Batch, outcomes: Sequence[Outcome]) -> Sequence[Outcome]:
    """Rows of a swap differ in their recovery and their reference, so each is set beside its own quotes."""
    if not isinstance(batch.contract, FixedNotionalSwap):
        return outcomes
    if batch.contract.unlike_recoveries:
        differs = np.full(len(outcomes), bool(batch.contract.recovery_notices(batch.position.market)))
    else:
        references = batch.position.holding.roles[0].firms
        by_site = [_quoted_recoveries([site.network.firms[firm] for firm in references]) for site in batch.sites]
        misses = np.array(by_site)[batch.site_of] - batch.sizes["recovery"][:, None]
        differs = (np.abs(misses) > SAME_RECOVERY).any(axis=1)
    if not differs.any():
        return outcomes
    pairs = zip(outcomes, differs.tolist(), strict=True)
    return [(*own, RECOVERY_DIFFERS) if is_off and isinstance(own, tuple) else own for own, is_off in pairs]


def _quoted_recoveries(firms: Sequence[LivingFirm]) -> tuple[float, float]:
    """The lowest and the highest, or NaN without quotes."""
    recoveries = [firm.recovery for firm in firms if isinstance(firm, QuotedFirm)] or [math.nan]
    return min(recoveries), max(recoveries)


def without_networks(book: Book, batch: Batch, faults: dict[Network, PricingError]) -> Batch | None:
    """As `Checks.passed`, for the rows on networks that have failed later."""
    if not faults:
        return batch
    pairs = zip(batch.site_of.tolist(), batch.warnings, strict=True)
    return _without_faults(book, batch, [faults.get(batch.sites[site].network, warnings) for site, warnings in pairs])


def _without_faults(book: Book, batch: Batch, outcomes: Sequence[Outcome]) -> Batch | None:
    warnings = [outcome for outcome in outcomes if isinstance(outcome, tuple)]
    if len(warnings) < len(outcomes):
        for row, outcome in zip(batch.rows.tolist(), outcomes, strict=True):
            if isinstance(outcome, PricingError):
                book.refuse([row], outcome, batch.cohort.has_own_links)
        if not warnings:
            return None
        batch = batch.keeping(np.flatnonzero([isinstance(outcome, tuple) for outcome in outcomes]))
    return replace(batch, warnings=warnings)
