"""Sensitivities. Each is the change in value when the request is bumped and priced again."""

from collections.abc import Iterable, Sequence

from pricing.answer import Figures
from pricing.contracts.base import Amount
from pricing.engines.engine import Engine
from pricing.engines.problem import Problem
from pricing.jobs.bumps import Bumps, Path
from pricing.jobs.valuer import Position, variation


def bumped_problems(position: Position, bumps: Bumps) -> list[tuple[Engine, Problem]]:
    """In the order of `paths`."""
    rates, _, holdings = position.problem
    problems = [Problem(move.rates, move.network, holdings) for move in bumps.moves]
    for firm, (part, network) in enumerate(bumps.defaults):
        problems.append(Problem(rates, network, (position.holding.after_default(firm, part),)))
    return [variation(position, problem) for problem in problems]


def paths(bumps: Bumps, names: Sequence[str | None]) -> list[tuple[Path, float]]:
    """Where each change goes in the answer, and its sign."""
    defaults: list[tuple[Path, float]] = [(("jump_to_default", name), 1.0) for name in names if name is not None]
    return [*[(move.path, move.sign) for move in bumps.moves], *defaults]


def risk_figures(changes: Iterable[tuple[tuple[Path, float], Amount]], recovery01: Amount, links: int) -> Figures:
    risk: Figures = {
        "cs01": {},
        "intensity01": {},
        "ir01": 0.0,
        "recovery01": recovery01,
        "contagion01": [0.0] * links,
        "vega": 0.0,
        "hurst01": 0.0,
        "jump_to_default": {},
    }
    for (path, sign), change in changes:
        if path[0] == "cs01":
            figures = risk["cs01"].setdefault(path[1], {"total": change, "buckets": []})
            if path[2] == "buckets":
                figures["buckets"].append(change)
        elif len(path) == 1:
            risk[str(path[0])] = sign * change
        else:
            risk[str(path[0])][path[1]] = change
    return risk
