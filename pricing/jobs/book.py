"""Prices many contracts on one market. Alike claims are valued once, and the rest as arrays."""

import math
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import replace
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from pricing.answer import Answer, Figures, Job, answer_from, as_dicts
from pricing.contracts.base import Contract
from pricing.credit.links import Link
from pricing.errors import Notice, PricingError
from pricing.inputs import Instance, each, read_at
from pricing.jobs.extras import Extra, Extras, position_work, read_include, trade_work
from pricing.jobs.price import checked, finish, review
from pricing.jobs.totals import Totals, value_of
from pricing.jobs.valuer import Position, Valued, Valuer, amounts
from pricing.market import Market, read_market
from pricing.method import AUTO, Method
from pricing.monitor import checkpoint

WORK_A_TRADE = 2e-5
Rows = dict[int, Figures]
Warnings = dict[Position, list[Notice]]


class Trade(NamedTuple):
    """A row of a book. Its own `contagion`, if given, replaces the market's.

    A caller that could not build the contract passes the error instead, which keeps the row in its place.
    """

    id: str | int
    contract: Contract | PricingError
    contagion: Sequence[Link] | None = None


read_trades = each(Instance((Trade,), "a Trade(id, contract)"))


class BookJob(Job):
    """`price_book`, in two steps: `work()` says how long `run()` will take."""

    def __init__(
        self, market: Market, trades: Iterable[Trade], *, method: Method = AUTO, include: Collection[Extra] = ()
    ) -> None:
        self._market, self._trades, self._include = (
            read_at(("market",), read_market, market),
            read_at(("trades",), read_trades, trades),
            read_include(include),
        )
        self._valuer = Valuer(method)
        self._valued: dict[Position, Valued] = {}
        self._markets: dict[Hashable, Market] = {}
        self._positions: dict[Hashable, Position] = {}
        self._open: dict[int, tuple[Contract, Position]] = {}
        self._errors: dict[int, PricingError] = {}
        self._unopened = enumerate(self._trades)
        self._work = WORK_A_TRADE * len(self._trades)

    def work(self, limit: float = math.inf) -> float:
        for row, trade in self._unopened:
            checkpoint()
            try:
                self._open[row] = opened = self._open_trade(trade)
                if self._include:
                    self._work += trade_work(opened[1], self._include)
            except PricingError as error:
                self._errors[row] = error.under()
            if self._work > limit:
                break
        return self._work

    def _open_trade(self, trade: Trade) -> tuple[Contract, Position]:
        contract, market = trade.contract, self._market
        if isinstance(contract, PricingError):
            raise contract.under("contract")
        if trade.contagion is not None:
            if (links := tuple(trade.contagion)) not in self._markets:
                self._markets[links] = replace(market, contagion=links)
                self._work += 5e-7 * len(market.firms)
            market = self._markets[links]
        contract = checked(market, contract)
        parties, claims = contract.parties(), contract.claims()
        position = self._positions.get(key := (id(market), parties, claims.key))
        if position is None:
            position = self._valuer.open(market, parties, claims)
            self._work += position_work(self._valuer, position, self._include)
            self._positions[key] = position
        return contract, position

    def _answer(self) -> Answer:
        self.work()  # opens the trades
        warnings = self._review(self._valuer.value_all(list(self._positions.values())))
        trades = [(contract, self._valued[position]) for contract, position in self._open.values()]
        self._extras = Extras(self._valuer, self._include, trades if self._include else ())
        totals, results = Totals(self._include), Rows()
        for rows, columns in self._figures():
            plain = len(rows) > 1 and not self._include and _all_finite(columns)
            plain = plain and not any(
                self._open[row][1].reports_errors or self._open[row][0].notices(self._market) for row in rows
            )
            results.update((self._plain_rows if plain else self._finished_rows)(rows, columns, warnings, totals))
        return self._summary(results, totals)

    def _plain_rows(self, rows: list[int], columns: Figures, warnings: Warnings, totals: Totals) -> Rows:
        """Straight from the columns, as nothing is left to add or to check row by row."""
        totals.add(
            {"value": float(np.sum(value_of(self._open[rows[0]][0], columns)))},
            simulated=False,
            on_the_books_links=True,
        )
        positions = [self._open[row][1] for row in rows]
        notices = {position: as_dicts(warnings[position]) for position in set(positions)}
        whole = {"id": [self._trades[row].id for row in rows], **columns, "engine": "exact"}
        whole["warnings"] = [notices[position] for position in positions]
        return dict(zip(rows, _rows(whole, len(rows)), strict=True))

    def _finished_rows(self, rows: list[int], columns: Figures, warnings: Warnings, totals: Totals) -> Rows:
        finished = {}
        for row, figures in zip(rows, _rows(columns, len(rows)) if len(rows) > 1 else [columns], strict=True):
            checkpoint()
            trade, (contract, position) = self._trades[row], self._open[row]
            try:
                figures |= self._extras.figures(contract, self._valued[position]) if self._include else {}
                finished[row] = {"id": trade.id, **finish(contract, figures, position, warnings[position]).to_dict()}
            except PricingError as error:
                self._errors[row] = error.under()
            else:
                totals.add(
                    {**figures, "value": value_of(contract, figures)},
                    position.engine.simulates,
                    trade.contagion is None,
                )
        return finished

    def _summary(self, results: Rows, totals: Totals) -> Answer:
        count, failed = len(self._trades), len(self._errors)
        message = f"{failed} of {count} trades could not be priced, and the totals leave them out."
        notices = [Notice("trades_left_out", message)] if failed else []
        figures = {"totals": totals.figures | {"priced": count - failed, "left_out": failed}}
        summary = answer_from(
            figures, totals.simulated, notices, ("trades",), any(one.reports_errors for one in self._valued)
        )
        in_order = [results.get(row) or self._failed(row) for row in range(count)]
        return replace(summary, figures={"results": in_order, **summary.figures})

    def _review(self, outcomes: dict[Position, Valued | PricingError]) -> Warnings:
        """Each position's warnings. Trades on one that has failed move to the errors."""
        warnings: Warnings = {}
        for row, (contract, position) in list(self._open.items()):
            if position not in warnings and isinstance(valued := outcomes[position], Valued):
                try:
                    warnings[position], self._valued[position] = review(contract, valued), valued
                except PricingError as error:
                    outcomes[position] = error.under()
            if isinstance(fault := outcomes[position], PricingError):
                self._errors[row] = fault
                del self._open[row]
        return warnings

    def _figures(self) -> Iterable[tuple[list[int], Figures]]:
        """Groups of alike rows, and their figures: arrays with an entry a row, unless the row is alone."""
        groups: dict[Hashable, list[int]] = defaultdict(list)
        for row, (contract, position) in self._open.items():
            # A simulated trade's axis is taken by its replicates, so it goes alone.
            groups[row if position.engine.simulates else (position.holding.claims.key, contract.alike())].append(row)
        for rows in groups.values():
            checkpoint()
            contracts, positions = zip(*[self._open[row] for row in rows], strict=True)
            legs = amounts(
                np.array([self._valued[one].legs for one in positions]).T
                if len(rows) > 1
                else self._valued[positions[0]].legs
            )
            yield rows, contracts[0].figures(contracts, legs, self._market.rates)

    def _failed(self, row: int) -> Figures:
        error, trade = self._errors[row], self._trades[row]
        location = error.location
        if location[:1] == ("contract",):
            location = ("trades", row, *location[1:])
        elif location[:1] == ("contagion",) and trade.contagion is not None:
            location = ("trades", row, *location)
        return {"id": trade.id, "error": [{"loc": list(location), "msg": error.message, "type": error.code}]}


def _rows(columns: Any, count: int) -> list[Any]:
    if isinstance(columns, dict):
        cells = zip(*[_rows(column, count) for column in columns.values()], strict=True)
        return list(map(dict, map(zip, repeat(tuple(columns)), cells)))
    if isinstance(columns, np.ndarray):
        return list(columns.tolist())
    return columns if isinstance(columns, list) else [columns] * count


def _all_finite(columns: Any) -> bool:
    if isinstance(columns, dict):
        return all(map(_all_finite, columns.values()))
    return not isinstance(columns, np.ndarray) or bool(np.isfinite(columns).all())


def price_book(
    market: Market, trades: Iterable[Trade], *, method: Method = AUTO, include: Collection[Extra] = ()
) -> Answer:
    """`results` has each trade's answer or error, in order, and `totals` adds up those that were priced."""
    return BookJob(market, trades, method=method, include=include).run()
