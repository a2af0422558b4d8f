"""Values many problems with few calls to their engines."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from pricing.arrays import Array
from pricing.engines.engine import Engine
from pricing.engines.problem import Holding, Problem
from pricing.errors import Notice, PricingError
from pricing.monitor import checkpoint, tracked


class Legs(NamedTuple):
    values: Array  # [legs], or if simulated [legs, 1 + groups]
    notices: Sequence[Notice]


class _Run:
    """The holdings that are asked of one network, and the positions of the problems that ask for each."""

    def __init__(self, engine: Engine, problem: Problem) -> None:
        self.engine, self.problem = engine, problem
        self.holdings: dict[Hashable, tuple[Holding, list[int]]] = {}


def value_all(asked: Sequence[tuple[Engine, Problem]]) -> list[Legs | PricingError]:
    """Each problem has one holding. Those on one network share a run, and alike runs are rows of one batch."""
    found: dict[int, Legs | PricingError] = {}
    runs: dict[tuple[Hashable, int], _Run] = {}
    for position, (engine, problem) in enumerate(asked):
        checkpoint()
        try:
            key = engine.batch_key(problem), id(problem.network)
        except PricingError as error:
            found[position] = error.under()
            continue
        (holding,) = problem.holdings
        run = runs.get(key) or runs.setdefault(key, _Run(engine, problem))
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


def value_one(engine: Engine, problem: Problem) -> Legs:
    legs, notices = engine.prepare(problem).legs(np.array([problem.network.parameters()]))
    return Legs(legs[0], notices.get(0, ()))


def _value_batch(batch: list[_Run], found: dict[int, Legs | PricingError]) -> None:
    first = batch[0]
    problem = first.problem._replace(holdings=tuple([holding for holding, _ in first.holdings.values()]))
    distinct: dict[tuple[float, ...], int] = {}
    rows = [distinct.setdefault(tuple(run.problem.network.parameters()), len(distinct)) for run in batch]
    legs, notices = first.engine.prepare(problem).legs(np.array(list(distinct)))
    for run, row in zip(batch, rows, strict=True):
        start = 0
        for number, (holding, positions) in enumerate(run.holdings.values()):
            own = Legs(legs[row, start : start + holding.claims.legs], notices.get(number, ()))
            for position in positions:
                found[position] = own
            start += holding.claims.legs
