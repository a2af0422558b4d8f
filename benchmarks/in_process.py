"""`pricing` against QuantLib. Both sides build their market and contract anew on every call."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import partial

import pricing
from benchmarks.quantlib import Desk
from benchmarks.timing import check, duration, report, side_by_side, tick
from pricing import ConstantLink, Firm, InteractionLink, Market, price
from pricing.common.cache import reset_caches
from pricing.rates.models import RateModel

TODAY, RATE, NOTIONAL = date(2026, 11, 17), 0.04, 1e7
SPREADS = {6: 0.005, 12: 0.006, 24: 0.008, 36: 0.01, 48: 0.012, 60: 0.014, 84: 0.016, 120: 0.018}
TERMS = {months: pricing.Dated.standard(TODAY, months) for months in SPREADS}
FLAT = pricing.DeterministicRates(pricing.Curve.flat(RATE))
SHARED = {"mean_reversion": 0.3, "long_term_mean": 0.06, "volatility": 0.015}
MODELS: dict[str, Callable[[float], RateModel]] = {
    "deterministic": lambda r0: pricing.DeterministicRates(pricing.Curve.flat(r0)),
    "vasicek": lambda r0: pricing.Vasicek(r0=r0, **SHARED),
    "fractional": lambda r0: pricing.FractionalVasicek(r0=r0, hurst=0.7, **SHARED),
    "wick": lambda r0: pricing.FractionalVasicek(r0=r0, hurst=0.7, calculus="wick", **SHARED),
    "jumps": lambda r0: pricing.JumpVasicek(r0=r0, jump_intensity=0.5, jump_size=0.01, **SHARED),
}
FRACTIONAL, JUMPS = MODELS["fractional"](0.05), MODELS["jumps"](0.05)
DESK = Desk(TODAY, RATE)


def looping_market(rates: RateModel) -> Market:
    x = tick()
    links = [ConstantLink("B", "A", 0.15 * x), ConstantLink("A", "B", 0.25 * x)]
    return Market(rates, {"A": Firm(0.03 * x, 0.4), "B": Firm(0.02 * x, 0.3)}, links)


def looping_swap_rate(rates: RateModel = FRACTIONAL, maturity: float = 5) -> float:
    cds = pricing.Cds(reference="A", seller="B", maturity=maturity, recovery=0.4, coupon=0.01, settlement_lag=0.1)
    return price(looping_market(rates), cds)["swap_rate"]


def cold_swap_rate(model: str) -> float:
    """A new rate model on every call, so that every look-up of moments misses."""
    return looping_swap_rate(MODELS[model](0.05 * tick()))


def swap_rate_from_nothing() -> float:
    reset_caches()
    return looping_swap_rate()


def three_firm_bond() -> float:
    x = tick()
    jumps = {"BA": 0.05, "CA": 0.08, "AB": 0.06, "CB": 0.2, "AC": 0.04, "BC": 0.1}
    links = [ConstantLink(source, target, jump * x) for (source, target), jump in jumps.items()]
    both = {"BCA": 0.07, "ACB": 0.1, "ABC": 0.15}
    links += [InteractionLink((one, other), target, jump * x) for (one, other, target), jump in both.items()]
    firms = {"A": Firm(0.02 * x, 0.2), "B": Firm(0.03 * x, 0.3), "C": Firm(0.05 * x, 0.4)}
    return price(Market(JUMPS, firms, links), pricing.Bond(issuer="C", maturity=5, recovery=0))["price"]


def quoted(scale: float, rate_sensitivity: float = 0) -> pricing.QuotedFirm:
    scale *= tick()
    quotes = tuple([pricing.Quote(TERMS[months], spread * scale) for months, spread in SPREADS.items()])
    return pricing.QuotedFirm(quotes, 0.4, rate_sensitivity)


def standard(**parties: object) -> pricing.Cds:
    return pricing.Cds(reference="A", maturity=TERMS[60], recovery=0.4, notional=NOTIONAL, coupon=0.01, **parties)


def fit_and_price() -> float:
    return price(Market(FLAT, {"A": quoted(1)}), standard())["value"]


def joint_fit_and_price(**parties: object) -> float:
    links = [ConstantLink("B", "A", 0.05), ConstantLink("A", "B", 0.05)]
    return price(Market(FRACTIONAL, {"A": quoted(3, 0.2), "B": quoted(2, 0.1)}, links), standard(**parties))[
        "swap_rate"
    ]


def quantlib_plain() -> float:
    return DESK.value(DESK.flat_engine(0.02 * tick(), 0.4), TERMS[60].maturity, 0.01, NOTIONAL)


def quantlib_fit() -> float:
    x = tick()
    engine = DESK.fitted_engine({months: spread * x for months, spread in SPREADS.items()}, 0.4)
    return DESK.value(engine, TERMS[60].maturity, 0.01, NOTIONAL)


def check_answers() -> None:
    check("the looping swap rate", looping_swap_rate(), 0.0301334663032, 1e-8)
    check("the cold swap rate", cold_swap_rate("fractional"), 0.0301334663032, 1e-8)
    check("the three-firm bond", three_firm_bond(), 0.466717698613, 1e-8)
    check("the jointly fitted 5Y quote", joint_fit_and_price(), 3 * SPREADS[60], 1e-9)
    # QuantLib sees a Saturday maturity a day late, and puts its knots a day after each maturity.
    check("QuantLib's plain CDS", quantlib_plain(), price(Market(FLAT, {"A": Firm(0.02)}), standard())["value"], 20)
    check("QuantLib's fitted CDS", quantlib_fit(), fit_and_price(), 20)


def main() -> None:
    check_answers()
    plain, warm, cold, nothing, bond = side_by_side(
        quantlib_plain,
        looping_swap_rate,
        partial(cold_swap_rate, "fractional"),
        swap_rate_from_nothing,
        three_firm_bond,
    )
    report("Two-firm looping swap rate, warm", warm, "QuantLib's plain CDS", plain, 2)
    report("The same, cold", cold, "warm", warm, 10)
    print(f"The same, with its nodes not cached either: {duration(nothing)}")
    report("Three-firm bond on jump rates, warm", bond, "QuantLib's plain CDS", plain, 20)
    theirs, single, joint = side_by_side(
        quantlib_fit, fit_and_price, partial(joint_fit_and_price, seller="B", settlement_lag=0.1)
    )
    report("Fit 8 quotes and price", single, "QuantLib's bootstrap and price", theirs, 1)
    report("Fit two looping firms and price", joint, "the same", theirs, 10)
    for name, model in MODELS.items():
        warm, cold = side_by_side(partial(looping_swap_rate, model(0.05)), partial(cold_swap_rate, name), rounds=7)
        print(f"Cache, {name}: warm {duration(warm)}, cold {duration(cold)}")
    _growth()


def _growth() -> None:
    short, long = side_by_side(*[partial(looping_swap_rate, FRACTIONAL, maturity) for maturity in (5, 50)], rounds=7)
    print(f"Growth, 5 to 50 years: {duration(short)} to {duration(long)}, {long / short:.1f}x")
    curves = [{5 * point / count: 0.04 + 0.01 * point / count for point in range(1, count + 1)} for count in (20, 200)]
    models = [
        replace(FRACTIONAL, r0=None, long_term_mean=None, curve=pricing.Curve.from_zero_rates(curve))
        for curve in curves
    ]
    few, many = side_by_side(*[partial(looping_swap_rate, model) for model in models], rounds=7)
    print(f"Growth, 20 to 200 curve points: {duration(few)} to {duration(many)}, {many / few:.1f}x")

    loan = pricing.Loan(borrower="A", principal=1, rate=0.06, maturity=30, recovery=0.6, prepayment_intensity=0.06)

    def mortgage(empty: bool) -> None:
        if empty:
            reset_caches()
        price(looping_market(FRACTIONAL), loan)

    warm, nothing = side_by_side(partial(mortgage, False), partial(mortgage, True), rounds=7)
    print(f"30-year monthly mortgage with links: warm {duration(warm)}, with empty caches {duration(nothing)}")
