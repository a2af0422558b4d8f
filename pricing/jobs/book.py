"""Prices a book: opens its trade groups into batches, and then fits, values and reports them part by part.

Rows share what they can: a tape's claims, and fits as far as the longest trade. A row that this does not suit is *set
aside*, and goes to the back of the queue with claims and a fit of its own.
"""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Literal, cast, get_args

import numpy as np

from pricing.answers.accuracy import EXACT
from pricing.answers.answer import Answer, Figure, Figures, Job, answer_from
from pricing.book.batch import BookBatch, open_batches
from pricing.book.checks import Checks, Outcome
from pricing.book.netting_sets import NettingSets, NettingTerms, fault_of
from pricing.book.network_groups import TradeNetworks, too_large
from pricing.book.report import Report
from pricing.book.sizing import Sizing
from pricing.book.tables import Table
from pricing.book.tapes.joining import on_tapes
from pricing.book.totals import Totals, trades_left_out
from pricing.book.trade_groups import Book, Trade, read_trades, taken
from pricing.common.errors import Notice, PricingError, within
from pricing.common.monitor import checked_often, report_progress, tracked
from pricing.conventions.dates import years
from pricing.engines.batches import Legs
from pricing.engines.method import AUTO, Method
from pricing.engines.variations import Request, value_requests
from pricing.market.link_checks import NO_EFFECT
from pricing.market.market import Market
from pricing.netting.agreement import Agreement, Counterparty
from pricing.valuation.extras import Extra, ExtraLegs, Extras, read_words
from pricing.valuation.scenarios import Scenario, read_scenarios
from pricing.valuation.valuer import Valuer

LEGS_AT_ONCE = 4_000_000  # 32 MB; more batches wait for the next run
BookExtra = Literal[Extra, "cva"]
GroupBy = Literal["counterparty", "reference"]


