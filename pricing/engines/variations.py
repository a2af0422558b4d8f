"""Values one holding on many networks, as rows of as few batches as their shapes and sizes allow."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array, places_by
from pricing.common.errors import PricingError
from pricing.common.monitor import checked_often, checkpoint
from pricing.credit.network import Network
from pricing.engines.batches import Legs, Rows, value_rows
from pricing.engines.engine import Engine
from pricing.engines.picker import for_variation
from pricing.engines.problem import Holding, Problem
from pricing.engines.quadrature.resolution import level
from pricing.rates.models import RateModel

# Below these sums of intensities and of jumps, an engine's nodes hardly depend on them.
SMALL_INTENSITIES, SMALL_JUMPS = 0.5, 0.125


class Grouping(NamedTuple):
    """What decides the network group of a network."""

    key: Hashable  # equal for networks of one shape, whose intensities are within a factor of two
    weight: float  # nodes that serve the heaviest of those serve them all
    parameters: list[float]


def grouping(network: Network) -> Grouping:
    bases = sum([firm.largest_base for firm in network.intensities])
    jumps = 0.0
    if network.jumps:
        jumps = sum(map(abs, network.jump_sizes)) * max([firm.contagion_loading for firm in network.intensities])
    spreads = network.spreads if network.topology.size > 1 else None  # alone, a spread moves no price
    key = network.shape, spreads, level(max(bases, SMALL_INTENSITIES)), level(max(jumps, SMALL_JUMPS))
    return Grouping(key, bases + jumps, network.parameters())


class Request(NamedTuple):
    """`engine` is that of a problem of which these are variations."""

    engine: Engine
    rates: RateModel
    networks: tuple[Network, ...]
    holding: Holding


class _NetworkGroup(NamedTuple):
    heaviest: Network
    parameters: Array
    places: list[int]  # of its rows among the networks


def _groups(networks: Sequence[Network]) -> list[_NetworkGroup]:
    """A network with noise from its fit is a group by itself, as noise is no parameter."""
    groupings = [network.derived(grouping) for network in checked_often(networks, 20)]
    keys = [(one.key, id(network.noise)) for one, network in zip(groupings, networks, strict=True)]
    return [
        _NetworkGroup(
            networks[max(places, key=lambda place: groupings[place].weight)],
            np.array([groupings[place].parameters for place in places]),
            places,
        )
        for places in places_by(keys).values()
    ]


def value_requests(requests: Sequence[Request]) -> list[Legs | PricingError]:
    """Values are [networks, legs, replicates]."""
    known: dict[Hashable, list[_NetworkGroup]] = {}
    asked: list[Rows] = []
    by_request = []
    for engine, rates, networks, holding in requests:
        checkpoint()
        by_request.append(known.get(networks) or known.setdefault(networks, _groups(networks)))
        for group in by_request[-1]:
            problem = Problem(rates, group.heaviest, (holding,))
            asked.append((for_variation(engine, problem), problem, group.parameters))
    outcomes = iter(value_rows(asked))
    return [_joined(groups, [next(outcomes) for _ in groups]) for groups in by_request]


def _joined(groups: list[_NetworkGroup], outcomes: list[Legs | PricingError]) -> Legs | PricingError:
    parts = [one for one in outcomes if isinstance(one, Legs)]
    if len(groups) == 1 or len(parts) < len(outcomes):
        return next((one for one in outcomes if isinstance(one, PricingError)), outcomes[0])
    order = np.argsort([place for group in groups for place in group.places])
    return Legs(np.concatenate([part.values for part in parts])[order], parts[0].notices)
