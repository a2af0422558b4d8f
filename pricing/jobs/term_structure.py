"""Discount factors, and the mean and variance of the short rate and of its integral."""

import math
from collections.abc import Sequence

import numpy as np

from pricing.answers.accuracy import EXACT, SAMPLED
from pricing.answers.answer import Answer, Figures, Job, answer_from
from pricing.claims.claims import Claims, Payments
from pricing.common.arrays import Array
from pricing.common.errors import within
from pricing.conventions.calendar import Calendar
from pricing.conventions.spellings import Time
from pricing.credit.network import Network
from pricing.credit.topology import topology
from pricing.engines.method import AUTO, Method, read_method
from pricing.engines.orders.engine import ORDERS
from pricing.engines.problem import Holding, Problem
from pricing.engines.simulation.cost import simulation_cost
from pricing.engines.simulation.rate_moments import simulate_rates
from pricing.engines.simulation.sampling import plan
from pricing.jobs.survival import read_times
from pricing.market.market import read_rates
from pricing.market.rate_checks import check_rates
from pricing.rates.bounds import history_work
from pricing.rates.models import RateModel
from pricing.rates.moments import describe, tilted
from pricing.rates.nodes import Nodes


class RatesJob(Job):
    """`term_structure`, in two steps: `work()` says how long `run()` will take."""

    def __init__(self, rates: RateModel, times: Sequence[Time | str], *, method: Method = AUTO) -> None:
        self._times = np.array(read_times(times, Calendar(within(("rates",), read_rates, rates).as_of)))
        self._method = read_method(method)
        claims = Claims(1, [Payments.on_leg(0, np.ones(len(self._times)), self._times, {})])
        self._problem = Problem(rates, Network(topology(()), (), ()), (Holding((), claims),))

    def work(self, limit: float = math.inf) -> float:
        problem = self._problem
        if self._method.engine == "simulation":
            return simulation_cost(problem, self._method.paths, spots=len(self._times)).of()
        return history_work(problem.rates) + ORDERS.cost(problem).of()

    def _exact(self) -> tuple[Array, Array]:
        rates = self._problem.rates
        moments = describe(rates, self._times)[:4]
        if rates.jumps:
            moments += rates.jumps.moments(self._times)
        return tilted(rates, Nodes.single(self._times), np.ones(1)).log_transform, moments

    def _answer(self) -> Answer:
        method = self._method
        times = self._times
        _, warnings = check_rates(self._problem.rates, self._problem.horizon)
        accuracy = EXACT
        if method.engine == "simulation":
            accuracy = SAMPLED
            sampling = plan(self._problem, method.paths, method.seed, times)
            drawn = simulate_rates(self._problem.rates, sampling, times)
            warnings = warnings + sampling.notices
            log_factors = np.log(drawn[0])
            moments = drawn[1:]
            times = times[:, None]
        else:
            log_factors, moments = self._exact()
        # Over a moment or less, the zero rate is the short rate.
        zero_rates = np.where(times > 1e-9, -log_factors / times, moments[0])
        names = "short_rate_mean", "short_rate_variance", "integral_mean", "integral_variance"
        figures: Figures = {"discount_factors": list(np.exp(log_factors)), "zero_rates": list(zero_rates)}
        figures |= {name: list(row) for name, row in zip(names, moments, strict=True)}
        return answer_from(figures, accuracy, warnings, ("rates",))


def term_structure(rates: RateModel, times: Sequence[Time | str], *, method: Method = AUTO) -> Answer:
    """Discount factors, zero rates, and the mean and variance of the short rate and its integral, at each time.

    `term_structure(rates, [1, 5])["discount_factors"]`.

    Args:
        rates: A rate model.
        times: When to report, in years.
        method: The engine, and the paths and seed of a simulation.
    """
    return RatesJob(rates, times, method=method).run()
