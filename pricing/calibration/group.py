"""Fits quoted firms that reach one another through links, and says why when that cannot be done."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pricing.arrays import Array
from pricing.calibration.newton import ACCEPTABLE, Solution, follow, linearise, solve
from pricing.calibration.quotes import Converter, Targets, quote_error, strip_of
from pricing.credit.firms import Firm, QuotedFirm
from pricing.credit.network import Role, System
from pricing.engines.orders.integrand import Integrand, layout_of, parameters
from pricing.engines.problem import Problem
from pricing.engines.work import exact_points
from pricing.errors import CalibrationError, LimitError
from pricing.guards import check_rates, mean_rates
from pricing.rates.models import RateModel
from pricing.steps import Steps

FEW_POINTS = 100_000


class Group(NamedTuple):
    """The system's parties are the firms to fit. Its other firms have their intensities already."""

    rates: RateModel
    system: System

    @property
    def firms(self) -> tuple[QuotedFirm, ...]:
        return self.system.firms[: len(self.system.roles)]  # type: ignore[return-value]

    @property
    def names(self) -> tuple[str, ...]:
        return self.system.names[: len(self.system.roles)]  # type: ignore[return-value]

    def problem(self, firms: Sequence[Firm] = ()) -> Problem:
        """The quotes as a problem, with these firms in place of the quoted ones."""
        system = self.system._replace(firms=(*firms, *self.system.firms[len(firms) :])) if firms else self.system
        return Problem(self.rates, system, strip_of(self.firms).claims)

    def with_steps(self, steps: Array) -> tuple[Firm, ...]:
        values, firms = steps.tolist(), []
        for firm in self.firms:
            count = len(firm.quotes)
            firms.append(Firm(Steps(tuple(values[:count]), firm.steps.knots), firm.rate_sensitivity))
            del values[:count]
        return tuple(firms)

    def targets(self, converter: Converter) -> Array:
        """Rows of loss, coupon and upfront."""
        pairs = zip(self.names, self.firms, strict=True)
        return np.array([row for name, firm in pairs for row in converter.terms(self.rates, name, firm)]).T


class Fit(NamedTuple):
    firms: tuple[Firm, ...]

    @property
    def nbytes(self) -> int:
        """With the quotes in its key."""
        return sum(1024 + 700 * len(firm.steps.values) for firm in self.firms)


class _Gaps:
    """The gaps as a function of the steps. It moves to finer nodes when the steps outgrow those it has."""

    def __init__(self, group: Group, converter: Converter, firms: Sequence[Firm] = ()) -> None:
        self._group, self.strip = group, strip_of(group.firms)
        self.targets = Targets(self.strip, *group.targets(converter))
        problem = group.problem(firms)
        values, count = np.array(parameters(problem.system)), len(self.strip.years)
        self.start, self.others = values[:count], values[count:]
        self._integrand = Integrand(problem, layout_of(problem), reused=True)
        self._covered, self.too_coarse = np.abs(self.start).max(), False

    def refine_for(self, steps: Array) -> bool:
        """Whether the nodes changed. They stay if finer ones would take far more than the work estimated."""
        problem = self._group.problem(self._group.with_steps(steps))
        layout, self._covered = layout_of(problem), np.abs(steps).max()
        self.too_coarse = layout.resolution.pace > self._integrand.layout.resolution.pace
        if not self.too_coarse or exact_points(problem) > max(FEW_POINTS, 6 * exact_points(self._group.problem())):
            return False
        self._integrand, self.too_coarse = Integrand(problem, layout, reused=True), False
        return True

    def __call__(self, steps: Array) -> Array:
        if steps.max() > 2 * self._covered + 0.5:
            self.refine_for(steps.reshape(-1, steps.shape[-1]).max(axis=0))
        values = steps
        if self.others.size:
            others = np.broadcast_to(self.others, (*steps.shape[:-1], self.others.shape[-1]))
            values = np.concatenate((steps, others), axis=-1)
        return self.targets.gaps(self._integrand.legs(values))


