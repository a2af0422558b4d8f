"""Quoted firms that must be fitted together, and the residuals to their quotes as a function of their steps."""

from collections.abc import Hashable, Sequence
from copy import copy
from itertools import islice
from typing import NamedTuple, cast

import numpy as np

from pricing.calibration.quotes import Converter
from pricing.calibration.strip import QuoteLegs, Strip, Targets, strip_of
from pricing.common.arrays import Array
from pricing.common.costs import seconds
from pricing.common.monitor import checked_often, checkpoint
from pricing.credit.firms import QuotedFirm
from pricing.credit.intensity import Intensity
from pricing.credit.network import Network
from pricing.credit.roles import Role
from pricing.engines.engine import Engine
from pricing.engines.picker import with_any_correlation
from pricing.engines.problem import Holding, Problem
from pricing.inputs.quantities import INTENSITY
from pricing.market.firm_checks import mean_rates
from pricing.rates.models import RateModel

CHEAP_ROW = seconds(entries=2e6)  # nodes that cost no more may always be made finer


class FitGroup:
    """`members` are the firms to fit. The network's other firms have their intensities already."""

    def __init__(self, rates: RateModel, network: Network, members: tuple[int, ...]) -> None:
        self.rates = rates
        self.network = network
        self.members = members
        self.firms = cast("tuple[QuotedFirm, ...]", tuple([network.firms[member] for member in members]))
        self.names = cast("tuple[str, ...]", tuple([network.names[member] for member in members]))
        self._strip: Strip | None = None

    @property
    def strip(self) -> Strip:
        self._strip = self._strip or strip_of(self.firms)
        return self._strip

    @property
    def factors(self) -> Hashable:
        """What moves the intensities, beside links."""
        return self.rates, self.network.spreads

    def problem(self, firms: Sequence[Intensity] = ()) -> Problem:
        """The quotes as a problem, with these firms in place of the quoted ones."""
        network = self.network.with_firms(dict(zip(self.members, firms, strict=True))) if firms else self.network
        pairs = zip(self.members, self.strip.claims, strict=True)
        return Problem(self.rates, network, tuple([Holding((Role((member,)),), claims) for member, claims in pairs]))

    def with_steps(self, steps: Array) -> tuple[Intensity, ...]:
        """Each member's intensity, from the [steps] of them all."""
        checkpoint()
        values = iter(steps.clip(INTENSITY.low, INTENSITY.high).tolist())
        return tuple([firm.intensity.with_base(list(islice(values, len(firm.order)))) for firm in self.firms])

    def targets(self, converter: Converter) -> Array:
        """Rows of loss, coupon and upfront."""
        pairs = zip(self.names, self.firms, strict=True)
        return np.array([row for name, firm in pairs for row in converter.terms(self.rates, name, firm)]).T

    def lowest_steps(self) -> Array:
        """The steps at which each firm's mean intensity touches zero."""
        parts = []
        for firm in self.firms:
            parts.append(lowest := np.zeros(len(firm.quotes)))
            if loading := firm.intensity.rate_loading:
                times, law = mean_rates(self.rates, max(firm.maturities), firm.steps.knots)
                lowest -= np.inf
                np.maximum.at(lowest, np.searchsorted(firm.steps.knots, times), -loading * law.mean)
        return np.concatenate(parts)


class Fit(NamedTuple):
    """Arrays have an entry for each quote, firm by firm and shortest first."""

    firms: tuple[Intensity, ...]
    quote_legs: QuoteLegs  # [replicates, quotes]
    noise: Array | None = None  # as `Network.noise`

    @property
    def nbytes(self) -> int:
        """With the quotes in its key."""
        return sum(1024 + 700 * len(firm.base.values) for firm in self.firms) + 4 * self.quote_legs.annuity.nbytes


class Residuals:
    """Asks an engine for the legs. It moves to finer nodes when the steps outgrow those it has."""

    def __init__(self, group: FitGroup, engine: Engine, converter: Converter, firms: Sequence[Intensity] = ()) -> None:
        self.group = group
        self.strip = group.strip
        self.targets = Targets(self.strip, *group.targets(converter))
        self._problem = problem = group.problem(firms)
        self.engine = engine = with_any_correlation(engine, problem)
        self.parameters = np.array([problem.network.parameters()])  # or a row for each row of steps
        self.columns = np.array(problem.network.step_columns(group.members))
        self.start = self.parameters[0, self.columns]
        self._valuation = engine.prepare(problem, reused=True)
        self._covered = np.abs(self.start).max()
        self.too_coarse = False
        self.last: QuoteLegs  # of the latest call: [replicates, rows, quotes]

    def refine_for(self, steps: Array) -> bool:
        """Whether the nodes changed. They stay if finer ones would take far more than the work estimated."""
        engine = self.engine
        problem = self.group.problem(self.group.with_steps(steps))
        self._covered = np.abs(steps).max()
        self.too_coarse = False
        if engine.batch_key(problem) == engine.batch_key(self._problem):
            return False
        cost = engine.cost(problem).row
        self.too_coarse = cost > max(CHEAP_ROW, 6 * engine.cost(self.group.problem()).row)
        if self.too_coarse or cost < engine.cost(self._problem).row:
            return False
        self._problem = problem
        self._valuation = engine.prepare(problem, reused=True)
        return True

    def read(self, parameters: Array) -> QuoteLegs:
        return self.strip.read(self._valuation.legs(parameters).legs.transpose(2, 0, 1))

    def of_rows(self, groups: Sequence[FitGroup], converter: Converter) -> "Residuals":
        """On the same nodes, with a row of targets and parameters for each of some groups that are like this one."""
        rows = copy(self)
        targets = np.stack([group.targets(converter) for group in checked_often(groups, 5)], axis=1)
        rows.targets = Targets(self.strip, *targets)
        rows.parameters = np.array([group.network.parameters() for group in groups])
        rows.parameters[:, self.columns] = self.start
        return rows

    def legs_at(self, steps: Array) -> QuoteLegs:
        """For [rows, steps], shaped as `last`."""
        if steps.max() > 2 * self._covered + 0.5:
            self.refine_for(steps.max(axis=0))
        parameters = np.empty((len(steps), self.parameters.shape[1]))
        parameters[:] = self.parameters
        parameters[:, self.columns] = steps
        self.last = self.read(parameters)
        return self.last

    def __call__(self, steps: Array) -> Array:
        """[steps] to [quotes], or the same for each of many rows."""
        estimates: Array = self.targets.residuals(self.legs_at(steps.reshape(-1, steps.shape[-1])))[0]
        return estimates.reshape(steps.shape)

    def row(self, number: int = 0) -> QuoteLegs:
        """One row of the latest call."""
        return self.last.row(number)

    @property
    def estimates(self) -> QuoteLegs:
        """[rows, quotes]: the latest call without its replicates."""
        return QuoteLegs(*[part[0] for part in self.last])
