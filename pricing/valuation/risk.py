"""Sensitivities. Each is the change in value when the request is bumped and priced again."""

from collections.abc import Sequence

import numpy as np

from pricing.answers.answer import Column, Figures
from pricing.common.arrays import Array
from pricing.contracts.base import Amount
from pricing.credit.network import Network
from pricing.engines.variations import Request
from pricing.valuation.bumps import Bumps
from pricing.valuation.valuer import Position

# Which of some networks a trade is on, or the same for each row of a book.
Pick = int | Array


def risk_requests(position: Position, bumps: Sequence[Bumps]) -> list[Request]:
    """For the bumps of alike networks: each bump on all networks in turn, and then each firm's default."""
    engine = position.engine
    rates = position.market.rates
    holding = position.holding
    first = bumps[0]
    credit = tuple([move.network for moves in zip(*[own.of_credit for own in bumps], strict=True) for move in moves])
    requests = [Request(engine, rates, credit, holding)] if credit else []
    for moves in zip(*[own.of_rates for own in bumps], strict=True):
        requests.append(Request(engine, moves[0].rates, tuple([move.network for move in moves]), holding))
    for firm, (part, _) in enumerate(first.defaults):
        survivors = tuple([own.defaults[firm][1] for own in bumps])
        requests.append(Request(engine, rates, survivors, holding.after_default(firm, part)))
    return requests


def _names(networks: Sequence[Network], pick: Pick) -> list[str | Column]:
    """Of each firm: its name, or a column where the rows differ in it."""
    if isinstance(pick, int):
        return list(map(str, networks[pick].names))
    by_firm = zip(*[network.names for network in networks], strict=True)
    places = pick.tolist()
    return [str(own[0]) if len(set(own)) == 1 else Column([own[place] for place in places]) for own in by_firm]


def _by_link(changes: list[Amount], networks: Sequence[Network], pick: Pick, links: int) -> list[Amount]:
    """A figure for every link of the market, from those of the links that bear."""
    found: list[Amount] = [0.0] * links
    positions = np.array([list(dict.fromkeys(network.links)) for network in networks], dtype=int)[pick]
    for change, own in zip(changes, positions.T, strict=True):
        for position in np.unique(own).tolist():
            found[position] = found[position] + change * (own == position)
    return found


def risk_figures(
    bumps: Bumps, changes: Sequence[Amount], recovery01: Amount, networks: Sequence[Network], pick: Pick, links: int
) -> Figures:
    """`changes` are in the order of `risk_requests`, and `links` is how many the market has."""
    names = _names(networks, pick)
    moves = [*bumps.of_credit, *bumps.of_rates]
    found: dict[str, dict[int, list[Amount]]] = {"cs01": {}, "intensity01": {}, "contagion01": {}}
    for move, change in zip(moves, changes, strict=False):
        found.setdefault(move.figure, {}).setdefault(move.number, []).append(change if move.sign > 0 else -change)
    of_rates = {name: found[name][0][0] if name in found else 0.0 for name in ("ir01", "vega", "hurst01")}
    return {
        "cs01": {names[firm]: {"total": own[0], "buckets": own[1:]} for firm, own in found["cs01"].items()},
        "intensity01": {names[firm]: own[0] for firm, own in found["intensity01"].items()},
        "ir01": of_rates["ir01"],
        "recovery01": recovery01,
        "contagion01": _by_link([own[0] for own in found["contagion01"].values()], networks, pick, links),
        "vega": of_rates["vega"],
        "hurst01": of_rates["hurst01"],
        "jump_to_default": dict(zip(names, changes[len(moves) :], strict=False)),
    }
