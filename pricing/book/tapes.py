"""Joins trade groups with unlike terms into *tapes*: groups whose trades are weighted sums of the same claims."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import cast

from pricing.book.trade_groups import TradeGroup
from pricing.common.monitor import checked_often
from pricing.contracts.base import Contract
from pricing.contracts.curve_tapes import curve_tape, curve_tape_key
from pricing.contracts.loan import Loan
from pricing.contracts.loan_tape import LoanTape, tape_key, tape_sizes
from pricing.market.market import Market

# Groups; fewer are quicker with claims of their own.
FEWEST_LOANS, FEWEST_ON_CURVES = 12, 40


def _joined(contract: Contract, groups: Sequence[TradeGroup], terms: Sequence[Mapping[str, float]]) -> TradeGroup:
    """`terms` are the sizes that say, for each group, how it differs."""
    tape = TradeGroup(contract)
    for group, own_terms in zip(checked_often(groups), terms, strict=True):
        sizes = {name: [size] * len(group.rows) for name, size in own_terms.items()}
        tape.extend(group.rows, group.parties, group.links, group.sizes | sizes)
    return tape


def _loan_tape(groups: list[TradeGroup]) -> list[TradeGroup]:
    if len(groups) < FEWEST_LOANS:
        return groups
    loans = cast("list[Loan]", [group.contract for group in groups])
    return [_joined(LoanTape.like(loans[0]), groups, list(map(tape_sizes, checked_often(loans))))]


def _curve_tape(market: Market, groups: list[TradeGroup]) -> list[TradeGroup]:
    tape = curve_tape(market, [group.contract for group in groups]) if len(groups) >= FEWEST_ON_CURVES else None
    return [_joined(tape, groups, [{"number": number} for number in range(len(groups))])] if tape else groups


def on_tapes(market: Market, groups: Sequence[TradeGroup]) -> list[TradeGroup]:
    """A tape has no schedule."""
    kept = []
    loans = defaultdict[Hashable, list[TradeGroup]](list)
    on_curves = defaultdict[Hashable, list[TradeGroup]](list)
    for group in checked_often(groups):
        contract = group.contract
        if isinstance(contract, Loan) and (key := tape_key(contract)):
            loans[key].append(group)
        elif key := curve_tape_key(contract):
            on_curves[key].append(group)
        else:
            kept.append(group)
    kept += [tape for alike in loans.values() for tape in _loan_tape(alike)]
    return kept + [tape for alike in on_curves.values() for tape in _curve_tape(market, alike)]
