"""Rate swaps and bonds: their CVA, and books of them against QuantLib's loops."""

import math
import random
import statistics
import time
from collections.abc import Callable
from datetime import date, timedelta

import QuantLib as ql  # noqa: N813

from benchmarks.books import standard_book
from benchmarks.bootstraps import case, case_row, growth, row
from benchmarks.cva import with_error
from benchmarks.in_process import DESK, RATE, SPREADS, TODAY
from benchmarks.over_http import Body, post
from benchmarks.quantlib import OvernightDesk
from benchmarks.servers import service
from benchmarks.timing import check, report
from pricing import Counterparty, Curve, FractionalVasicek, Market, Quote, QuotedFirm, RateSwap, Trade, cva


def wrong_way_cva(rate_sensitivity: float, hurst: float) -> float:
    """Of ten million of a 10Y payer at par, facing a bank at 150 bp."""
    rates = FractionalVasicek(curve=Curve.flat(0.04), mean_reversion=0.05, volatility=0.01, hurst=hurst)
    bank = QuotedFirm([Quote(10, par_spread=0.015)], recovery=0.4, rate_sensitivity=rate_sensitivity)
    swap = RateSwap(maturity=10, fixed_rate=math.expm1(0.04), notional=1e7)
    return cva(Market(rates, {"Bank": bank}), [Trade(1, swap)], Counterparty("Bank", 0.4))["cva"]


def dated_swaps(count: int, years: int = 30) -> list[Body]:
    """Each starts on a weekday of its own in the coming year, off month ends, with its own term, rate and side."""
    draw = random.Random(5)
    starts = [day for ahead in range(2, 365) if (day := TODAY + timedelta(ahead)).weekday() < 5 and day.day < 25]
    return [
        {
            "id": number,
            "type": "rate_swap",
            "start_date": str(start := draw.choice(starts)),
            "maturity": str(start.replace(year=start.year + draw.randrange(1, years))),
            "fixed_rate": round(draw.uniform(0.03, 0.05), 5),
            "notional": draw.randrange(1, 100) * 1e5,
            "side": draw.choice(["pay", "receive"]),
        }
        for number in range(count)
    ]


def swap_book() -> Body:
    return standard_book(0, 0) | {"currency": "USD", "trades": dated_swaps(10_000)}


def quantlib_swaps(body: Body) -> list[float]:
    desk = OvernightDesk(TODAY, {TODAY + timedelta(40 * 365): math.exp(-40 * RATE)})
    values = []
    for one in body["trades"]:
        schedule = desk.schedule(date.fromisoformat(one["start_date"]), date.fromisoformat(one["maturity"]))
        value = desk.swap(schedule, one["fixed_rate"], one["notional"], is_telescopic=True).NPV()
        values.append(value if one["side"] == "pay" else -value)
    return values


def bond_book() -> Body:
    """On 100 quoted issuers, each bond with a coupon and a maturity of its own."""
    draw = random.Random(6)
    trades = [
        {
            "id": number,
            "type": "bond",
            "issuer": f"N{draw.randrange(100)}",
            "maturity": str(TODAY + timedelta(draw.randrange(365, 3650))),
            "coupon": round(draw.uniform(0.01, 0.08), 5),
            "face": draw.randrange(1, 100) * 1e5,
            "recovery_of": "par",
        }
        for number in range(5000)
    ]
    return standard_book(0) | {"trades": trades}


def quantlib_bonds(body: Body) -> list[float]:
    """With the yield, as our rows have it."""
    spreads = {name: [quote["par_spread"] for quote in firm["quotes"]["cds"]] for name, firm in body["firms"].items()}
    curves = {name: DESK.fitted_curve(dict(zip(SPREADS, own, strict=True)), 0.4) for name, own in spreads.items()}
    engines = {name: ql.RiskyBondEngine(curve, 0.4, DESK.discount) for name, curve in curves.items()}
    prices = []
    for one in body["trades"]:
        end = ql.Date.from_date(date.fromisoformat(one["maturity"]))
        rules = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, ql.Date.isEndOfMonth(end)
        schedule = ql.Schedule(DESK.today - 400, end, ql.Period(ql.Semiannual), *rules)
        count = ql.ActualActual(ql.ActualActual.ISMA)
        bond = ql.FixedRateBond(0, one["face"], schedule, [one["coupon"]], count, ql.Unadjusted)
        bond.setPricingEngine(engines[one["issuer"]])
        bond.bondYield(count, ql.Compounded, ql.Semiannual)
        prices.append(bond.NPV())
    return prices


def against_loop(
    name: str, book: Callable[[], Body], loop: Callable[[Body], list[float]], tolerance: float, most: float
) -> None:
    ours, theirs = [], []
    with service() as server:
        for _ in range(3):
            took, answer = post(server, "/v1/book", body := book())
            started = time.perf_counter()
            values = loop(body)
            theirs.append(time.perf_counter() - started)
            ours.append(took)
    for trade, result, value in zip(body["trades"], answer["results"], values, strict=True):
        size = trade.get("notional") or trade["face"]
        check(f"trade {trade['id']}", result.get("value", result.get("price")), value, tolerance * size)
    report(name, statistics.median(ours), "a QuantLib loop", statistics.median(theirs), most)


def main() -> None:
    with_error(case_row("swap_exposure", "twenty_swaps", 500), 0.005)
    dated = {"valuation_date": str(TODAY), "currency": "USD", "trades": dated_swaps(1000)}
    body = case("swap_exposure", "twenty_swaps")["request"] | dated
    with_error(row("The same with 1,000 dated swaps", "/v1/cva", body, 5000))
    with_error(case_row("swap_exposure", "swap_with_a_margin_period", 1000))
    books()


def books() -> None:
    against_loop("10,000 dated swaps", swap_book, quantlib_swaps, 1e-10, 0.5)
    against_loop("5,000 unlike bonds", bond_book, quantlib_bonds, 5e-4, 0.7)  # QuantLib puts defaults at mid-period
    for name, body in ("swaps", swap_book()), ("bonds", bond_book()):
        growth(
            f"ten times the {name}", "/v1/book", body | {"trades": body["trades"][: len(body["trades"]) // 10]}, body
        )


if __name__ == "__main__":
    main()
