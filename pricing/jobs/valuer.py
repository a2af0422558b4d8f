"""Takes claims from a market to the values of their legs: picks the engine, fits, checks and batches."""

from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from pricing.arrays import Array
from pricing.calibration.fitter import Fitter, quoted_names
from pricing.calibration.group import Group
from pricing.claims import Claims
from pricing.credit.firms import NthDefault, Party, Prepayment
from pricing.credit.network import ALL, MOST_EXACT_FIRMS
from pricing.engines import work
from pricing.engines.orders import integrand as exact
from pricing.engines.problem import Problem
from pricing.engines.simulation import sampling
from pricing.engines.simulation.engine import simulate
from pricing.errors import Notice, PricingError
from pricing.guards import check_intensities, check_rates, check_units, links_can_act
from pricing.market import Market
from pricing.method import Method
from pricing.rates.outlook import Outlook

FEWEST_TELLING_PATHS = 50
ROUNDING = 1e-9


class Position:
    """Some claims on some parties in a market. Alike trades share one."""

    def __init__(self, market: Market, parties: tuple[Party, ...], claims: Claims) -> None:
        self.market, self.parties = market, parties
        self.problem = Problem(market.rates, market.system(parties), claims)
        self.quoted = quoted_names(self.problem.system)
        self.simulated = False
        self.base: Position | None = None  # whose engine and random numbers this one takes
        self.sampling: sampling.Sampling | None = None
        self.error: PricingError | None = None
        self.view: Outlook | None = None
        self.notices: list[Notice] = []
        self.legs: Array  # [legs], or simulated [legs, 1 + groups]

    def following(self, market: Market, parties: tuple[Party, ...], claims: Claims) -> "Position":
        """A variation that is to be compared with this one."""
        follower = Position(market, parties, claims)
        follower.base, follower.simulated = self, self.simulated
        return follower

    def check(self) -> None:
        problem, parties = self.problem, self.parties
        self.view, self.notices = check_rates(problem, exact=not self.simulated)
        field = ("contract", *parties[-1].field) if isinstance(parties[-1], Prepayment) else ()
        self.notices += check_units(self.market.firms, problem.system) + check_intensities(problem, self.view, field)

    def amounts(self) -> Sequence[Array] | list[float]:
        """The legs, as contracts take them."""
        if self.error:
            raise self.error.under()
        return list(self.legs) if self.simulated else self.legs.tolist()

    @property
    def feels_contagion(self) -> bool:
        system = self.problem.system
        # A link into a quoted firm changes its fit, even if the contract never sees the link act.
        return links_can_act(self.problem) or (
            bool(self.quoted)
            and any(
                jump and (channel.target == ALL or system.names[channel.target] in self.quoted)
                for channel, jump in zip(system.channels, system.jumps, strict=True)
            )
        )


def impossible_figure() -> PricingError:
    return PricingError(
        ("rates", "volatility"),
        "intensities are negative so often that a probability falls outside 0 to 1; lower the volatility or the "
        "rate sensitivities, raise the base intensities, or set method.engine to simulation",
    )


