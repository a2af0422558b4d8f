"""Splits a book into parts that a server takes, and joins their answers into the one that it would give whole."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import closing
from typing import Any, cast

from app.output import CommandError
from app.remote.gateway import Gateway, TooLargeError
from pricing import Answer
from pricing.answers.accuracy import APPROXIMATE, EXACT, SAMPLED
from pricing.answers.answer import Figures
from pricing.book.netting_sets import sets_left_out
from pricing.book.tables import Table
from pricing.book.totals import Totals, add_into, trades_left_out
from pricing.common.errors import Notice
from pricing.common.monitor import checkpoint, report_progress
from schemas.books import BookRequest
from schemas.limits import NO_LIMITS
from schemas.results.risk_rows import BucketLabels

MOST_TRADES_A_PART = 5000  # so that a part that fails is cheap to send again
PARTS_A_JOB = 2  # so that a slow part does not leave the other replicas idle
ENGINES = [accuracy.label for accuracy in (EXACT, APPROXIMATE, SAMPLED)]
Unit = list[int]  # rows that must stay together: a netting set, or one trade
Part = list[Unit]


def _rows(part: Part) -> list[int]:
    return sorted(row for unit in part for row in unit)


def _renumbered(result: dict[str, Any], rows: Sequence[int]) -> dict[str, Any]:
    """With any error placed in the whole book."""
    for fault in result.get("error", ()):
        if fault["loc"][:1] == ["trades"] and fault["loc"][1:]:
            fault["loc"][1] = rows[fault["loc"][1]]
    return result


class RemoteBook:
    def __init__(self, request: dict[str, Any], gateway: Gateway, warnings: Sequence[Notice]) -> None:
        """All but the trades is checked here first, so that a fault in it is told once."""
        self.trades: Sequence[Any] = request["trades"]
        self._request = request
        self._gateway = gateway
        self._warnings = warnings
        terms = BookRequest.model_validate(request | {"trades": []}, context=NO_LIMITS)
        market = terms.market(terms.context(NO_LIMITS))
        self.bucket_labels = BucketLabels(market)
        if not market.currency and len({trade["currency"] for trade in self.trades if "currency" in trade}) > 1:
            raise CommandError("the trades are in several currencies, which cannot be added; give the market its own")
        self._facing = {trade.get("counterparty") for trade in self.trades}
        failing = market.firms_in(name for scenario in terms.scenarios or () for name in scenario.defaults or ())
        self._netted = self._facing if "cva" in (terms.include or ()) else set(failing)
        self._of_rows = Totals((), (), {})  # for their warnings
        self._sums: Figures = {}
        self._errors: Figures = {}
        self._sets: dict[str, Any] = {}
        self._engine = EXACT.label

    def __len__(self) -> int:
        return len(self.trades)

    def _parts(self) -> Iterator[Part]:
        units = defaultdict[object, Unit](list)
        for row, trade in enumerate(self.trades):
            name = trade.get("counterparty")
            units[name if name and name in self._netted and trade["type"] not in ("bond", "loan") else row].append(row)
        most = min(MOST_TRADES_A_PART, len(self) / (PARTS_A_JOB * self._gateway.jobs))
        part: Part = []
        size = 0
        for unit in units.values():
            if part and size + len(unit) > most:
                yield part
                part, size = [], 0
            part.append(unit)
            size += len(unit)
        yield part

    def _send(self, part: Part) -> Any:
        trades = [self.trades[row] for row in _rows(part)]
        elsewhere = self._facing - {trade.get("counterparty") for trade in trades}
        agreements = {
            name: one for name, one in (self._request.get("agreements") or {}).items() if name not in elsewhere
        }
        return self._gateway.answer(self._request | {"trades": trades, "agreements": agreements})

    def _answers(self) -> Iterator[tuple[list[int], Any]]:
        """In the order in which they come. A part that is over one of the server's limits is halved."""
        waiting = deque(self._parts())
        under_way: dict[Future[Any], Part] = {}
        with ThreadPoolExecutor(self._gateway.jobs) as pool, closing(self._gateway):
            while waiting or under_way:
                while waiting and len(under_way) < self._gateway.jobs:
                    part = waiting.popleft()
                    under_way[pool.submit(self._send, part)] = part
                checkpoint()
                for done in wait(under_way, 0.2, FIRST_COMPLETED).done:
                    part = under_way.pop(done)
                    try:
                        yield _rows(part), done.result()
                    except TooLargeError as error:
                        if len(part) == 1:
                            what = "netting set" if len(part[0]) > 1 else "trade"
                            first = self.trades[part[0][0]]["id"]
                            raise CommandError(f"the {what} of {first!r} cannot be split further: {error}") from None
                        waiting.extendleft((part[len(part) // 2 :], part[: len(part) // 2]))

    def write(self, take: Callable[[Table], None]) -> Answer:
        """As `BookJob.write`."""
        priced = 0
        report_progress("Pricing", 0, len(self))
        for rows, answer in self._answers():
            for row, result in zip(rows, answer["results"], strict=True):
                if result.get("warnings"):
                    self._of_rows.count_warnings([Notice(**notice) for notice in result["warnings"]], 1)
                take(Table([row], _renumbered(result, rows)))
            add_into(self._sums, {name: answer[name] for name in ("totals", "groups") if name in answer})
            # Parts share their random numbers, so their errors are added whole, which bounds that of the sum.
            add_into(self._errors, answer.get("standard_errors", {}))
            self._sets |= {name: _renumbered(one, rows) for name, one in answer.get("netting_sets", {}).items()}
            self._engine = max(self._engine, answer["engine"], key=ENGINES.index)
            report_progress("Pricing", priced := priced + len(rows), len(self))
        return self._summary()

    def _summary(self) -> Answer:
        figures = cast("dict[str, Any]", self._sums)
        for by, groups in figures.get("groups", {}).items():
            figures["groups"][by] = dict(sorted(groups.items()))
        order = {name: None for trade in self.trades if (name := trade.get("counterparty")) in self._sets}
        sets = {name: self._sets[name] for name in order}
        if sets or "cva" in figures["totals"]:
            figures["netting_sets"] = sets
        warnings = [
            *self._warnings,
            *trades_left_out(figures["totals"]["left_out"], len(self)),
            *self._of_rows.warnings,
        ]
        warnings += sets_left_out(sum("error" in one for one in sets.values()), len(sets))
        for notice in [Notice(**notice) for one in sets.values() for notice in one.get("warnings", ())]:
            warnings += [] if notice.code in dict(warnings) else [notice]
        return Answer(figures, self._engine, warnings, self._errors or None)
