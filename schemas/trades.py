"""The rows of a book. Each is read by itself, so that a bad one spoils only its own result."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, get_args

from pydantic import Field, PlainValidator, ValidationError

import pricing
from pricing.common.errors import within
from pricing.contracts.base import Contract
from pricing.inputs.readers import shown
from schemas.base import ANY_CASE, Reader, Schema, first_fault, invalid, one_of, tagged
from schemas.contracts import Basket, Bond, Cds, Floating, Index, Loan, LoanCds, RateSwap
from schemas.firms import Name
from schemas.limits import NO_LIMITS, at_most
from schemas.links import Links, resolve_links
from schemas.times import Context

KIND = "The kind of contract."
LONGEST_ID = 200  # characters; every row of the answer repeats it


def is_id(value: Any) -> bool:
    if isinstance(value, str):
        return len(value) <= LONGEST_ID
    return isinstance(value, int) and not isinstance(value, bool) and abs(value) < 2**63


def _read_id(value: Any) -> Any:
    if not is_id(value):
        raise invalid(f"give text of at most {LONGEST_ID} characters or a whole number, not {shown(value)}")
    return value


Id = Annotated[str | int, Reader(_read_id, {"type": ["string", "integer"]})]


class _Row(Schema):
    id: Id = Field(description="Yours to choose. It comes back with the result.")
    counterparty: Name | None = Field(None, description="Who it faces. Its own figures stay as they are.")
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


class RateSwapTrade(RateSwap, _Row):
    type: Annotated[Literal["rate_swap"], ANY_CASE] = Field(description=KIND)


AnyTrade = CdsTrade | BondTrade | LoanTrade | LoanCdsTrade | BasketTrade | IndexTrade | RateSwapTrade
KINDS = {get_args(kind.model_fields["type"].annotation)[0]: kind for kind in get_args(AnyTrade)}
_read_row = tagged(AnyTrade, "type")
CONTRACTS: dict[str, Callable[..., Contract]] = {
    "cds": pricing.Cds,
    "bond": pricing.Bond,
    "loan": pricing.Loan,
    "loan_cds": pricing.LoanCds,
    "basket": pricing.Basket,
    "index": pricing.Index,
    "rate_swap": pricing.RateSwap,
}


def field_paths(kind: str) -> dict[str, Any]:
    """A kind's fields and those nested in them, each with its default."""
    paths = {name: field.default for name, field in KINDS[kind].model_fields.items()}
    if "loan" in paths:
        of_loan = field_paths("loan").items()
        paths |= {f"loan.{path}": default for path, default in of_loan if path.split(".")[0] in Loan.model_fields}
    if "floating" in paths:
        paths |= {f"floating.{name}": None for name in Floating.model_fields}
    return paths


def _unread(rows: object) -> list[Any]:
    if not isinstance(rows, list):
        raise invalid(f"give a list of trades, not {shown(rows)}")
    return rows


# They are read once the market is known.
Rows = Annotated[list[Any], PlainValidator(_unread, json_schema_input_type=list[AnyTrade]), at_most("max_trades")]


def read_trade(data: object, context: Context) -> pricing.Trade:
    """A fault stays in the row, in place of its contract."""
    if not isinstance(data, dict):
        return pricing.Trade("", pricing.PricingError((), f"give an object with an id and a type, not {shown(data)}"))
    try:
        return resolve_row(_read_row(data, context.limits), context)
    except ValidationError as error:
        return pricing.Trade(given if is_id(given := data.get("id", "")) else "", first_fault(error))


def _contract(kind: str, terms: dict[str, Any]) -> Contract:
    if "floating" in terms:
        terms["floating"] = within(("floating",), pricing.Floating, **terms["floating"])
    if "loan" in terms:
        terms["loan"] = within(("loan",), _contract, "loan", dict(terms["loan"]))
    if "redemptions" in terms:
        terms["redemptions"] = [(point["at"], point["value"]) for point in terms["redemptions"]]
    return CONTRACTS[kind](**terms)


def undated_trade(data: Mapping[str, Any]) -> pricing.Trade:
    """A row of a file, for any market: its dates and tenors wait for a valuation date."""
    try:
        _read_row(data, NO_LIMITS)  # for its hints on fields that the kind lacks
        terms = {name: term for name, term in data.items() if name not in ("id", "type")}
        return pricing.Trade(data["id"], _contract(data["type"], terms))
    except ValidationError as error:
        return pricing.Trade(data["id"], first_fault(error))
    except pricing.PricingError as error:
        return pricing.Trade(data["id"], error.under())


def resolve_row(row: AnyTrade, context: Context) -> pricing.Trade:
    try:
        links = None if row.contagion is None else resolve_links(row.contagion)
        return pricing.Trade(row.id, row.resolve(context), links)
    except pricing.PricingError as error:
        return pricing.Trade(row.id, error.under())


SwapTrade = CdsTrade | BasketTrade | IndexTrade | RateSwapTrade
SwapRows = Annotated[list[Annotated[SwapTrade, one_of(SwapTrade, "type")]], at_most("max_trades")]
