"""Adds up the rows of a book. Simulated rows add with their replicates, so the totals get standard errors too."""

from collections.abc import Collection
from typing import Any

from pricing.answer import Figures
from pricing.contracts.base import Contract
from pricing.jobs.extras import Extra


def value_of(contract: Contract, figures: Figures) -> Any:
    """A bond counts with its price and side. A swap without a coupon is struck at its swap rate, so it counts as 0."""
    return contract.sign * figures["price"] if "price" in figures else figures.get("value", 0.0)


class Totals:
    def __init__(self, include: Collection[Extra]) -> None:
        self.simulated = False
        self.figures: Figures = {"value": 0.0}
        if "counterparty" in include:
            self.figures["counterparty_adjustment"] = 0.0

    def add(self, figures: Figures, simulated: bool, on_the_books_links: bool) -> None:
        self.simulated |= simulated
        part = {name: figures[name] for name in ("counterparty_adjustment", "risk") if name in figures}
        if "risk" in part and not on_the_books_links:
            part["risk"] = part["risk"] | {"contagion01": []}
        _added(self.figures, {"value": figures["value"], **part})


def _added(total: Any, part: Any) -> Any:
    """`part` added to `total`, whose dictionaries change in place. The two never come to share a container."""
    if type(part) is dict:
        total = {} if total is None else total
        for key, value in part.items():
            total[key] = _added(total.get(key), value)
        return total
    if type(part) is list:
        return [one + other for one, other in zip(total, part, strict=True)] if total and part else [*(total or part)]
    return part if total is None else total + part
