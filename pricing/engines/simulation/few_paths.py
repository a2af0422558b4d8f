"""Says when few paths carry a figure, and widens its standard error.

A sample in which a rare outcome came up n times shows a variance of n, which is too low just when the estimate is. The
upper limit of a Poisson mean at three standard errors is about n + 3·√(n + 1.5·√n + 4), so that variance stands in.
"""

import numpy as np

from pricing.answers.jackknife import with_error
from pricing.common.arrays import Array
from pricing.common.errors import Notice
from pricing.engines.simulation.payoffs import Outcomes, Payoff

FEWEST_TELLING_PATHS = 50  # with fewer, a count is too far from normal for its standard error


def missing_error(counts: Array) -> Array:
    """What to add to the standard error of so many outcomes, in units of one of them."""
    return np.where(counts < FEWEST_TELLING_PATHS, np.sqrt(1.5 * np.sqrt(counts) + 4), 0)


def few_paths(rarest: float, paths: int) -> list[Notice]:
    """`rarest` is the fewest paths behind any outcome that a figure depends on."""
    if rarest >= FEWEST_TELLING_PATHS:
        return []
    message = (
        f"Only {rarest:.0f} of {paths} paths had an outcome that these figures depend on, "
        "so their standard errors are rough, and have been widened. Raise method.paths."
    )
    return [Notice("few_paths", message)]


class OutcomeCounts:
    """Counts the outcomes of each claim of each holding, chunk by chunk."""

    def __init__(self, paths: int) -> None:
        self._paths = paths
        self._by_claim: dict[tuple[int, int], Outcomes] = {}

    def add(self, holding: int, claim: int, payoff: Payoff) -> None:
        if (outcomes := payoff.outcomes) is not None:
            earlier = self._by_claim.get((holding, claim))
            counts = outcomes.counts + (earlier.counts if earlier else 0)
            self._by_claim[holding, claim] = Outcomes(counts, payoff.legs[outcomes.places], outcomes.sizes)

    def widened(self, legs: Array) -> Array:
        """From [legs, replicates]."""
        errors = np.zeros(len(legs))
        for counts, places, sizes in self._by_claim.values():
            errors[places] = np.maximum(errors[places], sizes * missing_error(counts.min(axis=0)) / self._paths)
        return with_error(legs, errors)

    def notices(self) -> dict[int, list[Notice]]:
        """By holding."""
        rarest: dict[int, float] = {}
        for (holding, _), outcomes in self._by_claim.items():
            rarest[holding] = min(rarest.get(holding, np.inf), outcomes.counts.min())
        return {holding: few_paths(count, self._paths) for holding, count in rarest.items()}
