"""The approximation's error, against the exact chain of a few pools. Part of `make accuracy`."""

import random
from itertools import pairwise

import numpy as np

import app  # noqa: F401 - pins BLAS to one thread before NumPy loads, as in the service
from pricing import BandedLink, DeterministicRates, Firm, Index, Market, Method, Steps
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


def errors(market: Market) -> list[float]:
    """Of each 5Y tranche's protection, relative to the chain's."""
    found = []
    for low, high in pairwise(POINTS):
        tranche = Index(references=list(market.firms), maturity=5, recovery=0.4, attachment=low, detachment=high)
        placed = tranche.in_market(market)
        problem = Valuer(Method()).open(market, placed.parties(), placed.claims()).problem
        exact, near = (value_one(engine, problem).values[PROTECTION, 0] for engine in (CHAIN, APPROXIMATION))
        found += [abs(near / exact - 1)] if exact > LEAST_LOSS else []
    return found


def main() -> None:
    for name, is_distressed in (("Investment grade", False), ("With a few distressed names", True)):
        found = [error for seed in range(20) for error in errors(random_market(seed, is_distressed=is_distressed))]
        median, most = np.median(found), max(found)
        print(f"{name}: over {len(found)} tranches the approximation is off by {median:.3%}, and at most {most:.3%}")


if __name__ == "__main__":
    main()
