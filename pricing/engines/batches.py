"""Values many problems with few calls to their engines."""

from collections.abc import Hashable, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.common.errors import Notice, PricingError
from pricing.common.monitor import checkpoint, tracked
from pricing.credit.network import Network
from pricing.engines.engine import Engine
from pricing.engines.problem import Holding, Problem


class Legs(NamedTuple):
    values: Array  # [legs], or if simulated [legs, 1 + groups]
    notices: Sequence[Notice]


# A problem with one holding, and [rows, parameters] that stand in for those of its network.
Rows = tuple[Engine, Problem, Array]


class _Run:
    """The holdings that are asked of some rows, and the positions of the problems that ask for each."""

    def __init__(self, engine: Engine, problem: Problem, parameters: Array) -> None:
        self.engine, self.problem, self.parameters = engine, problem, parameters
        self.holdings: dict[Hashable, tuple[Holding, list[int]]] = {}


def _one_row(network: Network) -> Array:
    return np.array([network.parameters()])


def value_one(engine: Engine, problem: Problem) -> Legs:
    legs, notices = engine.prepare(problem).legs(_one_row(problem.network))
    return Legs(legs[0], notices.get(0, ()))


def value_all(asked: Sequence[tuple[Engine, Problem]]) -> list[Legs | PricingError]:
    """Each problem has one holding. One's fault does not stop the others."""
    found = value_rows([(engine, problem, problem.network.derived(_one_row)) for engine, problem in asked])
    return [one if isinstance(one, PricingError) else Legs(one.values[0], one.notices) for one in found]


def value_rows(asked: Sequence[Rows]) -> list[Legs | PricingError]:
    """Values have a first axis for the rows. Problems on the same rows share a run, and alike runs one batch."""
    found: dict[int, Legs | PricingError] = {}
    runs: dict[tuple[Hashable, int], _Run] = {}
    for position, (engine, problem, parameters) in enumerate(asked):
        checkpoint()
        try:
            key = engine.batch_key(problem), id(parameters)
        except PricingError as error:
            found[position] = error.under()
            continue
        (holding,) = problem.holdings
        run = runs.get(key) or runs.setdefault(key, _Run(engine, problem, parameters))
        run.holdings.setdefault(holding.key, (holding, []))[1].append(position)
    batches: dict[Hashable, list[_Run]] = {}
    for (batch_key, _), run in runs.items():
        batches.setdefault((batch_key, *run.holdings), []).append(run)
    for batch in tracked("Valuing", batches.values()):
        try:
            _value_batch(batch, found)
        except PricingError as error:
            positions = [position for run in batch for _, asking in run.holdings.values() for position in asking]
            found.update(dict.fromkeys(positions, error.under()))
    return [found[position] for position in range(len(asked))]


def _value_batch(batch: list[_Run], found: dict[int, Legs | PricingError]) -> None:
    first = batch[0]
    problem = first.problem._replace(holdings=tuple([holding for holding, _ in first.holdings.values()]))
    keys = [(len(run.parameters), run.parameters.tobytes()) for run in batch]
    distinct = {key: run.parameters for key, run in zip(keys, batch, strict=True)}
    legs, notices = first.engine.prepare(problem).legs(np.vstack(list(distinct.values())))
    first_rows = dict(zip(distinct, accumulate(map(len, distinct.values()), initial=0), strict=False))
    for key, run in zip(keys, batch, strict=True):
        rows, start = slice(first_rows[key], first_rows[key] + len(run.parameters)), 0
        for number, (holding, positions) in enumerate(run.holdings.values()):
            own = Legs(legs[rows, start : start + holding.claims.legs], notices.get(number, ()))
            found.update(dict.fromkeys(positions, own))
            start += holding.claims.legs
