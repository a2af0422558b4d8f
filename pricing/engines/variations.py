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


class Grade(NamedTuple):
    key: Hashable  # equal for networks of one shape, whose intensities are within a factor of two
    weight: float  # nodes that serve the heaviest of those serve them all
    parameters: list[float]


def grade(network: Network) -> Grade:
    own = sum([firm.largest_base for firm in network.intensities])
    jumps = 0.0
    if network.jumps:
        jumps = sum(map(abs, network.jumps)) * max([firm.contagion_loading for firm in network.intensities])
    key = network.shape, level(max(own, SMALL_INTENSITIES)), level(max(jumps, SMALL_JUMPS))
    return Grade(key, own + jumps, network.parameters())


class Request(NamedTuple):
    """`engine` is that of a problem of which these are variations."""

    engine: Engine
    rates: RateModel
    networks: tuple[Network, ...]
    holding: Holding


class _Stack(NamedTuple):
    heaviest: Network
    parameters: Array
    places: list[int]  # of its rows among the networks


def _stacks(networks: Sequence[Network], simulated: bool) -> list[_Stack]:
    """A simulated network has random numbers and noise of its own, so it is a stack by itself."""
    grades = [network.derived(grade) for network in checked_often(networks, 20)]
    alike = places_by([place if simulated else own.key for place, own in enumerate(grades)])
    return [
        _Stack(
            networks[max(places, key=lambda place: grades[place].weight)],
            np.array([grades[place].parameters for place in places]),
            places,
        )
        for places in alike.values()
    ]


def value_requests(requests: Sequence[Request]) -> list[Legs | PricingError]:
    """Values have a row for each network."""
    stacks: dict[Hashable, list[_Stack]] = {}
    asked: list[Rows] = []
    used = []
    for engine, rates, networks, holding in requests:
        checkpoint()
        key = networks, engine.simulates
        used.append(stacks.get(key) or stacks.setdefault(key, _stacks(*key)))
        for stack in used[-1]:
            problem = Problem(rates, stack.heaviest, (holding,))
            asked.append((for_variation(engine, problem), problem, stack.parameters))
    outcomes = iter(value_rows(asked))
    return [_joined(own, [next(outcomes) for _ in own]) for own in used]


def _joined(stacks: list[_Stack], outcomes: list[Legs | PricingError]) -> Legs | PricingError:
    parts = [one for one in outcomes if isinstance(one, Legs)]
    if len(stacks) == 1 or len(parts) < len(outcomes):
        return next((one for one in outcomes if isinstance(one, PricingError)), outcomes[0])
    order = np.argsort([place for stack in stacks for place in stack.places])
    return Legs(np.concatenate([part.values for part in parts])[order], parts[0].notices)
