"""Sensitivities. Each is the change in value when the request is bumped and priced again."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple, cast

import numpy as np

from pricing.answers.answer import Column, Figures
from pricing.common.arrays import Array
from pricing.contracts.base import Amount
from pricing.credit.firms import NetworkFirm, QuotedFirm, quote_positions
from pricing.credit.network import Network
from pricing.valuation.bumps import Bumps
from pricing.valuation.moves import Move

# Which of some networks a trade is on, or the same for each row of a book.
Pick = int | Array
SPREAD_FIGURES = "spread_vega", "correlation01"


class Changes(NamedTuple):
    """In value, after each of the moves of some `Bumps`."""

    small: Sequence[Amount]
    recovery: Amount
    defaults: Sequence[Amount]


def in_turn(by_network: Iterable[Sequence[Move]]) -> list[Move]:
    """The first move of each of some alike networks, then the second of each, and so on."""
    return [move for moves in zip(*by_network, strict=True) for move in moves]


def _names(networks: Sequence[Network], pick: Pick) -> list[str | Column]:
    """Of each firm: its name, or a column where the rows differ in it."""
    if isinstance(pick, int):
        return list(map(str, networks[pick].names))
    by_firm = zip(*[network.names for network in networks], strict=True)
    places = pick.tolist()
    return [str(names[0]) if len(set(names)) == 1 else Column([names[place] for place in places]) for names in by_firm]


def _by_link(changes: list[Amount], networks: Sequence[Network], pick: Pick, links: int) -> list[Amount]:
    """A figure for every link of the market, from those of the links that bear."""
    by_link: list[Amount] = [0.0] * links
    positions = np.array([list(dict.fromkeys(network.links)) for network in networks], dtype=int)[pick]
    for change, by_row in zip(changes, positions.T, strict=True):
        for position in np.unique(by_row).tolist():
            by_link[position] = by_link[position] + change * (by_row == position)
    return by_link


def _by_quote(changes: list[Amount], firm: NetworkFirm) -> list[Amount]:
    """A figure for every quote that was given, from those of the quotes that were fitted."""
    positions, given = quote_positions(cast(QuotedFirm, firm))
    by_position = dict(zip(positions, changes, strict=True))
    return [by_position.get(position, 0.0) for position in range(given)]


def risk_figures(bumps: Bumps, changes: Changes, networks: Sequence[Network], pick: Pick, links: int) -> Figures:
    """`links` is how many the market has."""
    names = _names(networks, pick)
    by_figure: dict[str, dict[int, list[Amount]]] = defaultdict(dict)
    for bump, change in zip(bumps.small, changes.small, strict=True):
        by_figure[bump.figure].setdefault(bump.number, []).append(change * bump.scale)

    def of_market(figure: str, number: int = 0) -> Amount:
        return by_figure[figure].get(number, [0.0])[0]

    buckets = [of_market("ir01_buckets", point) for point in range(len(bumps.curve_points))]
    cs01 = {
        names[firm]: {"total": total, "buckets": _by_quote(buckets, bumps.network.firms[firm])}
        for firm, (total, *buckets) in by_figure["cs01"].items()
    }
    of_spreads = [name for name in SPREAD_FIGURES if bumps.network.spreads and name not in bumps.left_out]
    return {
        "cs01": cs01,
        "intensity01": {names[firm]: change for firm, (change,) in by_figure["intensity01"].items()},
        "ir01": of_market("ir01"),
        **({"ir01_buckets": buckets} if buckets and "ir01_buckets" not in bumps.left_out else {}),
        "recovery01": changes.recovery,
        "contagion01": _by_link([change for (change,) in by_figure["contagion01"].values()], networks, pick, links),
        "vega": of_market("vega"),
        "hurst01": of_market("hurst01"),
        **{name: of_market(name) for name in of_spreads},
        "jump_to_default": dict(zip(names, changes.defaults, strict=False)),
    }


def risk_figure_count(firm: NetworkFirm) -> int:
    """How many figures one firm adds to `risk`."""
    return 2 + quote_positions(firm)[1] if isinstance(firm, QuotedFirm) else 2
