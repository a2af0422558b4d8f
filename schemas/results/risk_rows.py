"""Risk as rows that a person can read: a figure, what it is on, and a tenor."""

from collections.abc import Iterator, Mapping
from datetime import timedelta
from typing import Any

from pricing import Market, QuotedFirm
from pricing.conventions.dates import DAYS_A_YEAR
from pricing.market.as_input import curve_as_input, quote_as_input

HEADER = "figure", "on", "tenor", "change"


class BucketLabels:
    """What each place in a list of `risk` stands for. Without a market, places are numbered from 1."""

    def __init__(self, market: Market | None) -> None:
        self._market = market

    def tenors(self, name: str, count: int) -> list[object]:
        if self._market and isinstance(firm := self._market.firms.get(name), QuotedFirm):
            return [quote_as_input(quote)["maturity"] for quote in firm.quotes]
        return list(range(1, count + 1))

    def points(self, count: int) -> list[object]:
        if not (self._market and (curve := self._market.rates.given_curve)):
            return list(range(1, count + 1))
        given: Any = curve_as_input(curve)
        if len(given.get("ois_rates", ())) == count:
            return [point["at"] for point in given["ois_rates"]]
        today = self._market.calendar.valuation_date
        return [today + timedelta(round(DAYS_A_YEAR * time)) if today else time for time in curve.points]

    def links(self, count: int) -> list[str]:
        if self._market and len(links := self._market.contagion) == count:
            return [f"{' and '.join(link.sources)} to {link.target}" for link in links]
        return [f"link {number}" for number in range(1, count + 1)]


def risk_rows(risk: Mapping[str, Any], labels: BucketLabels) -> Iterator[tuple[str, object, object, float]]:
    """Under `HEADER`. A firm's `cs01` has a row for all its quotes, whose tenor is `all`, and one for each."""
    for figure, changes in risk.items():
        if figure == "cs01":
            for name, own in changes.items():
                yield figure, name, "all", own["total"]
                tenors = labels.tenors(name, len(own["buckets"]))
                yield from ((figure, name, *pair) for pair in zip(tenors, own["buckets"], strict=True))
        elif figure == "ir01_buckets":
            yield from (("ir01", None, *pair) for pair in zip(labels.points(len(changes)), changes, strict=True))
        elif isinstance(changes, list | dict):
            pairs = (
                changes.items() if isinstance(changes, dict) else zip(labels.links(len(changes)), changes, strict=True)
            )
            yield from ((figure, on, None, change) for on, change in pairs)
        else:
            yield figure, None, "all" if figure == "ir01" else None, changes
