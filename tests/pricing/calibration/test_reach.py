"""A fit goes only as far as the question needs, and gives what a whole fit would."""

from dataclasses import replace

import pytest

from pricing import (
    Cds,
    ConstantLink,
    Firm,
    Market,
    Method,
    PricingError,
    Quote,
    QuotedFirm,
    Steps,
    Trade,
    calibrate,
    price,
    price_book,
)
from pricing.calibration.reach import quotes_needed
from pricing.valuation.valuer import Valuer
from tests.networks import FLAT


def quoted(*pairs):
    return QuotedFirm([Quote(maturity, spread) for maturity, spread in pairs], 0.4)


FIRMS = {
    "A": quoted((10.0, 0.024), (1.0, 0.01), (4.0, 0.018), (7.0, 0.022)),
    "B": quoted((2.0, 0.008), (5.0, 0.011), (8.0, 0.012), (20.0, 0.013)),
    "C": quoted((3.0, 0.02), (6.0, 0.02), (9.0, 0.021), (30.0, 0.022)),
}
LINKED = Market(FLAT, FIRMS, [ConstantLink("C", "B", 0.02), ConstantLink("B", "A", 0.05)])
SWAP = Cds(reference="A", seller="B", maturity=3, recovery=0.4, coupon=0.01)
INVERTED = quoted((3.0, 0.05), (5.0, 0.045), (10.0, 0.001))


def test_firms_upstream_reach_as_far_as_the_quotes_downstream():
    network, _ = Valuer(Method()).network(LINKED, ("A",))
    assert quotes_needed(network, 3) == (2, 2, 2)
    assert quotes_needed(network, 4.5) == (3, 3, 3)
    assert quotes_needed(network, 0.5) == (1, 1, 1)


@pytest.mark.parametrize("links", [LINKED.contagion, [ConstantLink("*", "*", 0.01)]])
def test_the_price_is_that_on_a_whole_fit(links):
    market = replace(LINKED, contagion=links)
    fitted = {}
    for name, firm in calibrate(market)["firms"].items():
        ends, values = zip(*[(step["until"], step["value"]) for step in firm["base_intensity"]], strict=True)
        assert len(values) == 4
        fitted[name] = Firm(Steps(values, ends[:-1]))
    assert price(market, SWAP)["value"] == pytest.approx(price(replace(market, firms=fitted), SWAP)["value"], abs=1e-10)


def test_later_buckets_are_0_and_keep_their_places():
    buckets = price(LINKED, SWAP, include="risk")["risk"]["cs01"]["A"]["buckets"]
    assert [bucket != 0 for bucket in buckets] == [False, True, True, False]


def test_a_later_quote_that_cannot_be_fitted_stops_only_the_trades_that_need_it():
    market = Market(FLAT, {"A": replace(INVERTED, quotes=INVERTED.quotes[::-1])})
    short, long = (Cds(reference="A", maturity=maturity, recovery=0.4) for maturity in (5, 7))
    assert price(market, short)["swap_rate"] == pytest.approx(0.045)
    with pytest.raises(PricingError, match="10 years cannot be fitted"):
        calibrate(market)
    priced, failed = price_book(market, [Trade(1, short), Trade(2, long)])["results"]
    assert priced["swap_rate"] == pytest.approx(0.045)
    assert failed["error"][0]["loc"] == ["firms", "A", "quotes", "cds", 0, "par_spread"]


def test_a_fault_keeps_its_place_among_all_the_quotes():
    firm = quoted((20.0, 0.01), (10.0, 0.001), (5.0, 0.045))
    with pytest.raises(PricingError) as caught:
        price(Market(FLAT, {"A": firm}), Cds(reference="A", maturity=7, recovery=0.4))
    assert caught.value.location == ("firms", "A", "quotes", "cds", 1, "par_spread")
