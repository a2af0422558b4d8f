"""The rows of a book. Each is read by itself, so that a bad one spoils only its own result."""

from collections.abc import Hashable
from typing import Annotated, Any, Literal, NamedTuple, cast

from pydantic import Field, PlainValidator, ValidationError, ValidationInfo

import pricing
from pricing.inputs import LONGEST_NAME, shown
from pricing.monitor import checkpoint
from pricing.quantities import MONEY
from schemas.base import ANY_CASE, Reader, Schema, details, invalid, one_of, tagged
from schemas.contracts import Basket, Bond, Cds, Index, Loan, LoanCds
from schemas.limits import at_most
from schemas.links import Links, resolve_links
from schemas.times import Context

KIND = "The kind of contract."
LONGEST_ID = 200


def _is_id(value: Any) -> bool:
    return (type(value) is str and len(value) <= LONGEST_ID) or (type(value) is int and abs(value) < 2**63)


def _read_id(value: Any) -> Any:
    if not _is_id(value):
        raise invalid(f"give text of at most {LONGEST_ID} characters or a whole number, not {shown(value)}")
    return value


Id = Annotated[str | int, Reader(_read_id, {"type": ["string", "integer"]})]


class _Row(Schema):
    id: Id = Field(description="Yours to choose. It comes back with the result.")
    contagion: Links | None = Field(None, description="Links for this trade alone, in place of the book's.")


class CdsTrade(Cds, _Row):
    type: Annotated[Literal["cds"], ANY_CASE] = Field(description=KIND)


class BondTrade(Bond, _Row):
    type: Annotated[Literal["bond"], ANY_CASE] = Field(description=KIND)


class LoanTrade(Loan, _Row):
    type: Annotated[Literal["loan"], ANY_CASE] = Field(description=KIND)


class LoanCdsTrade(LoanCds, _Row):
    type: Annotated[Literal["loan_cds"], ANY_CASE] = Field(description=KIND)


class BasketTrade(Basket, _Row):
    type: Annotated[Literal["basket"], ANY_CASE] = Field(description=KIND)


class IndexTrade(Index, _Row):
    type: Annotated[Literal["index"], ANY_CASE] = Field(description=KIND)


AnyTrade = CdsTrade | BondTrade | LoanTrade | LoanCdsTrade | BasketTrade | IndexTrade
_read_trade = tagged(AnyTrade, "type")


class BadTrade(NamedTuple):
    id: str | int
    error: pricing.PricingError


def _read_row(data: Any, info: ValidationInfo) -> Any:
    if type(data) is not dict:
        return BadTrade("", pricing.PricingError((), f"give an object with an id and a type, not {shown(data)}"))
    try:
        return _read_trade(data, info)
    except ValidationError as error:
        fault = details(error)[0]
        given = data.get("id")
        return BadTrade(data["id"] if _is_id(given) else "", pricing.PricingError(tuple(fault["loc"]), fault["msg"]))


class Sibling(NamedTuple):
    """A CDS that differs from an earlier row only in these fields, as most standard trades do."""

    id: str | int
    reference: str
    notional: float
    like: int  # that row's position


Row = AnyTrade | BadTrade | Sibling


def _read_rows(rows: Any, info: ValidationInfo) -> list[Row]:
    """Shared terms are read once. Anything at all unusual takes the full path, which names the fault."""
    if type(rows) is not list:
        raise invalid(f"give a list of trades, not {shown(rows)}")
    read: list[Row] = []
    first_with: dict[Hashable, int] = {}
    for data in rows:
        checkpoint()
        try:
            terms = data.copy()
            own = _read_id(terms.pop("id")), terms.pop("reference"), MONEY(terms.pop("notional"))
            # With the types, as true equals 1.
            key: Hashable = (*terms.items(), *map(type, terms.values()))
            like = first_with.get(key)
        except (AttributeError, KeyError, TypeError, ValueError):
            key = like = None
        if like is not None and type(own[1]) is str and 0 < len(own[1]) <= LONGEST_NAME:
            read.append(Sibling(*own, like))
            continue
        read.append(row := _read_row(data, info))
        if key is not None and type(row) is CdsTrade:
            first_with[key] = len(read) - 1
    return read


Rows = Annotated[list[Row], PlainValidator(_read_rows, json_schema_input_type=list[AnyTrade]), at_most("max_trades")]


def resolve_rows(rows: list[Row], context: Context) -> list[pricing.Trade]:
    trades: list[pricing.Trade] = []
    for row in rows:
        checkpoint()
        try:
            trades.append(_resolve(row, rows, trades, context))
        except pricing.PricingError as error:
            trades.append(pricing.Trade(row.id, error.under()))
    return trades


def _resolve(row: Row, rows: list[Row], earlier: list[pricing.Trade], context: Context) -> pricing.Trade:
    if isinstance(row, Sibling):
        _, contract, links = earlier[row.like]
        if type(contract) is pricing.Cds:
            return pricing.Trade(row.id, contract.on(row.reference, row.notional), links)
        # The earlier row failed, perhaps only because of its own reference.
        own = {"id": row.id, "reference": row.reference, "notional": row.notional}
        row = cast(CdsTrade, rows[row.like]).model_copy(update=own)
    return resolve_row(row, context)


def resolve_row(row: AnyTrade | BadTrade, context: Context) -> pricing.Trade:
    """A fault stays in the row, in place of its contract."""
    if isinstance(row, BadTrade):
        return pricing.Trade(*row)
    try:
        links = None if row.contagion is None else resolve_links(row.contagion)
        return pricing.Trade(row.id, row.resolve(context), links)
    except pricing.PricingError as error:
        return pricing.Trade(row.id, error.under())


SwapTrade = CdsTrade | BasketTrade | IndexTrade
SwapRows = Annotated[list[Annotated[SwapTrade, one_of(SwapTrade, "type")]], at_most("max_trades")]
