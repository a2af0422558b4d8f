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
    values: Array  # [legs, replicates]
    notices: Sequence[Notice]


# A problem with one holding, and [rows, parameters] that stand in for those of its network.
Rows = tuple[Engine, Problem, Array]


class _SharedRows:
    """The holdings that are asked of some rows, and the positions of the problems that ask for each."""

    def __init__(self, engine: Engine, problem: Problem, parameters: Array) -> None:
        self.engine = engine
        self.problem = problem
        self.parameters = parameters
        self.holdings: dict[Hashable, tuple[Holding, list[int]]] = {}


def _one_row(network: Network) -> Array:
    return np.array([network.parameters()])


def value_one(engine: Engine, problem: Problem) -> Legs:
    legs, notices = engine.prepare(problem).legs(_one_row(problem.network))
    return Legs(legs[0], notices.get(0, ()))


def value_all(asked: Sequence[tuple[Engine, Problem]]) -> list[Legs | PricingError]:
    """Each problem has one holding. One's fault does not stop the others."""
    outcomes = value_rows([(engine, problem, problem.network.derived(_one_row)) for engine, problem in asked])
    return [one if isinstance(one, PricingError) else Legs(one.values[0], one.notices) for one in outcomes]


def value_rows(asked: Sequence[Rows]) -> list[Legs | PricingError]:
    """Values have a first axis for the rows. Problems on the same rows share a run, and alike runs one batch."""
    outcomes: dict[int, Legs | PricingError] = {}
    by_rows: dict[tuple[Hashable, int], _SharedRows] = {}
    for position, (engine, problem, parameters) in enumerate(asked):
        checkpoint()
        try:
            key = engine.batch_key(problem), id(parameters)
        except PricingError as error:
            outcomes[position] = error.under()
            continue
        (holding,) = problem.holdings
        shared = by_rows.get(key) or by_rows.setdefault(key, _SharedRows(engine, problem, parameters))
        shared.holdings.setdefault(holding.key, (holding, []))[1].append(position)
    batches: dict[Hashable, list[_SharedRows]] = {}
    for (batch_key, _), shared in by_rows.items():
        batches.setdefault((batch_key, *shared.holdings), []).append(shared)
    for batch in tracked("Valuing", batches.values()):
        try:
            _value_batch(batch, outcomes)
        except PricingError as error:
            positions = [position for shared in batch for _, asking in shared.holdings.values() for position in asking]
            outcomes.update(dict.fromkeys(positions, error.under()))
    return [outcomes[position] for position in range(len(asked))]


def _value_batch(batch: list[_SharedRows], outcomes: dict[int, Legs | PricingError]) -> None:
    first = batch[0]
    problem = first.problem._replace(holdings=tuple([holding for holding, _ in first.holdings.values()]))
    keys = [(len(shared.parameters), shared.parameters.tobytes()) for shared in batch]
    distinct = {key: shared.parameters for key, shared in zip(keys, batch, strict=True)}
    legs, notices = first.engine.prepare(problem).legs(np.vstack(list(distinct.values())))
    first_rows = dict(zip(distinct, accumulate(map(len, distinct.values()), initial=0), strict=False))
    for key, shared in zip(keys, batch, strict=True):
        rows = slice(first_rows[key], first_rows[key] + len(shared.parameters))
        start = 0
        for number, (holding, positions) in enumerate(shared.holdings.values()):
            holding_legs = Legs(legs[rows, start : start + holding.claims.legs], notices.get(number, ()))
            outcomes.update(dict.fromkeys(positions, holding_legs))
            start += holding.claims.legs
