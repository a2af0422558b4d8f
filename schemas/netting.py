"""A netting set, and what its counterparty's default costs."""

from typing import Annotated, Literal

from pydantic import Field

import pricing
from pricing.answers.answer import Job
from pricing.common.errors import within
from pricing.common.monitor import checked_often
from pricing.inputs.quantities import THRESHOLD
from pricing.inputs.readers import LEFT_OUT
from pricing.jobs.cva import CvaJob
from schemas import answers, hints
from schemas.answers import Absent, Part, optional
from schemas.base import ANY_CASE, Schema
from schemas.firms import Name
from schemas.quantities import Share, number
from schemas.requests import MarketRequest, Times, horizons
from schemas.times import Context, Time
from schemas.trades import SwapRows, resolve_row

Amount = Annotated[float, number(THRESHOLD)]


class Party(Schema):
    firm: Name = Field(description="One of `firms`. It may be a reference too.")
    recovery: Share = Field(description="The share that is recovered of a claim on it, such as 0.4.")

    def resolve(self) -> pricing.Counterparty:
        return pricing.Counterparty(self.firm, self.recovery)


class Collateral(Schema):
    """The terms of a credit support annex. Amounts are in currency units."""

    _elsewhere = hints.COLLATERAL

    threshold: Amount = Field(
        description="The counterparty posts what it owes beyond this. 0 is full collateral. Add any minimum transfer."
    )
    own_threshold: Amount | None = Field(None, description="We post what we owe beyond this. Default: `threshold`.")
    posted_by: Annotated[Literal["both", "counterparty", "own"], ANY_CASE] = Field(
        "both", description="Who posts at all."
    )
    initial_margin: Amount = Field(0.0, description="Each side that posts keeps this much apart too, for its creditor.")
    margin_period: Time | None = Field(
        None,
        description="From a default to the close-out, with no more collateral: years up to 1, or a tenor like `14D`.",
    )

    def resolve(self) -> pricing.Collateral:
        period = LEFT_OUT if self.margin_period is None else self.margin_period
        return pricing.Collateral(self.threshold, self.own_threshold, self.posted_by, self.initial_margin, period)


class CvaRequest(MarketRequest):
    counterparty: Party = Field(description="The other party to every trade.")
    own: Party | None = Field(None, description="Ourselves. Left out, we cannot default and `dva` is 0.")
    trades: SwapRows = Field(
        description="One netting set. Each row has its `coupon` and our `side`, and no `contagion`. It may name the "
        "two parties as its `counterparty`, `seller` or `buyer`. A bad row fails the request."
    )
    collateral: Collateral | None = Field(None, description="Left out, there is none.")
    times: Times | None = Field(None, description="For the exposure profile. Default: quarterly to the last maturity.")
    include: list[Annotated[Literal["risk"], ANY_CASE]] | None = Field(
        None, max_length=9, description="`risk` adds the usual sensitivities, as changes in `dva` − `cva`."
    )

    def _job(self, market: pricing.Market, method: pricing.Method, context: Context) -> Job:
        return CvaJob(
            market,
            [resolve_row(row, context) for row in checked_often(self.trades)],
            self.counterparty.resolve(),
            own=self.own.resolve() if self.own else None,
            collateral=within(("collateral",), self.collateral.resolve) if self.collateral else None,
            times=None if self.times is None else horizons(self.times, context),
            include=self.include or (),
            method=method,
        )


class NettedTrade(Part):
    id: str | int = Field(description="The trade's id.")
    riskless_value: float = Field(description="Its value to us if neither party could default on it.")
    cva: float | Absent = optional("Without collateral: its share of the CVA, which is negative for a hedge.")


class UndiscountedExposure(Part):
    """The exposure as it will then be, which is what credit limits use."""

    expected: list[float] = Field(description="Its mean, given that both parties are alive.")
    potential: list[float] = Field(description="Its 95th percentile.")


class ExposureProfile(Part):
    """What we would be owed beyond collateral at each time, discounted to today."""

    times: list[float] = Field(description="Years from today.")
    expected: list[float] = Field(description="Its mean, given that both parties are alive (EE).")
    potential: list[float] = Field(description="Its 95th percentile (PFE).")
    at_default: list[float] = Field(
        description="Its mean just after the counterparty defaults first. The gap to `expected` is wrong-way risk."
    )
    negative: list[float] = Field(description="The mirror of `expected`: what we would owe beyond collateral (ENE).")
    undiscounted: UndiscountedExposure = Field(description="The first two again, not discounted.")


class CvaAnswer(answers.Answer):
    riskless_value: float = Field(description="The sum of the trades' values if neither party could default on them.")
    cva: float = Field(description="Today's value of what we lose if the counterparty defaults first.")
    dva: float = Field(description="Today's value of what it loses if we default first.")
    value: float = Field(description="riskless_value − cva + dva.")
    trades: list[NettedTrade] = Field(description="One for each trade, in order.")
    exposure: ExposureProfile = Field(description="The profile over time.")
    risk: answers.Risk | Absent = optional("With `risk`: changes in `dva` − `cva`.")