class Valuer:
    """Serves one request."""

    def __init__(self, method: Method) -> None:
        self.method = method
        self._fitter: Fitter | None = None
        self._costed: set[Hashable] = set()

    @property
    def fitter(self) -> Fitter:
        self._fitter = self._fitter or Fitter()
        return self._fitter

    def open(self, market: Market, parties: tuple[Party, ...], claims: Claims) -> Position:
        position = Position(market, parties, claims)
        size, engine = position.problem.system.size, self.method.engine
        is_basket = bool(parties) and type(parties[0]) is NthDefault
        position.simulated = engine == "simulation" or is_basket or size > MOST_EXACT_FIRMS
        if position.simulated and engine == "exact":
            reason = "a basket is always simulated" if is_basket else f"{size} firms bear on these figures"
            message = f"the exact engine takes at most three firms, and {reason}; give auto or simulation"
            raise PricingError(("method", "engine"), message)
        return position

    def work(self, position: Position, bumps: int = 0, rate_bumps: int = 0) -> float:
        """Seconds for a position and its bumps. What an earlier position has paid for is not counted again."""
        problem, total = position.problem, 0.0
        if problem.rates.history and self._is_new("history"):
            total += work.history_work(problem.rates) * (1 + bool(rate_bumps))
        for system in self.fitter.groups(position.market, position.quoted) if position.quoted else ():
            if self._is_new((id(position.market), system.names)):
                group = Group(problem.rates, system)
                first, nearby = work.fit_work(group.problem(), sum(len(firm.quotes) for firm in group.firms))
                total += first * (1 + 2 * rate_bumps) + nearby * bumps
        if position.simulated:
            return total + work.simulation_work(problem, self.method.paths) * (1 + bumps + rate_bumps)
        shape = tuple([(firm.steps.knots, firm.rate_sensitivity) for firm in problem.system.firms])
        is_new = self._is_new((problem.claims.key, shape, problem.system.channels))
        # Without links there is one dimension, and another row in the batch costs next to nothing.
        build, evaluate = work.exact_work(problem) if is_new or problem.system.channels else (0, 5e-5)
        total += is_new * build * (1 + 2 * rate_bumps)
        return total + (evaluate + 5e-5 * bool(bumps)) * (1 + bumps + rate_bumps)

    def _is_new(self, key: Hashable) -> bool:
        known = key in self._costed
        self._costed.add(key)
        return not known

    def value(self, positions: Sequence[Position]) -> None:
        """Give each position its legs and notices, or its error."""
        for position in positions:
            try:
                if position.quoted:
                    system = self.fitter.fit(position.market, position.problem.system)
                    position.problem = position.problem._replace(system=system)
                if position.base is None:
                    position.check()
            except PricingError as error:
                position.error = error.under()
        self._run(positions)
        for position in positions:
            if position.error is None and not position.simulated and (lowest := min(position.legs.tolist())) < 0:
                position.error = impossible_figure() if lowest < -ROUNDING else None
                position.legs = np.maximum(position.legs, 0)

    def value_bumped(self, positions: Sequence[Position]) -> None:
        """As `value`, for small changes to positions that have passed its checks."""
        quoted = [position for position in positions if position.quoted]
        bumped = [(one.market, one.problem.system, (one.base or one).problem.system) for one in quoted]
        for position, outcome in zip(quoted, self.fitter.fit_bumped(bumped), strict=True):
            if isinstance(outcome, PricingError):
                position.error = outcome
            else:
                position.problem = position.problem._replace(system=outcome)
        self._run(positions)

    def _run(self, positions: Iterable[Position]) -> None:
        batch = []
        for position in positions:
            if position.error is None and not position.simulated:
                batch.append(position)
            elif position.error is None:
                try:
                    self._simulate(position)
                except PricingError as error:
                    position.error = error.under()
        try:
            if len(batch) == 1:
                batch[0].legs = exact.value(batch[0].problem, batch[0].view)
                return
            for position, legs in zip(batch, exact.value_all([(one.problem, one.view) for one in batch]), strict=True):
                position.legs = legs
        except PricingError as error:  # only a bumped history fails this late
            for position in batch:
                position.error = error.under()

    def _simulate(self, position: Position) -> None:
        shared = position.base and position.base.sampling
        position.sampling = shared or sampling.plan(position.problem, self.method.paths, self.method.seed)
        position.legs, rarest = simulate(position.problem, position.sampling)
        position.notices += position.sampling.notices
        if rarest < FEWEST_TELLING_PATHS:
            message = (
                f"Only {rarest:.0f} of {self.method.paths} paths had an outcome that these figures depend on, "
                "so their standard errors mean little. Raise method.paths."
            )
            position.notices.append(Notice("few_paths", message))
