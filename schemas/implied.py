"""Targets, and the jumps that they imply."""

from typing import Annotated, Any, Literal

from pydantic import Field

import pricing
from pricing.answers.answer import Job
from pricing.common.errors import within
from pricing.contracts.swap import Swap
from pricing.implied.targets import Target
from pricing.inputs import quantities
from pricing.jobs.imply import ImplyJob
from schemas import answers, contracts
from schemas.base import ANY_CASE, Schema, one_of
from schemas.firms import Name
from schemas.limits import at_most
from schemas.links import AnyLink, Links
from schemas.quantities import Spread, number
from schemas.requests import MarketRequest
from schemas.times import Context, Time
from schemas.trades import KIND, Id

TARGET = "The kind of target."


class _Quoted(Schema):
    id: Id | None = Field(None, description="Unused, so that a row of a book can be sent as it is.")


class QuotedCds(contracts.Cds, _Quoted):
    type: Annotated[Literal["cds"], ANY_CASE] = Field(description=KIND)


class QuotedBasket(contracts.Basket, _Quoted):
    type: Annotated[Literal["basket"], ANY_CASE] = Field(description=KIND)


class QuotedIndex(contracts.Index, _Quoted):
    type: Annotated[Literal["index"], ANY_CASE] = Field(description=KIND)


class QuotedLoanCds(contracts.LoanCds, _Quoted):
    type: Annotated[Literal["loan_cds"], ANY_CASE] = Field(description=KIND)


QuotedSwap = QuotedCds | QuotedBasket | QuotedIndex | QuotedLoanCds


class _Target(Schema):
    weight: Annotated[float, number(quantities.WEIGHT)] = Field(1.0, description="Of its squared relative miss.")


class PriceTarget(_Target):
    """A swap's price. Give one of `swap_rate` and `upfront`."""

    type: Annotated[Literal["price"], ANY_CASE] = Field(description=TARGET)
    trade: Annotated[QuotedSwap, one_of(QuotedSwap, "type")] = Field(description="A swap, as a row of a book.")
    swap_rate: Spread | None = Field(None, description="The coupon per year at which it is worth nothing.")
    upfront: Annotated[float, number(quantities.UPFRONT)] | None = Field(
        None, description="Clean, per unit outstanding, at the trade's coupon; positive when the buyer pays."
    )

    def resolve(self, context: Context) -> Target:
        trade: Swap = within(("trade",), self.trade.resolve, context)
        return pricing.PriceTarget(trade=trade, swap_rate=self.swap_rate, upfront=self.upfront, weight=self.weight)


class CorrelationTarget(_Target):
    """The correlation of two firms' having defaulted by some time."""

    type: Annotated[Literal["default_correlation"], ANY_CASE] = Field(description=TARGET)
    firms: list[Name] = Field(min_length=2, max_length=2, description="Two firms, or a pool twice for two members.")
    at: Time = Field(description="The time.")
    value: Annotated[float, number(quantities.CORRELATION)] = Field(description="The correlation, such as 0.1.")

    def resolve(self, context: Context) -> Target:
        at = context.horizon(self.at, ("at",))
        return pricing.CorrelationTarget(firms=self.firms, at=at, value=self.value, weight=self.weight)


class SpreadAfterDefault(_Target):
    """A view: a firm's par spread if another defaulted now, with the fitted intensities kept."""

    type: Annotated[Literal["spread_after_default"], ANY_CASE] = Field(description=TARGET)
    firm: Name = Field(description="The firm whose spread it is.")
    defaulter: Name = Field(description="The firm that defaults.")
    maturity: Time = Field(description="Of the CDS: years, or a date or tenor for the standard contract.")
    value: Spread = Field(description="The par spread per year: 0.06 is 600 bp.")
    recovery: Annotated[float, number(quantities.QUOTED_RECOVERY)] | None = Field(
        None, description="That the spread assumes. Default: that of the firm's quotes."
    )

    def resolve(self, context: Context) -> Target:
        terms = self.model_dump(include={"firm", "defaulter", "value", "recovery", "weight"})
        return pricing.SpreadAfterDefault(maturity=context.maturity(self.maturity, rolls=True), **terms)


AnyTarget = PriceTarget | CorrelationTarget | SpreadAfterDefault


class ImplyRequest(MarketRequest):
    contagion: Links = Field(description='The links, in which any `jump` may be `{"solve": "name"}`.')
    targets: Annotated[list[Annotated[AnyTarget, one_of(AnyTarget, "type")]], at_most("max_curve_points")] = Field(
        description="What the jumps should bring about. Give at least as many as there are unknowns."
    )

    def _job(self, market: pricing.Market, method: pricing.Method, context: Context) -> Job:
        targets = [within(("targets", row), target.resolve, context) for row, target in enumerate(self.targets)]
        return ImplyJob(market, targets, method=method)


class Met(answers.Part):
    given: float = Field(description="The target's figure.")
    model: float = Field(description="The same with the solved jumps.")


class ImplyAnswer(answers.Answer):
    solved: dict[str, float] = Field(description="Each unknown's jump, per year. Of several answers, the smallest.")
    also_solved: list[dict[str, float]] = Field(description="Other jumps that meet the targets as well.")
    contagion: list[Annotated[Any, one_of(AnyLink, "model")]] = Field(
        description="The links with those jumps in them, ready to be sent in any request."
    )
    targets: list[Met] = Field(description="One for each target, in order.")
