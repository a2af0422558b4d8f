"""The approximation's error, against the exact chain of a few pools. Part of `make accuracy`."""

import random
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

import app  # noqa: F401 - pins BLAS to one thread before NumPy loads, as in the service
from pricing import (
    BandedLink,
    DeterministicRates,
    Firm,
    Index,
    Market,
    Method,
    Quote,
    QuotedFirm,
    Steps,
    Trade,
    price_book,
)
from pricing.contracts.swap import PROTECTION
from pricing.engines.approximation.engine import APPROXIMATION
from pricing.engines.batches import value_one
from pricing.engines.chain.engine import CHAIN
from pricing.valuation.valuer import Valuer

POINTS = 0, 0.03, 0.07, 0.15, 0.3
LEAST_LOSS = 1e-4  # of a tranche; the relative error of a smaller one says little


def random_market(seed: int, counts: tuple[int, ...] = (), is_distressed: bool = False) -> Market:
    """Three pools with curves and sensitivities of their own, under bands that are plain or proportional."""
    draw = random.Random(seed)
    counts = counts or (draw.randrange(20, 35), draw.randrange(10, 20), draw.randrange(2, 8))
    firms = {}
    for number, count in enumerate(counts):
        hazard = 0.003 * 12 ** (number / (len(counts) - 1)) * draw.uniform(0.7, 1.4)
        hazard *= 10 if is_distressed and number == len(counts) - 1 else 1
        steps = Steps((hazard * draw.uniform(0.4, 1), hazard, hazard * draw.uniform(0.8, 1.5)), (1, 3))
        firms[f"P{number}"] = Firm(steps, contagion_sensitivity=draw.uniform(0.5, 1.5), count=count)
    is_proportional = draw.random() < 0.5
    size = (0.3 if is_distressed else 1) * (1 if is_proportional else 0.004)
    bands = [(2, size * draw.random()), (6, 3 * size * draw.random()), (99, 5 * size * draw.random())]
    return Market(DeterministicRates(0.04), firms, [BandedLink("*", "*", bands, proportional=is_proportional)])


def _relative_error(market: Market, tranche: Index) -> tuple[float, bool] | None:
    """Of its protection against the chain's, and whether the answer warns."""
    placed = tranche.in_market(market)
    problem = Valuer(Method()).open(market, placed.parties(), placed.claims()).problem
    if APPROXIMATION.refusal(problem):
        return None
    exact, near = (value_one(engine, problem) for engine in (CHAIN, APPROXIMATION))
    protection = exact.values[PROTECTION, 0]
    return (abs(near.values[PROTECTION, 0] / protection - 1), bool(near.notices)) if protection > LEAST_LOSS else None


def _tranches(market: Market, **terms: Any) -> list[Index]:
    names = list(market.firms)
    return [
        Index(references=names, maturity=5, attachment=low, detachment=high, **terms) for low, high in pairwise(POINTS)
    ]


def errors(market: Market) -> list[float]:
    """Of each 5Y tranche's protection, relative to the chain's."""
    return [found[0] for one in _tranches(market, recovery=0.4) if (found := _relative_error(market, one))]


def errors_with_unlike_losses(seed: int) -> list[tuple[float, bool]]:
    """Each pool has a recovery and a weight of its own."""
    draw = random.Random(seed)
    market = random_market(seed, draw.choice([(20, 10, 3), (30, 6, 1), (10, 5, 1), (60, 3, 1), (8, 8, 8)]))
    firms = {
        name: replace(firm, recovery=draw.choice([0.4, 0.4, 0.25, 0.1, 0.6])) for name, firm in market.firms.items()
    }
    heaviest = draw.choice([1, 1, 1.5, 3])
    weights = {name: heaviest ** draw.random() for name in firms}
    market = replace(market, firms=firms)
    return [found for one in _tranches(market, weights=weights) if (found := _relative_error(market, one))]


def errors_in_risk(seed: int) -> list[tuple[float, bool]]:
    """The worst in the cs01 of a tight and of a wide name, as a share of that name's largest figure.

    The chain has two pools beside those two. `fast` has the pools spelt out, so that it must approximate.
    """
    draw = random.Random(seed)
    counts = draw.randrange(15, 30), draw.randrange(3, 8), 1, 1
    spreads = (
        draw.uniform(0.002, 0.006),
        draw.uniform(0.008, 0.02),
        draw.uniform(0.001, 0.003),
        draw.uniform(0.02, 0.04),
    )
    is_proportional, last = draw.random() < 0.8, 300 ** draw.random()
    jumps = [draw.uniform(0.5, 2), draw.uniform(1, 6), draw.uniform(0, 3), last]
    bands = [(until, jump * (1 if is_proportional else 1e-4)) for until, jump in zip((2, 4, 8, 99), jumps, strict=True)]

    def priced(is_spelt_out: bool) -> list[dict[str, Any]]:
        firms = {}
        for pool, (count, spread) in enumerate(zip(counts, spreads, strict=True)):
            for member in range(count if is_spelt_out else 1):
                own = spread * (1 + 1e-7 * member)
                quotes = [Quote(2, par_spread=0.6 * own), Quote(3, par_spread=0.75 * own), Quote(5, par_spread=own)]
                firms[f"P{pool}.{member}"] = QuotedFirm(quotes, 0.4, count=1 if is_spelt_out else count)
        market = Market(DeterministicRates(0.04), firms, [BandedLink("*", "*", bands, proportional=is_proportional)])
        trades = [Trade(number, tranche) for number, tranche in enumerate(_tranches(market, coupon=0.01))]
        return price_book(market, trades, include=["risk"], method=Method("fast"))["results"]

    found = []
    for exact, near in zip(priced(False), priced(True), strict=True):
        if "error" not in exact and "error" not in near and exact["protection_leg"] > LEAST_LOSS:
            pairs = [[row["risk"]["cs01"][name] for row in (exact, near)] for name in ("P2.0", "P3.0")]
            figures = np.array([[[one["total"], *one["buckets"]] for one in pair] for pair in pairs])
            error = (np.abs(figures[:, 1] - figures[:, 0]).max(axis=1) / np.abs(figures[:, 0]).max(axis=1)).max()
            found.append((float(error), "rough_approximation" in [one["code"] for one in near.get("warnings", ())]))
    return found


def _report(name: str, found: list[float]) -> None:
    print(f"{name}: over {len(found)} tranches it is off by {np.median(found):.3%}, and at most {max(found):.3%}")


def main() -> None:
    for name, is_distressed in (("Investment grade", False), ("With a few distressed names", True)):
        _report(
            name, [error for seed in range(20) for error in errors(random_market(seed, is_distressed=is_distressed))]
        )
    for name, measure, seeds in (("Unlike losses", errors_with_unlike_losses, 200), ("cs01", errors_in_risk, 40)):
        found = [pair for seed in range(seeds) for pair in measure(seed)]
        for warns in (False, True):
            _report(
                f"{name}, {'with a' if warns else 'with no'} warning", [error for error, one in found if one == warns]
            )


if __name__ == "__main__":
    main()
