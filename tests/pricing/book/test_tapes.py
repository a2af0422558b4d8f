"""Swaps and bonds with dates of their own are read and priced as columns, and equal their single prices."""

import json
import random
from collections import Counter
from dataclasses import replace
from datetime import date, timedelta

import pytest

from pricing import PricingError, Trade, price, price_book
from pricing.book import report
from schemas import book_rows
from schemas.books import BookRequest
from schemas.limits import DEFAULT_LIMITS
from schemas.trades import read_trade
from tests.support import leaves

TODAY = date(2026, 11, 17)
OIS = [{"at": at, "value": rate} for at, rate in (("1Y", 0.038), ("5Y", 0.04), ("10Y", 0.042))]
CURVE = {"ois_rates": OIS, "conventions": "market"}
QUOTES = [{"maturity": "3Y", "par_spread": 0.01}, {"maturity": "7Y", "par_spread": 0.015}]
MARKET = {
    "valuation_date": str(TODAY),
    "currency": "USD",
    "rates": {"model": "vasicek", "curve": CURVE, "mean_reversion": 0.1, "volatility": 0.01},
    "firms": {"A": {"quotes": {"recovery": 0.4, "cds": QUOTES}}, "B": {"base_intensity": 0.03, "recovery": 0.3}},
    "fixings": [{"at": str(TODAY - timedelta(age)), "value": 0.04 + age % 7 / 1e3} for age in range(1, 400)],
}


def day(ahead):
    return str(TODAY + timedelta(ahead))


def swaps(count, seed=0):
    draw = random.Random(seed)
    return [
        {
            "type": "rate_swap",
            "start_date": day(draw.randrange(-900, 400)),
            "maturity": day(draw.randrange(500, 5000)),
            "fixed_rate": draw.uniform(0.02, 0.05),
            "notional": draw.uniform(1e6, 1e7),
            "margin": draw.choice([0, 0.002, -0.001]),
            "side": draw.choice(["pay", "receive"]),
            "frequency": draw.choice(["annual", "monthly"]),
        }
        for _ in range(count)
    ]


def bonds(count, seed=0):
    draw = random.Random(seed)
    return [
        {
            "type": "bond",
            "issuer": draw.choice("AB"),
            "maturity": day(draw.randrange(100, 4000)),
            "issue_date": day(draw.randrange(-400, 10)),
            "coupon": draw.uniform(0.01, 0.08),
            "face": draw.uniform(1e6, 1e7),
            "market_price": draw.uniform(90, 110),
            "recovery_of": "par",
            "settlement_days": 2,
            "ex_dividend_days": draw.choice([0, 20]),
        }
        for _ in range(count)
    ]


@pytest.fixture
def taken(monkeypatch):
    """How many rows were read as models, and how many each kind of contract reported."""
    counts = Counter()
    tables = report.Report.tables

    def counted_read(*arguments):
        counts["read"] += 1
        return read_trade(*arguments)

    def counted_tables(self, wanted):
        counts[type(self._batch.contract).__name__] += len(wanted)
        return tables(self, wanted)

    monkeypatch.setattr(book_rows, "read_trade", counted_read)
    monkeypatch.setattr(report.Report, "tables", counted_tables)
    return counts


def alone(market, contract, include):
    try:
        return contract if isinstance(contract, PricingError) else price(market, contract, include=include).to_dict()
    except PricingError as error:
        return error


def close_to(figure):
    """Amounts to a tenth of a cent in ten million, and rates to a ten-thousandth of a basis point."""
    if not isinstance(figure, float):
        return figure
    return pytest.approx(figure, abs=1e-8 if 1e-5 < abs(figure) < 0.1 else 1e-3, rel=1e-10)


def priced(rows, **changes):
    """The book's rows, after each has been held to its single price, or to its single error."""
    body = MARKET | changes | {"trades": [row | {"id": number} for number, row in enumerate(rows)]}
    request = BookRequest.model_validate(json.loads(json.dumps(body)))
    results = request.job(DEFAULT_LIMITS).run()["results"]
    context = request.context(DEFAULT_LIMITS)
    market = request.market(context)
    for row, found in zip(body["trades"], results, strict=True):
        single = alone(market, read_trade(row, context).contract, request.include or ())
        if isinstance(single, PricingError):
            assert (found["error"][0]["loc"][-1], found["error"][0]["msg"]) == (single.location[-1], single.message)
        else:
            assert leaves(found) == {path: close_to(one) for path, one in leaves({"id": row["id"], **single}).items()}
    return results


