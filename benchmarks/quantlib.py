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
        """Bootstraps par spreads, keyed by tenor in months."""
        conventions = 0, CALENDAR, ql.Quarterly, ql.Following, ql.DateGeneration.CDS2015, PERIOD_DAYS, recovery
        model = self.discount, True, True, ql.Date(), LAST_PERIOD_DAYS, True, ql.CreditDefaultSwap.ISDA
        helpers: Sequence[ql.SpreadCdsHelper] = [
            ql.SpreadCdsHelper(spread, ql.Period(months, ql.Months), *conventions, *model)
            for months, spread in spreads.items()
        ]
        curve = ql.PiecewiseFlatHazardRate(self.today, helpers, DAY_COUNT)
        curve.enableExtrapolation()
        return ql.IsdaCdsEngine(ql.DefaultProbabilityTermStructureHandle(curve), recovery, self.discount)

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