class BookJob(Job):
    """`price_book`, in steps: `work()` says how long it will take; and then `run()` or `write()` does it.

    A book whose answer and claims would take over `most_bytes` is refused.
    """

    def __init__(
        self,
        book: Book,
        *,
        method: Method = AUTO,
        include: Collection[BookExtra] = (),
        scenarios: Sequence[Scenario] = (),
        agreements: Mapping[str, Agreement] | None = None,
        own: Counterparty | None = None,
        group_by: Collection[GroupBy] = (),
        most_bytes: float = math.inf,
    ) -> None:
        include = read_words("include", include, get_args(BookExtra))
        netting_terms = NettingTerms.read(book, "cva" in include, agreements, own)
        labels = {"counterparty": book.counterparties, "reference": book.references}
        labels = {by: labels[by] for by in read_words("group_by", group_by, get_args(GroupBy))}
        stresses = read_scenarios(scenarios, book.market)
        self._book = book
        self._valuer = Valuer(method, bumps_links="risk" in include)
        self._most_bytes = most_bytes
        self._extras = Extras(self._valuer, cast("list[Extra]", [one for one in include if one != "cva"]), stresses)
        self._totals = Totals(include, [stress.scenario.name for stress in stresses], labels)
        self._trade_networks = TradeNetworks(book.market, self._valuer, most_bytes)
        refits = sum(stress.scenario.moves_quotes for stress in stresses)
        self._sizing = Sizing(self._valuer, self._extras, refits, with_points=False)
        curve = book.market.rates.given_curve
        has_buckets = "risk" in include and curve and curve.points
        self._with_points = Sizing(self._valuer, self._extras, refits, with_points=True) if has_buckets else None
        self._trade_groups = book.trade_groups()
        groups = self._trade_groups
        self._unopened = deque(book.with_own_claims(groups) if "schedule" in include else on_tapes(book, groups))
        self._aside: set[int] = set()
        # Quotes are fitted as far as the longest trade needs, so that all trades on a firm share its fit.
        on_firms = [group for group in self._unopened if group.contract.parties()]
        longest = max(on_firms, key=lambda group: years(group.contract.term), default=None)
        self._horizon = longest.horizon if longest else 0.0
        self._netting_sets = NettingSets(book, netting_terms, stresses, self._valuer, self._horizon)
        self._wants_cva = netting_terms.wants_cva
        book.trade_at = None  # which may hold the whole request
        self._parts: dict[int, list[BookBatch]] = defaultdict(list)
        self.warnings: list[Notice] = []  # a caller may add its own, such as those on the file that it read
        self._opened = self._done = 0
        self._accuracy = EXACT
        self._has_errors = False

    def __len__(self) -> int:
        return len(self._book.ids)

    @property
    def columns(self) -> int:
        """About how many a flat table of the results has, once `work()` has opened the book."""
        return (self._with_points or self._sizing).columns

    def work(self, limit: float = math.inf) -> float:
        self._open(limit, shares_fits=True)
        networks = self._trade_networks
        others = networks.work + self._netting_sets.work(limit)
        if whole := self._with_points:  # risk gives up the curve's buckets, rather than be refused for their sake
            if whole.work + others <= limit and whole.nbytes + networks.nbytes <= self._most_bytes:
                return whole.work + others
            self._valuer.bumps_points = False
            self._with_points = None
        return self._sizing.work + others

    def _open(self, limit: float, shares_fits: bool) -> None:
        while self._sizing.work + self._trade_networks.work <= limit and (self._unopened or self._requeue()):
            group = self._unopened.popleft()
            self._horizon = max(self._horizon, group.horizon)
            horizon = self._horizon if shares_fits else group.horizon
            for batch in open_batches(self._book, group, self._trade_networks, self._valuer, horizon):
                if batch.tape and not batch.tape.takes(batch.position.accuracy):
                    self._aside.update(batch.rows.tolist())
                    continue
                self._parts[batch.network_group.part].append(batch)
                for sizing in filter(None, (self._sizing, self._with_points)):
                    sizing.add(batch)
                self._opened += len(batch.rows)
                if (held := self._sizing.nbytes + self._trade_networks.nbytes) > self._most_bytes:
                    raise too_large(self._most_bytes, self._opened * self._most_bytes / held)

    def _requeue(self) -> bool:
        """Whether any rows had been set aside."""
        for group in checked_often(self._trade_groups if self._aside else ()):
            if places := [place for place, row in enumerate(group.rows) if row in self._aside]:
                self._unopened.extend(self._book.with_own_claims([group.at(places)]))
        self._aside.clear()
        return bool(self._unopened)

    def write(self, take: Callable[[Table], None]) -> Answer:
        """Hands every row over once, in no order, and returns the rest of the answer."""
        with np.errstate(all="ignore"):  # overflow is found in the figures, where it can be named
            self.work()
            while self._parts:
                for table in self._price(self._parts.pop(next(iter(self._parts)))):
                    take(table)
                self._valuer.forget()
                if not self._parts:
                    self._open(math.inf, shares_fits=False)
            netting_sets = self._netting_sets.answers(self._totals)
        for row, error in self._book.errors.items():
            take(Table([row], {"id": self._book.ids[row], "error": [fault_of(error)]}))
        return self._summary(netting_sets)

    def _fail(self, batch: BookBatch, rows: Iterable[int], fault: PricingError) -> None:
        """A quote that cannot be fitted, say, must not stop the trades that end before it."""
        if batch.is_shared:
            self._aside.update(rows)
        else:
            self._book.refuse(rows, fault, batch.network_group.has_own_links)

    def _sound(self, batch: BookBatch, outcomes: Sequence[Outcome]) -> list[BookBatch]:
        """The rows that have no fault, if there are any, with their warnings."""
        warnings = [outcome for outcome in outcomes if isinstance(outcome, tuple)]
        if len(warnings) < len(outcomes):
            for row, outcome in zip(batch.rows.tolist(), outcomes, strict=True):
                if isinstance(outcome, PricingError):
                    self._fail(batch, [row], outcome)
            if not warnings:
                return []
            batch = batch.keeping(np.flatnonzero([isinstance(outcome, tuple) for outcome in outcomes]))
        return [replace(batch, warnings=warnings)]

    def _prepared(self, opened: list[BookBatch]) -> list[BookBatch]:
        """Fitted, checked, bumped and stressed."""
        networks = {member.network: None for batch in opened for member in batch.members}
        self._valuer.fitter.fit_lone_firms(self._book.market.rates, list(networks))
        checks = Checks(self._valuer)
        batches = [one for batch in tracked("Fitting", opened) for one in self._sound(batch, checks.outcomes(batch))]
        if not (self._extras and (faults := self._extras.prepare([batch.terms for batch in batches]))):
            return batches
        sound = []
        for batch in batches:
            members = taken(batch.members, batch.member_of.tolist())
            outcomes = [faults.get(one.network, own) for one, own in zip(members, batch.warnings, strict=True)]
            sound += self._sound(batch, outcomes)
        return sound

    def _price(self, opened: list[BookBatch]) -> Iterator[Table]:
        pending = []
        legs = 0
        for batch in self._prepared(opened):
            pending.append(batch)
            runs = self._extras.variations(batch.position).runs * (256 if batch.position.accuracy.is_sampled else 1)
            legs += len(batch.members) * batch.position.holding.claims.legs * runs
            if legs > LEGS_AT_ONCE:
                yield from self._value(pending)
                pending = []
                legs = 0
        yield from self._value(pending)

    def _value(self, batches: list[BookBatch]) -> Iterator[Table]:
        terms = [batch.terms for batch in batches]
        fitter = self._valuer.fitter
        rates = self._book.market.rates
        requests = [
            Request(
                position.engine, rates, tuple([fitter.fit(rates, one).network for one in networks]), position.holding
            )
            for _, position, networks in terms
        ]
        for batch, legs, extra_legs in zip(batches, value_requests(requests), self._extras.value(terms), strict=True):
            if isinstance(legs, Legs) and not isinstance(extra_legs, PricingError):
                yield from self._report(batch, legs, extra_legs)
            elif len(batch.members) > 1:  # the fault may be one network's alone
                yield from self._value(batch.by_member())
            else:
                self._fail(
                    batch, batch.rows.tolist(), next(one for one in (legs, extra_legs) if isinstance(one, PricingError))
                )

    def _report(self, batch: BookBatch, legs: Legs, extra_legs: ExtraLegs) -> Iterator[Table]:
        self._accuracy = max(self._accuracy, batch.position.accuracy)
        self._has_errors |= batch.position.reports_errors
        report = Report(self._book, self._totals, self._extras, batch, legs, extra_legs)
        is_readable = report.are_readable()
        self._aside.update(batch.rows[~is_readable].tolist())
        for table in report.tables(np.flatnonzero(is_readable)):
            report_progress("Pricing", self._done, len(self))
            self._done += len(table.rows)
            yield table

    def _summary(self, netting_sets: Figures) -> Answer:
        failed = self._book.errors
        sets = self._netting_sets
        warnings = [*self.warnings, *trades_left_out(len(failed), len(self)), *self._totals.warnings]
        if self._wants_cva and netting_sets:  # a link that moves no row may still move a CVA, so only the sets can say
            warnings = [notice for notice in warnings if notice.code != NO_EFFECT.code]
        warnings += [notice for notice in sets.warnings if notice.code not in dict(warnings)]
        accuracy = max(self._accuracy, sets.accuracy)
        summary = answer_from(
            self._totals.summary(len(self), failed), accuracy, warnings, ("trades",), self._has_errors
        )
        if netting_sets or self._wants_cva:
            summary.figures["netting_sets"] = netting_sets  # each has its own standard errors
        return summary

    def _answer(self) -> Answer:
        results: dict[int, Figure] = {}
        summary = self.write(lambda table: results.update(zip(table.rows, table.as_rows(), strict=True)))
        return replace(summary, figures={"results": [results[row] for row in range(len(self))], **summary.figures})


