"""How far the exact engine's own choice of nodes is from a far finer one, over seeded random problems.

python -m benchmarks.accuracy [problems] [seed]
"""

import random
import sys
from collections.abc import Iterator

import numpy as np

import pricing
from pricing.contracts.base import Contract
from pricing.engines.orders.cost import point_count
from pricing.engines.orders.engine import parameter_map
from pricing.engines.orders.integrand import Integrand
from pricing.engines.orders.layout import layout_of
from pricing.engines.problem import Problem
from pricing.rates.models import RateModel
from pricing.valuation.valuer import Valuer

MOST_POINTS = 150_000


def _spread_out(draw: random.Random, low: float, high: float) -> float:
    return low * (high / low) ** draw.random()


def _steps(draw: random.Random, maturity: float, low: float, high: float) -> pricing.Steps:
    knots = sorted(draw.uniform(0.01, 1) * maturity for _ in range(draw.choice([0, 0, 1, 3])))
    return pricing.Steps(tuple(_spread_out(draw, low, high) for _ in range(len(knots) + 1)), tuple(knots))


def random_rates(draw: random.Random, maturity: float) -> RateModel:
    curve = pricing.Curve(_steps(draw, maturity, 0.02, 0.12))
    own = {"r0": draw.uniform(0.01, 0.15), "long_term_mean": draw.uniform(0.02, 0.1)}
    shared = {
        "mean_reversion": draw.choice([0, _spread_out(draw, 0.02, 1), _spread_out(draw, 0.1, 60)]),
        "volatility": _spread_out(draw, 0.003, 0.06),
    }
    drift = draw.choice([own, own, {"curve": curve}])
    hurst = draw.uniform(0.03, 0.97)
    gap = draw.choice([1 / 365, 0.1, 1])
    history = tuple((-gap * back, own["r0"] + draw.gauss(0, 0.01 * (gap * back) ** hurst)) for back in range(6, 0, -1))
    return draw.choice(
        [
            pricing.DeterministicRates(curve),
            pricing.Vasicek(**shared, **drift),
            pricing.FractionalVasicek(hurst=hurst, **shared, **drift),
            pricing.FractionalVasicek(hurst=hurst, calculus="wick", **shared, **drift),
            pricing.FractionalVasicek(hurst=hurst, history=history, **shared, **own),
            pricing.JumpVasicek(
                jump_intensity=_spread_out(draw, 0.1, 10),
                jump_size=_steps(draw, maturity, 0.005, 0.05).shifted(-0.008),
                **shared,
                **drift,
            ),
        ]
    )


def random_market(draw: random.Random, maturity: float) -> pricing.Market:
    names, highest = "ABC"[: draw.choice([1, 2, 2, 3, 3])], draw.choice([0.1, 0.5, 8])
    firms = {
        name: pricing.Firm(_steps(draw, maturity, highest / 20, highest), draw.choice([0, 0.3, draw.uniform(0, 2)]))
        for name in names
    }
    links = []
    for source in names:
        for target in names.replace(source, ""):
            jump, decay = _spread_out(draw, 0.02, 2 * highest), _spread_out(draw, 0.1, 150)
            fading = [kind(source, target, jump, decay) for kind in (pricing.HyperbolicLink, pricing.ExponentialLink)]
            links += draw.choice([[], [pricing.ConstantLink(source, target, jump)], [draw.choice(fading)]])
    if len(names) == 3 and draw.random() < 0.3:
        links.append(pricing.InteractionLink(("B", "C"), "A", highest))
    return pricing.Market(random_rates(draw, maturity), firms, links)


def random_contract(draw: random.Random, market: pricing.Market, maturity: float) -> Contract:
    seller, buyer = (name if name in market.firms and draw.random() < 0.6 else None for name in "BC")
    swap = {
        "seller": seller,
        "buyer": buyer,
        "coupon": 0.02,
        "premium_frequency": draw.choice(["quarterly", "annual", "continuous"]),
        "premium_ends_on": draw.choice([None, None, ("reference",), ("seller",), ()]),
        "accrual_on_default": draw.random() < 0.8,
        "protection_paid": draw.choice(["at_default", "at_default", "at_maturity"]),
        "settlement_lag": draw.choice([0, 0.01, 0.25, 1]),
        "seller_survives_to": draw.choice(["payment", "payment", "maturity"]),
    }
    loan = pricing.Loan(
        borrower="A",
        principal=1,
        rate=draw.choice([0, 0.08, 0.3]),
        maturity=np.ceil(maturity),
        recovery=_steps(draw, maturity, 0.2, 0.9),
        payment_frequency=draw.choice(["monthly", "annual", "continuous"]),
        prepayment_intensity=draw.choice([0.1, 0.5]),
        prepayment_rate_sensitivity=draw.choice([0, -0.3]),
    )
    cds = pricing.Cds(reference="A", maturity=maturity, recovery=0.4, **swap)
    bond = pricing.Bond(issuer="A", maturity=maturity, recovery=0.4, coupon=draw.choice([0, 0.05]), recovery_of="par")
    return draw.choice([cds, cds, bond, loan, pricing.LoanCds(loan=loan, maturity=maturity, **swap)])


def random_trades(count: int, seed: int, most_points: float = MOST_POINTS) -> Iterator[tuple[pricing.Market, Contract]]:
    """Trades that the service prices without a warning about the rate's variance."""
    draw = random.Random(seed)
    while count:
        maturity = draw.choice([1 / 365, 0.3, 1, 5, 5, 10, 30])
        market = random_market(draw, maturity)
        contract = random_contract(draw, market, maturity)
        if point_count(problem_of(market, contract)) > most_points:
            continue
        try:
            warnings = pricing.price(market, contract).warnings
        except pricing.PricingError:
            continue
        if all(code != "high_rate_variance" for code, _ in warnings):
            count -= 1
            yield market, contract


def problem_of(market: pricing.Market, contract: Contract) -> Problem:
    return Valuer(pricing.Method()).open(market, contract.parties(), contract.claims()).problem


def quadrature_error(problem: Problem) -> float:
    """The largest change in any leg, per unit notional, when every demand on the nodes is raised."""
    own = layout_of(problem)
    pace, sharpness, roughness, *_ = own.resolution
    finer = own.resolution._replace(pace=2 * pace, sharpness=2 * sharpness, roughness=16 * roughness, tolerance=1e-13)
    values = parameter_map(problem.network)(np.array([problem.network.parameters()]))
    legs = [Integrand(problem, layout).legs(values) for layout in (own, own._replace(resolution=finer))]
    return float(np.abs(legs[0] - legs[1]).max())


def main(count: int = 1000, seed: int = 1) -> None:
    errors = [quadrature_error(problem_of(*trade)) for trade in random_trades(count, seed)]
    median, high, worst = np.quantile(errors, [0.5, 0.99, 1])
    print(f"{count} problems: median error {median:.1e}, 99th percentile {high:.1e}, largest {worst:.1e}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
