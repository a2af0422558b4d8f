"""The rows of one lot whose networks are in one cohort. Engines value them in one call."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from pricing.book.lots import Book, Lot
from pricing.book.sites import Cohort, Site, Sites
from pricing.common.arrays import Array
from pricing.common.errors import Notice, PricingError
from pricing.contracts.base import Contract
from pricing.engines.problem import Holding
from pricing.valuation.extras import Subject
from pricing.valuation.valuer import Position, Valuer


@dataclass(frozen=True)
class Batch:
    """Arrays have an entry for each row."""

    contract: Contract
    position: Position  # on one of the sites
    sites: Sequence[Site]
    site_of: Array
    rows: Array  # in the book
    sizes: dict[str, Array]
    warnings: Sequence[tuple[Notice, ...]] = ()  # once the rows have been checked

    @property
    def subject(self) -> Subject:
        return Subject(self.contract, self.position, tuple([site.network for site in self.sites]))

    @property
    def cohort(self) -> Cohort:
        return self.sites[0].cohort

    def keeping(self, places: Array) -> "Batch":
        """Some of its rows, and only the sites and claims that they need."""
        used, site_of = np.unique(self.site_of[places], return_inverse=True)
        sizes = {name: column[places] for name, column in self.sizes.items()}
        contract, holding = self.contract.serving(sizes), self.position.holding
        problem = self.position.problem._replace(holdings=(Holding(holding.roles, contract.claims()),))
        return Batch(
            contract,
            replace(self.position, problem=problem),
            [self.sites[site] for site in used.tolist()],
            site_of,
            self.rows[places],
            sizes,
            [self.warnings[place] for place in places.tolist()] if self.warnings else (),
        )

    def by_site(self) -> list["Batch"]:
        order = np.argsort(self.site_of, kind="stable")
        return list(map(self.keeping, np.split(order, np.flatnonzero(np.diff(self.site_of[order])) + 1)))


def open_lot(book: Book, lot: Lot, sites: Sites, valuer: Valuer) -> Iterator[Batch]:
    """Rows that cannot be opened go to the book's errors."""
    cohorts: dict[Cohort, list[tuple[Site, list[int]]]] = defaultdict(list)
    for key, own in lot.places_by_site():
        if isinstance(site := sites.find(key), PricingError):
            book.refuse([lot.rows[place] for place in own], site, has_own_links=key[1] is not None)
        else:
            cohorts[site.cohort].append((site, own))
    rows, sizes = np.array(lot.rows), {name: np.array(column, dtype=float) for name, column in lot.sizes.items()}
    pending = list(cohorts.values())
    while pending:
        members = pending.pop()
        chosen, (parties, network, cohort) = np.array([*chain(*[own for _, own in members])]), members[0][0]
        own_sizes = {name: column[chosen] for name, column in sizes.items()}
        contract = lot.contract.serving(own_sizes)
        try:
            position = valuer.position(cohort.market, parties, network, Holding(cohort.roles, contract.claims()))
        except PricingError as error:
            book.refuse(rows[chosen].tolist(), error, cohort.has_own_links)
            continue
        if position.engine.simulates and len(members) > 1:  # each network has random numbers of its own
            pending += [[member] for member in members]
            continue
        site_of = np.repeat(np.arange(len(members)), [len(own) for _, own in members])
        yield Batch(contract, position, [site for site, _ in members], site_of, rows[chosen], own_sizes)
