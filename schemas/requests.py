"""The body of each route, and the job that it stands for."""

from typing import Annotated

from pydantic import Field

import pricing
from pricing.answers.answer import Job
from pricing.common.errors import within
from pricing.common.monitor import checked_often
from pricing.conventions.calendar import Calendar
from pricing.engines.method import AUTO, EngineName
from pricing.inputs.quantities import PATHS, SEED
from pricing.jobs.calibrate import CalibrateJob
from pricing.jobs.price import PriceJob
from pricing.jobs.survival import SurvivalJob
from pricing.jobs.term_structure import RatesJob
from pricing.valuation.extras import Extra
from schemas.base import ANY_CASE, Schema
from schemas.contracts import Basket, Bond, Cds, Index, Loan, LoanCds, RateSwap
from schemas.curves import CURVE_SIZED
from schemas.firms import Firm, Name, Spreads
from schemas.fixings import Fixings
from schemas.limits import Limits, at_most
from schemas.links import Links, resolve_links
from schemas.quantities import whole_number
from schemas.rates import Rates
from schemas.times import Context, Currency, Date, Time

Firms = Annotated[dict[Name, Firm], at_most("max_firms")]
Times = Annotated[list[Time], CURVE_SIZED]
UNUSED_FIRMS = "Unused here, but allowed, so one market serves all routes."
TIMES = "When to report, from today on: years, dates or tenors. Answers keep this order."


class Method(Schema):
    engine: Annotated[EngineName, ANY_CASE] = Field(
        AUTO.engine,
        description="`auto` is exact wherever an exact engine takes the market, and simulates otherwise. "
        "`fast` is the same, but approximates tranches on many names instead of simulating them.",
    )
    paths: Annotated[int, whole_number(PATHS)] = Field(
        AUTO.paths, description="Paths to simulate. Four times as many halve the standard errors."
    )
    seed: Annotated[int, whole_number(SEED)] = Field(
        AUTO.seed, description="Seed of the simulation. The same seed gives the same answer."
    )


class JobRequest(Schema):
    def job(self, limits: Limits) -> Job:
        raise NotImplementedError


class MarketRequest(JobRequest):
    valuation_date: Date | None = Field(
        None, description="Today, as YYYY-MM-DD or any spelling with one reading. Needed for any date or tenor."
    )
    currency: Currency | None = Field(
        None, description="Picks the holidays and the conventions of swaps: USD, EUR, GBP, JPY, CHF or AUD."
    )
    rates: Rates = Field(description="The model of the short rate.")
    firms: Firms = Field(description="The firms, by any names you like.")
    contagion: Links | None = Field(None, description="What each default does to other firms. Default: no links.")
    groups: Annotated[dict[Name, Annotated[list[Name], at_most("max_firms")]], CURVE_SIZED] | None = Field(
        None, description="Named lists of firms. One stands for its firms in `references`, in a link and in a scenario."
    )
    spreads: Spreads | None = Field(None, description="How spreads move. Default: only through rates and defaults.")
    fixings: Fixings | None = Field(
        None, description="The overnight rate on past business days, for swaps, floaters and loans that are under way."
    )
    method: Method | None = Field(None, description="Which engine to use, and how to simulate.")

    def context(self, limits: Limits) -> Context:
        return Context(Calendar(self.valuation_date, self.currency), limits)

    def market(self, context: Context) -> pricing.Market:
        return pricing.Market(
            within(("rates",), self.rates.resolve, context),
            {
                name: within(("firms", name), firm.resolve, context)
                for name, firm in checked_often(self.firms.items(), 20)
            },
            resolve_links(self.contagion or ()),
            self.valuation_date,
            self.currency,
            self.spreads.resolve() if self.spreads else None,
            self.groups,
            self.fixings,
        )

    def job(self, limits: Limits) -> Job:
        context = self.context(limits)
        return self._job(self.market(context), pricing.Method(**dict(self.method)) if self.method else AUTO, context)

    def _job(self, market: pricing.Market, method: pricing.Method, context: Context) -> Job:
        raise NotImplementedError


class _ContractRequest(MarketRequest):
    include: list[Annotated[Extra, ANY_CASE]] | None = Field(
        None,
        max_length=9,
        description="More to report: each period (`schedule`), what the seller's and buyer's default takes from "
        "the trade (`counterparty`), and sensitivities (`risk`).",
    )
    contract: Cds | Bond | Loan | LoanCds | Basket | Index | RateSwap

    def _job(self, market: pricing.Market, method: pricing.Method, context: Context) -> Job:
        contract = within(("contract",), self.contract.resolve, context)
        return PriceJob(market, contract, method=method, include=self.include or ())


class CdsRequest(_ContractRequest):
    contract: Cds = Field(description="The swap to price.")


class BondRequest(_ContractRequest):
    contract: Bond = Field(description="The bond to price.")


class LoanRequest(_ContractRequest):
    contract: Loan = Field(description="The loan to price.")


class LoanCdsRequest(_ContractRequest):
    contract: LoanCds = Field(description="The loan CDS to price.")


class BasketRequest(_ContractRequest):
    contract: Basket = Field(description="The basket to price.")


class IndexRequest(_ContractRequest):
    contract: Index = Field(description="The index or tranche to price.")


class RateSwapRequest(_ContractRequest):
    firms: Firms = Field(default_factory=dict, description=UNUSED_FIRMS)
    contract: RateSwap = Field(description="The swap to price.")


def horizons(times: list[Time], context: Context) -> list[float]:
    return [context.horizon(time, ("times", position)) for position, time in enumerate(times)]


class SurvivalRequest(MarketRequest):
    times: Times = Field(min_length=1, description=TIMES)
    joint: Annotated[list[Annotated[dict[Name, Time], at_most("max_firms")]], CURVE_SIZED] | None = Field(
        None, description='`[{"A": 1, "B": 4}]` asks for the probability that A outlives 1 and B outlives 4.'
    )
    correlations: bool = Field(True, description="Whether to report the default correlation of every pair of firms.")

    def _job(self, market: pricing.Market, method: pricing.Method, context: Context) -> Job:
        joint = [
            {name: context.horizon(time, ("joint", position, name)) for name, time in until.items()}
            for position, until in enumerate(checked_often(self.joint or (), 1))
        ]
        times = horizons(self.times, context)
        return SurvivalJob(market, times, joint=joint, correlations=self.correlations, method=method)


class RatesRequest(MarketRequest):
    firms: Firms = Field(default_factory=dict, description=UNUSED_FIRMS)
    times: Times = Field(min_length=1, description=TIMES)

    def _job(self, market: pricing.Market, method: pricing.Method, context: Context) -> Job:
        return RatesJob(market.rates, horizons(self.times, context), method=method)


class CalibrateRequest(MarketRequest):
    """The market alone. A fit is exact wherever it can be; elsewhere `method` gives its paths and seed."""

    def _job(self, market: pricing.Market, method: pricing.Method, context: Context) -> Job:
        return CalibrateJob(market, method=method)
