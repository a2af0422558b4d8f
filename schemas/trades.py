"""The rows of a book. Each is read by itself, so that a bad one spoils only its own result."""

from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field, PlainValidator, ValidationError, ValidationInfo

import pricing
from schemas.base import ANY_CASE, Reader, Schema, details, invalid, shown, tagged
from schemas.contracts import Basket, Bond, Cds, Loan, LoanCds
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


class _Row(Schema):
    id: Annotated[str | int, Reader(_read_id, {"type": ["string", "integer"]})] = Field(
        description="Yours to choose. It comes back with the result."
    )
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


AnyTrade = CdsTrade | BondTrade | LoanTrade | LoanCdsTrade | BasketTrade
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


Row = Annotated[AnyTrade | BadTrade, PlainValidator(_read_row, json_schema_input_type=AnyTrade)]


def resolve_row(row: AnyTrade | BadTrade, context: Context) -> pricing.Trade:
    if isinstance(row, BadTrade):
        return pricing.Trade(*row)
    try:
        links = None if row.contagion is None else resolve_links(row.contagion)
        return pricing.Trade(row.id, row.resolve(context), links)
    except pricing.PricingError as error:
        return pricing.Trade(row.id, error.under())
