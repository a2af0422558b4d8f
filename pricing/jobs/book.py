"""Prices many contracts on one market. Alike claims are valued once, and the rest as arrays."""

import math
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pricing.answer import Answer, Figures, Job, answer_from
from pricing.contracts.base import Contract
from pricing.credit.links import Link
from pricing.errors import Notice, PricingError
from pricing.jobs.extras import Extra, Extras
from pricing.market import Market
from pricing.method import AUTO, Method
from pricing.jobs.price import check_parties, finish, review
from pricing.jobs.valuer import Position, Valuer

WORK_A_TRADE = 2e-5


class Trade(NamedTuple):
    """A row of a book. Its own `contagion`, if given, replaces the market's.

    A caller that could not build the contract passes the error instead, which keeps the row in its place.
    """

    id: str | int
    contract: Contract | PricingError
    contagion: Sequence[Link] | None = None


class BookJob(Job):
    """`price_book`, in two steps: `work()` says how long `run()` will take."""

    def __init__(
        self, market: Market, trades: Iterable[Trade], *, method: Method = AUTO, include: Collection[Extra] = ()
    ) -> None:
        self._market, self._trades, self._include = market, list(trades), include
        self._valuer = Valuer(method)
        self._extras = Extras(self._valuer, include)
        self._markets: dict[Hashable, Market] = {}
        self._positions: dict[Hashable, Position] = {}
        self._open: dict[int, tuple[Contract, Position]] = {}
        self._errors: dict[int, PricingError] = {}
        self._opened = 0
        self._work = WORK_A_TRADE * len(self._trades)

    def work(self, limit: float = math.inf) -> float:
        while self._opened < len(self._trades) and self._work <= limit:
            try:
                self._open[self._opened] = opened = self._open_trade(self._trades[self._opened])
                if self._include:
                    self._work += self._extras.trade_work(opened[1])
            except PricingError as error:
                self._errors[self._opened] = error.under()
            self._opened += 1
        return self._work

    def _open_trade(self, trade: Trade) -> tuple[Contract, Position]:
        contract, market = trade.contract, self._market
        if isinstance(contract, PricingError):
            raise contract.under("contract")
        if trade.contagion is not None:
            if (links := tuple(trade.contagion)) not in self._markets:
                self._markets[links] = replace(market, contagion=links)
                self._work += 2e-7 * len(market.firms)
            market = self._markets[links]
        parties, claims = contract.parties(), contract.claims()
        position = self._positions.get(key := (id(market), parties, claims.key))
        if position is None:
            check_parties(market, contract)
            position = self._valuer.open(market, parties, claims)
            self._work += self._extras.position_work(position)
            self._positions[key] = position
        return contract, position

    def _answer(self) -> Answer:
        self.work()  # opens the trades
        self._valuer.value(list(self._positions.values()))
        warnings = self._review()
        if self._include:
            self._extras.value(list(self._open.values()))
        totals, answers = _Totals(self._include), {}
        for row, figures in self._figures():
            contract, position = self._open[row]
            try:
                if self._include:
                    figures |= self._extras.figures(contract, position)
                answers[row] = finish(figures, position, warnings[position])
            except PricingError as error:
                self._errors[row] = error
            else:
                totals.add(figures, position.simulated, self._trades[row].contagion is None)

        results = [
            {"id": trade.id, **answers[row].to_dict()} if row in answers else self._failed(row)
            for row, trade in enumerate(self._trades)
        ]
        counts = {"priced": len(answers), "left_out": len(self._errors)}
        notices = []
        if self._errors:
            message = (
                f"{len(self._errors)} of {len(results)} trades could not be priced, and the totals leave them out."
            )
            notices.append(Notice("trades_left_out", message))
        summary = answer_from({"totals": totals.figures | counts}, totals.simulated, notices, ("trades",))
        return replace(summary, figures={"results": results, **summary.figures})

    def _review(self) -> dict[Position, list[Notice]]:
        """Each position's warnings. Trades on one that has failed move to the errors."""
        warnings: dict[Position, list[Notice]] = {}
        for row, (contract, position) in list(self._open.items()):
            if position not in warnings and position.error is None:
                try:
                    warnings[position] = review(contract, position)
                except PricingError as error:
                    position.error = error
            if position.error:
                self._errors[row] = position.error
                del self._open[row]
        return warnings

    def _figures(self) -> Iterable[tuple[int, Figures]]:
        groups: dict[Hashable, list[int]] = defaultdict(list)
        for row, (contract, position) in self._open.items():
            # A simulated trade's axis is taken by its replicates, so it goes alone.
            groups[row if position.simulated else (position.problem.claims.key, contract.alike())].append(row)
        for rows in groups.values():
            contracts, positions = zip(*[self._open[row] for row in rows], strict=True)
            if len(rows) == 1:
                legs = positions[0].legs if positions[0].simulated else positions[0].legs.tolist()
                yield rows[0], contracts[0].figures(contracts, list(legs), self._market.rates)
            else:
                legs = np.array([position.legs for position in positions]).T
                columns = contracts[0].figures(contracts, list(legs), self._market.rates)
                yield from zip(rows, _rows(columns, len(rows)), strict=True)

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
        return [dict(zip(columns, row, strict=True)) for row in cells]
    return columns.tolist() if isinstance(columns, np.ndarray) else [columns] * count


class _Totals:
    """A bond counts with its price. A swap without a coupon is struck at its swap rate, so it counts as 0."""

    def __init__(self, include: Collection[Extra]) -> None:
        self.simulated = False
        self.figures: Figures = {"value": 0.0}
        if "counterparty" in include:
            self.figures["counterparty_adjustment"] = 0.0

    def add(self, figures: Figures, simulated: bool, on_the_books_links: bool) -> None:
        self.simulated |= simulated
        totals = self.figures
        totals["value"] = totals["value"] + figures.get("value", figures.get("price", 0.0))
        if "counterparty_adjustment" in figures:
            totals["counterparty_adjustment"] = totals["counterparty_adjustment"] + figures["counterparty_adjustment"]
        if risk := figures.get("risk"):
            totals["risk"] = _added(totals.get("risk"), risk if on_the_books_links else risk | {"contagion01": []})


def _added(total: Any, part: Any) -> Any:
    """`part` added to `total`, which may be changed in place. Neither comes to share a container with the other."""
    if isinstance(part, dict):
        total = total or {}
        for key, value in part.items():
            total[key] = _added(total.get(key), value)
        return total
    if isinstance(part, list):
        return [one + other for one, other in zip(total, part, strict=True)] if total and part else [*(total or part)]
    return part if total is None else total + part


def price_book(
    market: Market, trades: Iterable[Trade], *, method: Method = AUTO, include: Collection[Extra] = ()
) -> Answer:
    """`results` has each trade's answer or error, in order, and `totals` adds up those that were priced."""
    return BookJob(market, trades, method=method, include=include).run()
