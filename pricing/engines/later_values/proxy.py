"""The *proxy* for a later value: the riskless payments' closed form, plus the simpler models of the covers.

What the proxy lacks is the *residual*: the models' defects plus the remainder, along one continuation of the path.
Given what is known at the time, proxy plus residual has the true value as its mean.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from pricing.claims.claims import SAME_TIME
from pricing.common.arrays import Array, add_up
from pricing.engines.later_values.baskets import Basket, Survival
from pricing.engines.later_values.crowds import InCrowd
from pricing.engines.later_values.decomposition import Cover, Decomposition
from pricing.engines.later_values.draws import Laws
from pricing.engines.later_values.flaws import flaws
from pricing.engines.later_values.forecasts import RateDraws
from pricing.engines.later_values.models import Feature, History, Model
from pricing.engines.later_values.names import Names
from pricing.engines.later_values.outlook import SHARE_AHEAD, Outlooks, OwnIntensities
from pricing.engines.later_values.pools import Pool
from pricing.engines.later_values.remainder import RemainderValues
from pricing.engines.problem import Problem
from pricing.engines.simulation.defaults import Defaults
from pricing.engines.simulation.intensities import JUST_AFTER

DURATION, DISCOUNTING = Feature("the value times its years", 0), Feature("the same, times the rate's shift", -0.5)
OWED, CONSTANT = Feature("what past defaults have made due", 1), Feature("a constant", 0)
WORTH_NETTING = 1.7  # covers on one name or portfolio, on average. With fewer, one table serves the shares too
PATHS_FOR_DRIFT = 32  # only its size is wanted


class Scene(NamedTuple):
    """What some paths know at the end of a wait, which may be no time at all."""

    places: Array  # of each time of their grid
    start: int  # on that grid
    end: int
    factors: Array | None  # x at the end, [members, paths]
    rates: RateDraws
    defaults: Defaults  # by the end

    @property
    def time(self) -> float:
        """Of the end."""
        return float(self.rates.law.grid[self.end])


class Estimate(NamedTuple):
    """Arrays are [paths]."""

    values: Array  # of all but the riskless payments
    features: dict[Feature, Array]
    defaults_ahead: Array | None


class Columns(NamedTuple):
    model: Model
    trades: Array  # of each of its columns, if they are by trade


class Proxy:
    """On paths where one member has just failed, or none has."""

    def __init__(self, trades: Decomposition, laws: Laws, failed: int | None) -> None:
        rates, law = laws
        self.trades = trades
        self.flaws = flaws(trades, Problem(rates.rates, law.network, ()), failed)
        self.own = OwnIntensities(law, rates, failed)
        self.remainder = RemainderValues(trades.remainder, law.members)
        self._outlooks = Outlooks(self.own, trades.horizon)
        self._survival = {
            portfolio: Survival(np.array(portfolio.members), [one.claims.credit_horizon for one in covers], self.own)
            for portfolio, covers in trades.baskets.items()
        }
        topology = law.network.topology
        origins = {topology.sources(channel) for channel in topology.channels}
        sources = {source for origin in origins for source in origin}
        names = {cover.members[0] for cover in trades.names}
        # The single names that infect nobody.
        self.harmless = np.array([one for one in sorted(names) if law.members.firm[one] not in sources], dtype=np.intp)
        self._do_all_move = law.volatilities[list(trades.watched)].all()
        self.netted = [model for model, _ in self._models(None)]

    @cached_property
    def by_trade(self) -> list[Columns]:
        return list(self._models(self.netted))

    def _models(self, netted: Sequence[Model] | None) -> Iterator[Columns]:
        """With a column for each name or portfolio. Or, given those models, with one for each cover."""
        trades = self.trades
        own = self.own
        with_slopes = netted is None and self.flaws.is_noisy
        makers: list[tuple[Sequence[Cover], Callable[[Sequence[Cover], Array], Model]]] = [
            (trades.names, partial(Names, own=own, with_slopes=with_slopes)),
            (trades.in_crowd, partial(InCrowd, trades.crowd, own=own)),
            *[
                (covers, partial(Basket, one, own=own, survival=self._survival[one]))
                for one, covers in trades.baskets.items()
            ],
            *[(covers, partial(Pool, one, own=own, with_slopes=with_slopes)) for one, covers in trades.pools.items()],
        ]
        for number, (covers, make) in enumerate(pair for pair in makers if pair[0]):
            apart = np.arange(len(covers))
            _, netted_columns = np.unique([cover.members[0] for cover in covers], return_inverse=True)
            nets = len(covers) > WORTH_NETTING * (netted_columns.max() + 1)
            owners = np.array([cover.trade for cover in covers])
            if netted is None:
                yield Columns(make(covers, netted_columns if nets else apart), owners)
            else:
                yield Columns(make(covers, apart) if nets else netted[number], owners)

    def _has_ended(self, scene: Scene) -> bool:
        return bool(scene.rates.law.grid[scene.start] >= self.trades.horizon - SAME_TIME)

    def _history(self, scene: Scene) -> History:
        times = scene.defaults.by_member
        places = scene.places[scene.start : scene.end + 1].tolist()
        limits = self.own.law.grid[places].tolist()
        if self.own.failed is not None:  # even if no trade is on it, a model may count it
            places.insert(0, places[0])
            limits.insert(1, limits[0] + JUST_AFTER)
        return History(places, [times > limit for limit in limits], scene.factors)

    def _rate_shifts(self, scene: Scene, years_left: float) -> Array:
        """How far the rate ahead is above today's forward curve."""
        grid = scene.rates.law.grid
        later = min(int(grid.searchsorted(grid[scene.end] + SHARE_AHEAD * years_left)), len(grid) - 1)
        near, far = scene.rates.forecasts(scene.end, np.array([scene.end, later]))
        return np.asarray(np.log(near / far) / max(grid[later] - grid[scene.end], 1e-6))

    def at(self, scene: Scene) -> Estimate:
        size = scene.defaults.by_member.shape[1]
        if self._has_ended(scene):
            return Estimate(np.zeros(size), {}, None)
        history = self._history(scene)
        place = history.places[-1]
        shifts = self._rate_shifts(scene, self._outlooks.years_left(place)) if self.flaws.discounting else None
        outlook = self._outlooks.at(place, scene.factors, scene.defaults, shifts) if self.flaws.is_noisy else None
        total = np.zeros(size)
        features: dict[Feature, Array] = {}
        for model in self.netted:
            values = model.values(history)
            total += values.sum(axis=0)
            found = {DURATION: model.years_left(place)[:, 0] @ values} if any(self.flaws) else {}
            for feature, amounts in (found | (model.features(history, outlook) if outlook else {})).items():
                features[feature] = features.get(feature, 0) + amounts
        if shifts is not None:
            features[DISCOUNTING] = features[DURATION] * shifts
        if self.trades.remainder:
            features[OWED] = self.remainder.owed(scene.rates.law, scene.start, scene.defaults)
            features[CONSTANT] = np.ones(size)
        deflators = scene.rates.deflators[scene.end]
        features = {feature: amounts * deflators for feature, amounts in features.items()}
        return Estimate(total * deflators, features, outlook.defaults_ahead if outlook else None)

    def drift(self, scene: Scene) -> float:
        """About how fast the value moves in time alone, per year. Moving spreads would blur that, so it is then 0."""
        if scene.time >= self.trades.horizon - SAME_TIME or self._do_all_move:
            return 0.0
        place = int(scene.places[scene.end])
        grid = self.own.law.grid
        is_alive = np.isinf(scene.defaults.by_member[:, :PATHS_FOR_DRIFT])
        factors = None if scene.factors is None else scene.factors[:, :PATHS_FOR_DRIFT]
        early, late = (
            add_up(model.gains(one, is_alive, factors).sum(axis=0) for model in self.netted)
            for one in (place, place + 1)
        )
        return float(np.sqrt(np.mean((late - early) ** 2)) / (grid[place + 1] - grid[place]))

    def of_trades(self, scene: Scene) -> Iterator[tuple[Array, Array]]:
        """For each model: the trade of each cover, and [covers, paths] of their values before the rate's deflator."""
        if not self._has_ended(scene):
            history = self._history(scene)
            for model, trades in self.by_trade:
                yield trades, model.values(history)