def price_book(
    market: Market,
    trades: Iterable[Trade],
    *,
    method: Method = AUTO,
    include: Collection[BookExtra] = (),
    scenarios: Sequence[Scenario] = (),
    agreements: Mapping[str, Agreement] | None = None,
    own: Counterparty | None = None,
    group_by: Collection[GroupBy] = (),
) -> Answer:
    """Many trades on one market: `price_book(market, [Trade("T-1", swap), Trade("T-2", bond)])["totals"]`.

    `results` has each trade's answer or error, in order, and `totals` adds up those that were priced.

    Args:
        market: The rates, the firms and their links.
        trades: The rows. Swaps whose contracts have the same `counterparty` are a netting set.
        method: The engine, and the paths and seed of a simulation.
        include: "schedule", "counterparty" and "risk" add to each row. "cva" adds `netting_sets`.
        scenarios: Each gives every row a change in value, and closes out the sets whose counterparty defaults.
        agreements: By counterparty: its recovery and collateral. Left out, it has its own recovery and posts none.
        own: Ourselves, for DVA. Left out, we cannot default.
        group_by: "counterparty" and "reference" each add totals by that name to `groups`.
    """
    given = within(("trades",), read_trades, trades)
    book = Book.of(market, given)
    answer = BookJob(
        book, method=method, include=include, scenarios=scenarios, agreements=agreements, own=own, group_by=group_by
    ).run()
    return replace(answer, contracts=[trade.contract for trade in given])