@pytest.mark.parametrize("include", [[], ["risk"]])
@pytest.mark.parametrize(("rows", "tape"), [(swaps, "SwapTape"), (bonds, "BondTape")])
def test_dated_rows_are_read_as_columns_and_priced_on_a_tape(taken, rows, tape, include):
    results = priced(rows(60), include=include)
    assert not any("error" in row for row in results)
    assert taken.pop("read") <= 4  # one for each pair of words, such as a side and a frequency
    assert taken == {tape: 60}


def test_rows_in_years_and_tenors_and_with_rates_of_their_own(taken):
    rows = [row | {"maturity": f"{3 + at % 9}Y"} for at, row in enumerate(swaps(45))]
    rows += [row | {"start_date": day(-20 - at), "compounded_so_far": at / 1e3} for at, row in enumerate(swaps(45, 1))]
    rows += [row | {"start_date": -at / 9, "maturity": 1 + at / 7, "fixing": 0.04} for at, row in enumerate(swaps(45))]
    rows += [{"type": "bond", "issuer": "B", "maturity": 0.1 + at / 7, "coupon": 0.05} for at in range(45)]
    priced(rows)
    assert (taken["SwapTape"], taken["BondTape"]) == (135, 45)


def test_each_row_keeps_its_own_fault_and_warning(taken):
    rows = [{"start_date": day(900), "maturity": day(800)}, {"maturity": day(-30)}, {"maturity": "soon"}]
    rows += [
        {"maturity": "2130-01-01"},
        {"maturity": "2110-01-05"},
        {"start_date": "2025-11-16", "maturity": "2029-11-16"},
    ]
    rows = [swaps(1)[0] | {"start_date": day(-700)} | row for row in rows] + swaps(60)
    rows = [row | {"frequency": "annual", "fixing": 0.04 if row["start_date"] < day(0) else None} for row in rows]
    rows += [bonds(1)[0] | row for row in ({"issue_date": day(5000)}, {"maturity": day(1)}, {"maturity": day(-1)})]
    results = priced(rows + bonds(60), fixings=None)
    assert ["error" in row for row in results[:7]] == [True] * 4 + [False] * 3
    assert [row["warnings"][0]["code"] for row in results[4:6]] == ["holidays_unknown", "coupon_left_out"]
    assert taken["SwapTape"] + taken["BondTape"] == 122


def test_an_issuer_whose_curve_is_too_sharp_takes_only_its_own_rows_off_the_tape(taken):
    rows = bonds(60)
    priced(rows, firms=MARKET["firms"] | {"B": {"base_intensity": 6.0, "recovery": 0.3}})
    by_issuer = Counter(row["issuer"] for row in rows)
    assert (taken["BondTape"], taken["Bond"]) == (by_issuer["A"], by_issuer["B"])


def test_a_late_quote_that_cannot_be_fitted_stops_only_the_bonds_that_need_it():
    quotes = [{"maturity": "3Y", "par_spread": 0.05}, {"maturity": "7Y", "par_spread": 0.001}]
    rows = bonds(60)
    results = priced(rows, firms=MARKET["firms"] | {"A": {"quotes": {"recovery": 0.4, "cds": quotes}}})
    assert {"error" in found for row, found in zip(rows, results, strict=True) if row["issuer"] == "A"} == {True, False}


@pytest.mark.parametrize("changes", [{"include": ["schedule"]}, {"trades": 10}])
def test_a_schedule_or_a_few_rows_take_claims_of_their_own(taken, changes):
    count = changes.get("trades", 45)
    priced(swaps(count) + bonds(count), **changes)
    assert (taken["RateSwap"], taken["Bond"]) == (count, count)


def test_a_scenario_on_a_tape_is_the_market_moved_by_hand(taken):
    request = BookRequest.model_validate(MARKET | {"trades": [], "scenarios": [{"name": "up", "rate_shift": 0.02}]})
    context = request.context(DEFAULT_LIMITS)
    market = request.market(context)
    trades = [Trade(at, read_trade(row | {"id": at}, context).contract) for at, row in enumerate(swaps(50) + bonds(50))]
    found = price_book(market, trades, scenarios=[request.scenarios[0].resolve()])
    assert taken == {"SwapTape": 50, "BondTape": 50}
    higher = replace(market, rates=market.rates.shifted(0.02))
    for trade, row in zip(trades, found["results"], strict=True):
        figure = "price" if "price" in row else "value"
        assert row["scenarios"]["up"] == pytest.approx(price(higher, trade.contract)[figure] - row[figure], abs=1e-2)
