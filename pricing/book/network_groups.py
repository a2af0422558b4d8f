"""Finds the network under each row of a book, and which networks are alike enough to be valued together."""

from collections.abc import Hashable
from typing import NamedTuple

from pricing.book.trade_groups import OwnLinks
from pricing.common.costs import seconds
from pricing.common.errors import LimitError, PricingError
from pricing.common.monitor import checkpoint
from pricing.credit.firms import QuotedFirm, quote_positions
from pricing.credit.network import Network
from pricing.credit.roles import Party, Prepayment, Role, named_firms, prepayment_of
from pricing.engines.variations import grouping
from pricing.market.market import Market
from pricing.valuation.valuer import Valuer

MOST_FIRMS_IN_A_GROUP = 3  # a larger network is a group by itself, whose trades share one run
NETWORKS_A_PART = 500  # bounds the memory of one batch
BYTES_A_FIRM = 1000  # of a network or market that is kept for a trade with links of its own


def too_large(most_bytes: float, trades_that_fit: float) -> LimitError:
    advised = float(f"{max(0.8 * trades_that_fit, 1):.2g}")
    message = f"this book would take over the limit of {most_bytes:,.0f} bytes (max_book_bytes)"
    return LimitError(("trades",), f"{message}; split it into books of about {advised:,.0f} trades, or include less")


class NetworkGroup:
    """Networks that differ only in their names and numbers, with the parties in the same roles."""

    def __init__(self, market: Market, roles: tuple[Role, ...], part: int, has_own_links: bool) -> None:
        """A book is priced one `part` at a time."""
        self.market = market
        self.roles = roles
        self.part = part
        self.has_own_links = has_own_links


class TradeNetwork(NamedTuple):
    """Some parties, and the network that bears on them."""

    parties: tuple[Party, ...]
    network: Network
    network_group: NetworkGroup


def _quote_layout(network: Network) -> Hashable:
    """Networks of one group lay out their risk alike."""
    return tuple([quote_positions(firm) if isinstance(firm, QuotedFirm) else None for firm in network.firms])


class TradeNetworks:
    def __init__(self, market: Market, valuer: Valuer, most_bytes: float) -> None:
        self._market = market
        self._valuer = valuer
        self._most_bytes = most_bytes
        self._trade_networks: dict[Hashable, TradeNetwork | PricingError] = {}
        self._network_groups: dict[Hashable, NetworkGroup] = {}
        self._parts: dict[Network, int] = {}
        self._whole_markets: dict[OwnLinks, Market] = {}
        self._own_networks: dict[Hashable, Network] = {}
        self.nbytes = 0
        self.work = 0.0  # the seconds that they took

    def find(self, parties: tuple[Party, ...], links: OwnLinks, horizon: float) -> TradeNetwork | PricingError:
        """With the quotes that are needed until the horizon."""
        key = parties, links, horizon
        member = self._trade_networks.get(key)
        if member is None:
            checkpoint()
            try:
                member = self._trade_networks[key] = self._open(*key)
            except PricingError as error:
                member = self._trade_networks[key] = error.under()
            if self.nbytes > self._most_bytes:
                raise too_large(self._most_bytes, len(self._trade_networks))
        return member

    def _open(self, parties: tuple[Party, ...], links: OwnLinks, horizon: float) -> TradeNetwork:
        market, network, roles = self._network(parties, links)
        network = self._valuer.up_to(network, horizon)
        if network not in self._parts:
            self._parts[network] = len(self._parts) // NETWORKS_A_PART
            self.nbytes += BYTES_A_FIRM * (2 + len(network.firms) // 10)
        part = self._parts[network]
        self.work += seconds(records=10)
        alike: Hashable = network
        if len(network.firms) <= MOST_FIRMS_IN_A_GROUP + network.topology.prepays:
            alike = (
                network.derived(grouping).key,
                _quote_layout(network),
                tuple(map(network.links.index, network.links)),
            )
        groups = tuple([party for party in parties if not isinstance(party, str | Prepayment)])
        key = alike, roles, groups, part, None if links is None else len(links)
        if key not in self._network_groups:
            self._network_groups[key] = NetworkGroup(market, roles, part, links is not None)
        return TradeNetwork(parties, network, self._network_groups[key])

    def _network(self, parties: tuple[Party, ...], links: OwnLinks) -> tuple[Market, Network, tuple[Role, ...]]:
        if links is None:
            return self._market, *self._valuer.network(self._market, parties)
        if (market := self._whole_markets.get(links)) is None:
            market = self._market.with_links(links, named_firms(parties))
            self.work += seconds(records=10 + 0.3 * len(market.firms))
            if len(market.firms) == len(self._market.firms):
                self._whole_markets[links] = market
                self.nbytes += BYTES_A_FIRM * len(market.firms)
        outline = market.outline(parties, self._valuer.bumps_links)
        prepayment = prepayment_of(parties)
        if (key := (links, outline.part.names, prepayment)) not in self._own_networks:
            self._own_networks[key] = market.network(outline, prepayment)
        return market, self._own_networks[key], outline.roles
