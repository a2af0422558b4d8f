"""Fits the networks of a batch, and finds each row's warnings or its fault."""

from dataclasses import replace

import numpy as np

from pricing.book.batch import Batch
from pricing.book.lots import Book
from pricing.book.sites import Site
from pricing.credit.network import Network
from pricing.errors import Notice, PricingError
from pricing.guards import NO_EFFECT, links_matter
from pricing.jobs.valuer import Position, Valuer, prepayment_field
from pricing.monitor import checkpoint

Outcome = tuple[Notice, ...] | PricingError


def _check(valuer: Valuer, position: Position, site: Site, horizon: float) -> Outcome:
    market, simulated = position.market, position.engine.simulates
    try:
        _, notices = valuer.check(market, site.network, horizon, simulated, prepayment_field(site.parties))
    except PricingError as error:
        return error.under()
    is_idle = market.contagion and not links_matter(site.network, position.holding)
    return (*notices, NO_EFFECT) if is_idle else tuple(notices)


def checked_batch(book: Book, batch: Batch, valuer: Valuer) -> Batch | None:
    """With its warnings, and without the rows that have gone to the book's errors. None if none is left."""
    checkpoint()
    horizons, site_of = batch.contract.horizons(batch.sizes), batch.site_of.tolist()
    if isinstance(horizons, float):
        by_site = [_check(valuer, batch.position, site, horizons) for site in batch.sites]
        return _without_faults(book, batch, [by_site[site] for site in site_of])
    cases = list(zip(site_of, horizons.tolist(), strict=True))
    by_case = {case: _check(valuer, batch.position, batch.sites[case[0]], case[1]) for case in dict.fromkeys(cases)}
    return _without_faults(book, batch, [by_case[case] for case in cases])


def without_networks(book: Book, batch: Batch, faults: dict[Network, PricingError]) -> Batch | None:
    """The same for rows on networks that have failed."""
    if not faults:
        return batch
    pairs = zip(batch.site_of.tolist(), batch.warnings, strict=True)
    return _without_faults(book, batch, [faults.get(batch.sites[site].network, warnings) for site, warnings in pairs])


def _without_faults(book: Book, batch: Batch, outcomes: list[Outcome]) -> Batch | None:
    warnings = [outcome for outcome in outcomes if isinstance(outcome, tuple)]
    if len(warnings) < len(outcomes):
        for row, outcome in zip(batch.rows.tolist(), outcomes, strict=True):
            if isinstance(outcome, PricingError):
                book.refuse([row], outcome, batch.cohort.has_own_links)
        if not warnings:
            return None
        batch = batch.keeping(np.flatnonzero([isinstance(outcome, tuple) for outcome in outcomes]))
    return replace(batch, warnings=warnings)
