"""Joins trade groups with unlike terms into tapes."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import chain, repeat
from typing import Any

from pricing.book.tapes.curves import BondTape, SwapTape
from pricing.book.tapes.loans import LoanTape
from pricing.book.tapes.tape import Tape
from pricing.book.trade_groups import Book, TradeGroup
from pricing.common.monitor import checked_often
from pricing.contracts.bond import Bond
from pricing.contracts.loan import Loan
from pricing.contracts.rate_swap import RateSwap

TapeKind = type[Tape[Any]]
TAPES: dict[type, TapeKind] = {RateSwap: SwapTape, Bond: BondTape, Loan: LoanTape}


def _terms_by_row(kind: TapeKind, group: TradeGroup) -> Iterable[tuple[Any, ...]]:
    shared: Any = kind.terms_of(group.contract)
    if not group.terms:
        return repeat(shared, len(group.rows))
    columns = [group.terms.get(name) or repeat(term) for name, term in shared._asdict().items()]
    return map(shared._make, zip(*columns, strict=False))


def _joined(book: Book, kind: TapeKind, groups: Sequence[TradeGroup]) -> TradeGroup | None:
    """None if they are better off with claims of their own. Rows whose dates have a fault go to the book's errors."""
    terms = list(chain.from_iterable(_terms_by_row(kind, group) for group in checked_often(groups)))
    if len(set(terms)) < kind.fewest or not (tape := kind(book.market, groups[0].contract, terms)).is_worth_it():
        return None
    joined = TradeGroup(tape)
    for group in checked_often(groups):
        joined.extend(group.rows, group.parties, group.links, group.sizes)
    joined.sizes.update(tape.term_sizes())
    for place, fault in tape.faults.items():
        book.refuse([joined.rows[place]], fault.under("contract"), has_own_links=False)
    return joined.at([place for place in range(len(terms)) if place not in tape.faults]) if tape.faults else joined


def on_tapes(book: Book, groups: Sequence[TradeGroup]) -> Iterator[TradeGroup]:
    alike = defaultdict[tuple[TapeKind, Hashable], list[TradeGroup]](list)
    for group in checked_often(groups):
        if (kind := TAPES.get(type(group.contract))) and (key := kind.key(group.contract)):
            alike[kind, key].append(group)
        else:
            yield from book.with_own_claims([group])
    for (kind, _), members in alike.items():
        joined = _joined(book, kind, members)
        yield from [joined] if joined else book.with_own_claims(members)
