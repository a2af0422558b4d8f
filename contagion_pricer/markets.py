"""Markets to and from the JSON that the service and the command take."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from pricing import DefaultedFirm, Firm, Market, PricingError, QuotedFirm
from pricing.market.as_input import firm_as_input, market_as_input
from schemas.base import first_fault
from schemas.json_body import parse
from schemas.limits import NO_LIMITS
from schemas.requests import Firms, MarketRequest

# What a saved request, or the command's market, may hold beside the market itself.
OTHER_FIELDS = frozenset(
    [
        "agreements",
        "collateral",
        "contract",
        "correlations",
        "counterparty",
        "group_by",
        "include",
        "joint",
        "own",
        "quotes",
        "references",
        "scenarios",
        "targets",
        "times",
        "trades",
        "weights",
    ]
)


class _Market(MarketRequest):
    firms: Firms = {}  # noqa: RUF012 - Pydantic copies it


def load_market(source: Mapping[str, Any] | str | os.PathLike[str], firms: Mapping[str, Any] | None = None) -> Market:
    """A market as the service takes it: `load_market("market.json", firms=read_quotes("quotes.csv"))`.

    Args:
        source: A JSON file's path, or the same as a dict. Of a whole request, only the market is taken.
        firms: More firms, which replace any of the same name. Each is a `Firm`, a `QuotedFirm` or a dict.
    """
    given = dict(source) if isinstance(source, Mapping) else parse(Path(source).read_bytes(), "")
    if not isinstance(given, dict) or not isinstance(own := given.get("firms") or {}, Mapping):
        raise PricingError((), "give an object with rates and firms, as in a request")
    fields = {name: part for name, part in given.items() if name not in OTHER_FIELDS}
    fields["firms"] = {
        name: firm_as_input(firm) if isinstance(firm, Firm | QuotedFirm | DefaultedFirm) else firm
        for name, firm in {**own, **(firms or {})}.items()
    }
    try:
        request = _Market.model_validate(fields, context=NO_LIMITS)
    except ValidationError as error:
        raise first_fault(error) from None
    return request.market(request.context(NO_LIMITS))


def dump_market(market: Market, path: str | os.PathLike[str] | None = None) -> dict[str, Any]:
    """The market as the service takes it, which `load_market` reads back: `dump_market(market, "market.json")`.

    Args:
        market: Any market.
        path: Where to write it as JSON too.
    """
    fields = market_as_input(market)
    if path is not None:
        Path(path).write_text(json.dumps(fields, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
    return fields