def fit(group: Group, converter: Converter, allow_negative: bool = False) -> Fit:
    check_rates(group.problem(), exact=True)
    gaps = _Gaps(group, converter)
    lowest = np.concatenate([_lowest_steps(group.rates, firm) for firm in group.firms])
    floor, widths = lowest - allow_negative, gaps.strip.widths
    # The first guess is for the whole intensity, of which the rate supplies about −lowest.
    solution = solve(gaps, gaps.start + lowest, floor, widths)
    outgrown = gaps.too_coarse or (abs(solution.steps) > 1.1 * abs(gaps.start) + 0.01).any()
    if outgrown and np.isfinite(solution.steps).all() and gaps.refine_for(solution.steps):
        solution = solve(gaps, solution.steps, floor, widths)
    if solution.missed.size:
        raise _failure(group, converter, solution, at_floor=solution.steps <= floor + 1e-9)
    if gaps.too_coarse:
        message = f"these quotes need an intensity of {solution.steps.max():.3g}, at which a fit with links is over "
        raise LimitError(("firms", group.names[0], "quotes"), f"{message}the limit of work; check them or the links")
    return Fit(group.with_steps(solution.steps))


def fit_nearby(groups: Sequence[Group], start: Sequence[Firm], converter: Converter) -> list[Fit]:
    """Fit slightly bumped copies of a group, which share a layout, as one batch.

    A bump may take a step just below zero. That is a sensitivity and not a market, so it is let through.
    """
    gaps = _Gaps(groups[0], converter, start)
    _, jacobian = linearise(gaps, gaps.start)
    gaps.targets = Targets(gaps.strip, *np.stack([group.targets(converter) for group in groups], axis=1))
    gaps.others = np.array([parameters(group.system)[len(gaps.start) :] for group in groups])
    steps, found = follow(gaps, np.tile(gaps.start, (len(groups), 1)), jacobian)
    solved = np.abs(found).max(axis=1) < ACCEPTABLE / 1000
    return [
        Fit(group.with_steps(row)) if done else fit(group, converter, allow_negative=True)
        for group, row, done in zip(groups, steps, solved, strict=True)
    ]


def _lowest_steps(rates: RateModel, firm: QuotedFirm) -> Array:
    """The steps at which the firm's mean intensity touches zero."""
    lowest = np.zeros(len(firm.quotes))
    if firm.rate_sensitivity:
        times, law = mean_rates(rates, max(firm.maturities), firm.steps.knots)
        lowest -= np.inf
        np.maximum.at(lowest, np.searchsorted(firm.steps.knots, times), -firm.rate_sensitivity * law.mean)
    return lowest


def _failure(group: Group, converter: Converter, solution: Solution, at_floor: Array) -> CalibrationError:
    has_links = bool(group.system.channels)
    # Quotes that fail even without links are the cause, whatever else they drag with them.
    for name, firm in zip(group.names, group.firms, strict=True) if has_links else ():
        try:
            fit(Group(group.rates, System((name,), (firm,), (Role((0,)),), (), ())), converter)
        except CalibrationError as error:
            return error
    missed = min(solution.missed, key=lambda quote: (has_links and not at_floor[quote], quote))
    member, position = [(member, at) for member, firm in enumerate(group.firms) for at in firm.order][missed]
    name, firm = group.names[member], group.firms[member]
    if solution.gaps[missed] < 0:
        cause = "even an immediate default is worth less; lower it, or check the recovery and the shorter quotes"
    elif not at_floor[missed]:
        cause = "no step of the intensity moves it there, as earlier steps make default nearly certain; remove it"
    elif has_links:
        cause = "the contagion links into this firm alone exceed it; lower their jumps, or raise the quote"
    else:
        cause = "the curve would need a negative hazard before that date; raise it or lower the shorter quotes"
        cause += ", or lower rate_sensitivity" * bool(firm.rate_sensitivity)
    return quote_error(name, firm, position, cause)
