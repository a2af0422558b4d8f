"""From Python, the same checks hold as over HTTP, and what has one meaning is taken."""

import pickle
from datetime import date, datetime
from decimal import Decimal

import numpy as np
import pytest

import pricing
from pricing import Bond, Cds, Dated, DeterministicRates, Firm, Market, PricingError, Quote, QuotedFirm, price

TODAY = date(2026, 11, 17)
FLAT = DeterministicRates(pricing.Curve.flat(0.04))
FIVE_YEARS = Dated.standard(TODAY, 60)
PLAIN = Market(FLAT, {"A": Firm(0.02)})
QUOTED = Market(FLAT, {"A": QuotedFirm((Quote(FIVE_YEARS, 0.02),), 0.4)})


class Timestamp(datetime):
    """Like pandas', a datetime by inheritance."""


def cds(**terms):
    return Cds(**{"reference": "A", "maturity": FIVE_YEARS, "recovery": 0.4, "coupon": 0.01} | terms)


@pytest.mark.parametrize(
    "today", [TODAY, datetime(2026, 11, 17), Timestamp(2026, 11, 17), "17 Nov 2026", np.datetime64("2026-11-17")]
)
@pytest.mark.parametrize("maturity", ["5Y", "5 years", date(2031, 12, 20), Timestamp(2031, 12, 20)])
def test_dates_tenors_lists_and_numbers_are_read_as_meant(today, maturity):
    firm = QuotedFirm([Quote(maturity, np.float64(0.02))], Decimal("0.4"))
    market = Market(DeterministicRates(0.04), {"A": firm}, valuation_date=today)
    assert price(market, cds(maturity=maturity, side="BUY")) == price(QUOTED, cds())
    assert Dated.standard(today, "5Y") == Dated(today, "2031-12-20") == FIVE_YEARS
    assert pickle.loads(pickle.dumps(market)) == market


def test_the_valuation_date_comes_from_a_quote_or_an_ois_curve():
    assert price(QUOTED, cds(maturity="5Y")) == price(QUOTED, cds())
    rates = DeterministicRates(pricing.ois_curve(Timestamp(2026, 11, 17), "usd", {"ON": 0.04, 12: 0.04, "5Y": 0.04}))
    assert pricing.term_structure(rates, ["1Y"]) == pricing.term_structure(rates, [1])
    market = Market(rates, {"A": Firm(0.02), "Gone": pricing.DefaultedFirm("2025-11-17")})
    assert market.firms["Gone"].defaulted_at == -1
    assert pricing.survival(market, ["2027-11-17"], joint=[{"A": "1Y"}]) == pricing.survival(
        market, [1], joint=[{"A": 1}]
    )


ANOTHER_DAY = Dated.standard(date(2022, 1, 4), 60)
MISTAKES = {
    "give them the same one": lambda: price(QUOTED, cds(maturity=ANOTHER_DAY)),
    "same one": lambda: Market(FLAT, {**QUOTED.firms, "B": QuotedFirm([Quote(ANOTHER_DAY, 0.01)], 0.4)}),
    "built on 2022": lambda: Market(
        DeterministicRates(pricing.ois_curve("2022-01-04", "USD", {12: 0.01})), valuation_date=TODAY
    ),
    "100 bp is 0.01": lambda: cds(coupon=100),
    "40% is 0.4": lambda: Bond(issuer="A", maturity=5, recovery=40),
    "4% is 0.04": lambda: DeterministicRates(4),
    "200 bp is 0.02": lambda: Quote(5, 200),
    "volatility": lambda: pricing.Vasicek(mean_reversion=0.1, volatility=1.5, curve=0.04),
    "needs valuation_date": lambda: price(PLAIN, cds(maturity="5Y")),
    "no time of day": lambda: cds(maturity=datetime(2031, 12, 20, 9)),
    "two readings": lambda: cds(maturity="03/04/2031"),
    "Dated.standard": lambda: Dated(TODAY, "5Y"),
    "a rate model": lambda: Market(0.04, {"A": Firm(0.02)}),
    "a firm, such as": lambda: Market(FLAT, {"A": 0.02}),
    "a dictionary": lambda: Market(FLAT, [Firm(0.02)]),
    "contagion: give a list": lambda: Market(FLAT, PLAIN.firms, pricing.ConstantLink("*", "*", 0.1)),
    "a Quote": lambda: QuotedFirm([0.02], 0.4),
    "Steps": lambda: Firm([0.01, 0.02]),
    "finite number": lambda: Firm(float("nan")),
    "not true": lambda: cds(notional=True),
    "name as text": lambda: cds(reference=7),
    "a contract": lambda: price(PLAIN, {"reference": "A"}),
    "a Market": lambda: price(cds(), PLAIN),
    "a Method": lambda: price(PLAIN, cds(), method="simulation"),
    "schedule, counterparty, risk": lambda: price(PLAIN, cds(), include=["greeks"]),
    "a Trade": lambda: pricing.price_book(PLAIN, [cds()]),
    "times: give a list": lambda: pricing.survival(PLAIN, 5),
    "years from today": lambda: pricing.Curve.from_zero_rates({TODAY: 0.04}),
    "whole number": lambda: pricing.Method(paths=1000.5),
}


@pytest.mark.parametrize("words", MISTAKES)
def test_a_mistake_is_a_pricing_error_that_says_the_mend(words):
    with pytest.raises(PricingError, match=words):
        MISTAKES[words]()
