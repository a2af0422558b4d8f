"""How many of each firm's quotes a question needs.

A step is settled by its own quote, by the firm's earlier steps, and by the firms upstream until that quote's maturity.
So a firm keeps its quotes up to the first that covers the horizon, and all upstream must then reach that far.
"""

from bisect import bisect_left
from collections import defaultdict
from typing import cast

from pricing.common.monitor import checkpoint
from pricing.credit.firms import QuotedFirm, ShortenedFirm
from pricing.credit.network import Network

SAME_TIME = 1e-10  # years; covers the rounding between a quote's maturity and a trade's
Horizon = float | tuple[float, ...]  # for all firms, or for each


def quotes_needed(network: Network, horizon: Horizon) -> tuple[int, ...]:
    """For each quoted firm, if every intensity must be right until the horizon."""
    maturities = {firm: cast(QuotedFirm, network.firms[firm]).rising_maturities for firm in network.quoted}
    horizons = [0.0 if isinstance(horizon, tuple) else horizon] * len(network.firms)
    by_firm = enumerate(horizon) if isinstance(horizon, tuple) else ()
    for upstream, until in {(network.topology.upstream(firm), until) for firm, until in by_firm}:
        for firm in upstream:
            horizons[firm] = max(horizons[firm], until)

    def count(firm: int) -> int:
        return min(bisect_left(maturities[firm], horizons[firm] - SAME_TIME) + 1, len(maturities[firm]))

    loops = defaultdict[frozenset[int], list[int]](list)
    for firm in network.quoted if network.jumps else ():
        loops[network.topology.upstream(firm)].append(firm)
    for upstream in sorted(loops, key=len, reverse=True):  # downstream first
        reached = 0.0
        while (last := max(maturities[firm][count(firm) - 1] for firm in loops[upstream])) > reached:
            checkpoint()
            reached = last
            for firm in upstream:
                horizons[firm] = max(horizons[firm], reached)
    return tuple(map(count, network.quoted))


def shortened(network: Network, counts: tuple[int, ...]) -> Network:
    """With so many quotes on each quoted firm."""
    firms = {}
    for number, count in zip(network.quoted, counts, strict=True):
        if count < len((firm := cast(QuotedFirm, network.firms[number])).quotes):
            firms[number] = ShortenedFirm.of(firm, count)
    return network.with_firms(firms) if firms else network
