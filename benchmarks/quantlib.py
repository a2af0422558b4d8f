"""QuantLib's side of the benchmarks, which the tests also use as a reference."""

from collections.abc import Mapping, Sequence
from datetime import date

import QuantLib as ql  # noqa: N813

CALENDAR, DAY_COUNT = ql.WeekendsOnly(), ql.Actual365Fixed()
PERIOD_DAYS, LAST_PERIOD_DAYS = ql.Actual360(), ql.Actual360(True)
QUARTER = ql.Period(ql.Quarterly)


class Desk:
    """A valuation date and a flat discount curve, both set up once."""

    def __init__(self, today: date, rate: float) -> None:
        self.today = ql.Date.from_date(today)
        ql.Settings.instance().evaluationDate = self.today
        self.discount = ql.YieldTermStructureHandle(ql.FlatForward(self.today, rate, DAY_COUNT))

    def flat_engine(self, hazard: float, recovery: float) -> ql.PricingEngine:
        curve = ql.FlatHazardRate(self.today, ql.QuoteHandle(ql.SimpleQuote(hazard)), DAY_COUNT)
        return ql.IsdaCdsEngine(ql.DefaultProbabilityTermStructureHandle(curve), recovery, self.discount)

    def stepped_engine(self, hazards: Mapping[date, float], recovery: float) -> ql.PricingEngine:
        """Each hazard holds until its date."""
        dates, values = [self.today, *map(ql.Date.from_date, hazards)], list(hazards.values())
        curve = ql.HazardRateCurve(dates, values[:1] + values, DAY_COUNT)
        curve.enableExtrapolation()
        return ql.IsdaCdsEngine(ql.DefaultProbabilityTermStructureHandle(curve), recovery, self.discount)

    def fitted_engine(self, spreads: Mapping[int, float], recovery: float) -> ql.PricingEngine:
        return ql.IsdaCdsEngine(self.fitted_curve(spreads, recovery), recovery, self.discount)

    def fitted_curve(self, spreads: Mapping[int, float], recovery: float) -> ql.DefaultProbabilityTermStructureHandle:
        """Bootstraps par spreads, keyed by tenor in months."""
        conventions = 0, CALENDAR, ql.Quarterly, ql.Following, ql.DateGeneration.CDS2015, PERIOD_DAYS, recovery
        model = self.discount, True, True, ql.Date(), LAST_PERIOD_DAYS, True, ql.CreditDefaultSwap.ISDA
        helpers: Sequence[ql.SpreadCdsHelper] = [
            ql.SpreadCdsHelper(spread, ql.Period(months, ql.Months), *conventions, *model)
            for months, spread in spreads.items()
        ]
        curve = ql.PiecewiseFlatHazardRate(self.today, helpers, DAY_COUNT)
        curve.enableExtrapolation()
        return ql.DefaultProbabilityTermStructureHandle(curve)

    def swap(self, maturity: date, coupon: float, notional: float) -> ql.CreditDefaultSwap:
        """Standard protection, bought today."""
        rule = ql.DateGeneration.CDS2015
        end = ql.Date(maturity.day, maturity.month, maturity.year)
        schedule = ql.Schedule(self.today, end, QUARTER, CALENDAR, ql.Following, ql.Unadjusted, rule, False)
        terms = ql.Following, PERIOD_DAYS, True, True, self.today, ql.FaceValueClaim(), LAST_PERIOD_DAYS, True
        return ql.CreditDefaultSwap(ql.Protection.Buyer, notional, coupon, schedule, *terms, self.today)

    def value(self, engine: ql.PricingEngine, maturity: date, coupon: float, notional: float) -> float:
        swap = self.swap(maturity, coupon, notional)
        swap.setPricingEngine(engine)
        return swap.NPV()


# By currency: the overnight index, its days to spot, and its payment lag.
OVERNIGHT = {
    "USD": (ql.Sofr, 2, 2),
    "EUR": (ql.Estr, 2, 1),
    "GBP": (ql.Sonia, 0, 0),
    "JPY": (ql.Tonar, 2, 2),
    "CHF": (ql.Saron, 2, 2),
    "AUD": (ql.Aonia, 1, 2),
}


class OvernightDesk:
    """A currency's overnight index, with its own calendar and day count, on log-linear discount factors."""

    def __init__(self, today: date, factors: Mapping[date, float], currency: str = "USD") -> None:
        self.today = ql.Date.from_date(today)
        ql.Settings.instance().evaluationDate = self.today
        self.curve = ql.DiscountCurve([self.today, *map(ql.Date.from_date, factors)], [1, *factors.values()], DAY_COUNT)
        self.curve.enableExtrapolation()
        self._handle = ql.YieldTermStructureHandle(self.curve)
        make, self.spot_lag, self.payment_lag = OVERNIGHT[currency]
        self.index = make(self._handle)
        self.index.clearFixings()
        self.calendar = self.index.fixingCalendar()
        self._day_count = self.index.dayCounter()
        self._engine = ql.DiscountingSwapEngine(self._handle)

    def fix(self, rates: Mapping[date, float]) -> None:
        self.index.addFixings(list(map(ql.Date.from_date, rates)), list(rates.values()))

    def schedule(self, start: date, end: date, frequency: int = ql.Annual, month_ends: bool = False) -> ql.Schedule:
        rules = self.calendar, ql.ModifiedFollowing, ql.ModifiedFollowing, ql.DateGeneration.Backward, month_ends
        return ql.Schedule(ql.Date.from_date(start), ql.Date.from_date(end), ql.Period(frequency), *rules)

    def swap(
        self,
        schedule: ql.Schedule,
        rate: float,
        notional: float,
        margin: float = 0.0,
        lag: int | None = None,
        day_count: ql.DayCounter | None = None,
        is_telescopic: bool = False,
    ) -> ql.Swap:
        """A payer. Telescopic value dates are QuantLib's quick way, for periods that have not begun."""
        fixed = ql.Swap.Payer, notional, schedule, rate, day_count or self._day_count
        lag = self.payment_lag if lag is None else lag
        swap = ql.OvernightIndexedSwap(*fixed, self.index, margin, lag, ql.Following, self.calendar, is_telescopic)
        swap.setPricingEngine(self._engine)
        return swap

    def floater(self, end: date, margin: float, frequency: int) -> float:
        """The price of 100 that is issued today. Its index has every day, so periods may start on any."""
        rules = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False
        schedule = ql.Schedule(self.today, ql.Date.from_date(end), ql.Period(frequency), *rules)
        daily = ql.OvernightIndex("daily", 0, ql.USDCurrency(), ql.NullCalendar(), PERIOD_DAYS, self._handle)
        leg = ql.OvernightLeg([100], schedule, daily, PERIOD_DAYS, ql.Unadjusted, [1], [margin], True)
        return ql.CashFlows.npv(leg, self.curve, False) + 100 * self.curve.discount(ql.Date.from_date(end))
