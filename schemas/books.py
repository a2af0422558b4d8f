"""A book's request and its answer."""

from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import Field

import pricing
from pricing.answers.answer import Job
from pricing.common.errors import within
from pricing.jobs.book import BookExtra, BookJob, GroupBy
from schemas.answers import (
    Absent,
    Answer,
    BondAnswer,
    Fault,
    LoanAnswer,
    Part,
    RateSwapAnswer,
    Risk,
    SwapAnswer,
    optional,
)
from schemas.base import ANY_CASE, Schema
from schemas.book_rows import read_book
from schemas.curves import CURVE_SIZED
from schemas.firms import Name
from schemas.limits import at_most
from schemas.netting import Collateral, CvaAnswer, Party
from schemas.quantities import Share
from schemas.requests import Firms, MarketRequest
from schemas.results.risk_rows import BucketLabels
from schemas.scenarios import Scenario
from schemas.times import Context
from schemas.trades import Rows, read_trade


class Agreement(Schema):
    recovery: Share | None = Field(None, description="The share recovered of a claim on it. Default: the firm's own.")
    collateral: Collateral | None = Field(None, description="Left out, there is none.")

    def resolve(self) -> pricing.Agreement:
        collateral = within(("collateral",), self.collateral.resolve) if self.collateral else None
        return pricing.Agreement(self.recovery, collateral)


class SentBook(BookJob):
    """With its trades as they were sent, for a table that sets them beside their figures."""

    trades: Sequence[Any] = ()
    bucket_labels: BucketLabels


class BookRequest(MarketRequest):
    firms: Firms = Field(default_factory=dict, description="The firms, by any names you like. Rate swaps need none.")
    trades: Rows = Field(description="Contracts of any kind, each with an `id` and a `type`.")
    include: list[Annotated[BookExtra, ANY_CASE]] | None = Field(
        None,
        max_length=9,
        description="`schedule`, `counterparty` and `risk` add to each row, as on its own route. `cva` adds the CVA of "
        "each netting set: the swaps with one `counterparty`.",
    )
    scenarios: Annotated[list[Scenario], CURVE_SIZED] | None = Field(
        None, description="Moves in rates and spreads, and defaults. Each gives every trade a change in value."
    )
    agreements: Annotated[dict[Name, Agreement], at_most("max_firms")] | None = Field(
        None, description="By counterparty: its recovery and its collateral."
    )
    own: Party | None = Field(None, description="Ourselves, for `cva`. Left out, we cannot default and `dva` is 0.")
    group_by: list[Annotated[GroupBy, ANY_CASE]] | None = Field(
        None, max_length=9, description="Adds `groups`: totals for each counterparty, or for each reference."
    )

    def _job(self, market: pricing.Market, method: pricing.Method, context: Context) -> Job:
        book = read_book(self.trades, market, context)
        book.trade_at = lambda row: read_trade(self.trades[row], context)
        job = SentBook(
            book,
            method=method,
            include=self.include or (),
            scenarios=[within(("scenarios", at), one.resolve) for at, one in enumerate(self.scenarios or ())],
            agreements={
                name: within(("agreements", name), one.resolve) for name, one in (self.agreements or {}).items()
            },
            own=self.own.resolve() if self.own else None,
            group_by=self.group_by or (),
            most_bytes=context.limits.max_book_bytes,
        )
        job.trades = self.trades
        job.bucket_labels = BucketLabels(market)
        return job


class _Row(Part):
    id: str | int = Field(description="The trade's id; empty if it had none that could be read.")


class _PricedRow(_Row):
    scenarios: dict[str, float] | Absent = optional("By scenario: the change in value.")


class SwapRow(SwapAnswer, _PricedRow):
    """A priced CDS, loan CDS, basket or index."""


class BondRow(BondAnswer, _PricedRow):
    """A priced bond."""


class LoanRow(LoanAnswer, _PricedRow):
    """A priced loan."""


class RateSwapRow(RateSwapAnswer, _PricedRow):
    """A priced rate swap."""


class FailedRow(_Row):
    error: list[Fault] = Field(description="Why this trade was not priced.")


class Totals(Part):
    value: float = Field(
        description="The sum of values and bond prices, each for its side. A swap with no coupon counts as 0."
    )
    priced: int = Field(description="How many trades the totals cover.")
    left_out: int = Field(description="How many trades have an error, and are in no total.")
    cva: float | Absent = optional("With `cva`: the sum over the netting sets. It is not in `value`.")
    dva: float | Absent = optional("The same for DVA.")
    counterparty_adjustment: float | Absent = optional("With `counterparty`: the sum of the adjustments.")
    risk: Risk | Absent = optional("With `risk`: the sums. `contagion01` covers the book's own links.")
    scenarios: dict[str, float] | Absent = optional(
        "By scenario: the sum of the changes in value, and of the close-outs."
    )


class ClosedOut(Answer):
    scenarios: dict[str, float] | Absent = optional(
        "By scenario: the loss on closing out, if the counterparty defaults."
    )


class NettedWithCva(CvaAnswer, ClosedOut):
    """With `cva`: the answer of `/v1/cva` on the set."""


class FailedSet(Part):
    error: list[Fault] = Field(description="Why this netting set has no figures.")


class BookAnswer(Answer):
    results: list[SwapRow | BondRow | LoanRow | RateSwapRow | FailedRow] = Field(
        description="One for each trade, in order."
    )
    totals: Totals = Field(description="Sums over the trades that were priced.")
    groups: dict[str, dict[str, Totals]] | Absent = optional(
        "By each word of `group_by`, and then by name: the same sums. Trades with no such name are under `(none)`."
    )
    netting_sets: dict[str, NettedWithCva | ClosedOut | FailedSet] | Absent = optional(
        "By counterparty: all with `cva`, and otherwise those that default in a scenario."
    )
