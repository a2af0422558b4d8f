"""Refuses markets that cannot mean what they say, and warns of those that may surprise."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np

from pricing.arrays import Array
from pricing.cache import RATE_MOMENTS
from pricing.credit.firms import AnyFirm, QuotedFirm
from pricing.credit.network import ALL, Channel, System
from pricing.engines.problem import Problem
from pricing.errors import Location, Notice, PricingError
from pricing.rates.models import RateModel
from pricing.rates.outlook import SAMPLE_SHARES, Outlook, RateLaw, convexity, outlook, sample_times

# Logarithms of the factor by which the rate's tails raise a discounted payment.
CONVEXITY_TO_WARN, CONVEXITY_TO_REFUSE = 2.0, 25.0
LARGEST_EXPONENT = 600.0
DOUBTFUL_INTENSITY = 20.0
MOST_SOURCES_TO_ENUMERATE = 10

NO_EFFECT = Notice(
    "contagion_has_no_effect",
    "No link can move these figures: each one acts only after the contract has stopped depending on its target, "
    "or leads to no firm that matters. On a CDS whose legs both end at the first default, a settlement_lag lets "
    "the reference's default reach the seller.",
)


def check_rates(problem: Problem, exact: bool) -> tuple[Outlook, list[Notice]]:
    rates, system, claims = problem
    view, rising, falling = outlook(rates, claims.horizon), 1.0, 0.0
    if exact:  # a simulated default is a yes or a no, so there only discounting can explode
        for firm in system.firms:
            rising, falling = rising + max(firm.rate_sensitivity, 0), falling + min(firm.rate_sensitivity, 0)
    tails = convexity(rates, view, rising, claims.horizon)
    if falling:
        tails = max(tails, convexity(rates, view, falling, claims.horizon))
    if not tails <= CONVEXITY_TO_REFUSE:
        jumps_at_fault = max(rising, -falling) ** 2 * view.variance < CONVEXITY_TO_REFUSE
        field = "jump_size" if jumps_at_fault else "volatility"
        raise PricingError(
            ("rates", field),
            f"the rate's variance explodes within {claims.horizon:g} years, so no figure would mean anything; "
            f"lower {field} or rate_sensitivity, raise mean_reversion, or shorten the maturity",
        )
    if not view.largest_mean * claims.horizon < LARGEST_EXPONENT:
        message = f"the mean short rate reaches {view.largest_mean:.3g} a year; give rates as decimals, such as 0.05"
        raise PricingError(("rates",), message)
    if tails <= CONVEXITY_TO_WARN:
        return view, []
    message = (
        f"Within {claims.horizon:g} years, rare paths of very negative rates carry most of a payment's value. "
        "Check volatility and mean_reversion; simulated standard errors may be too small."
    )
    return view, [Notice("high_rate_variance", message)]


def check_units(given: Mapping[str, AnyFirm], system: System) -> list[Notice]:
    """A distressed firm can have such figures, so they are priced; but percent is the likelier cause."""
    for name, firm in zip(system.names, system.firms, strict=True):
        quoted = given.get(name or "")
        if type(quoted) is QuotedFirm:
            doubtful = quoted.widest_spread >= 1
        else:
            doubtful = max(firm.steps.values) >= DOUBTFUL_INTENSITY
        if doubtful:
            subject = "The prepayment intensity" if name is None else f"A spread or intensity of {name!r}"
            return [Notice("check_units", f"{subject} is 100% a year or far more. For 100 bp, give 0.01.")]
    return []


class _Sampled(NamedTuple):
    times: Array
    law: RateLaw

    @property
    def nbytes(self) -> int:
        return self.times.nbytes + self.law.nbytes


def mean_rates(rates: RateModel, horizon: float, knots: tuple[float, ...]) -> _Sampled:
    """The law of the short rate at times that cover the horizon, the rate's knots and these."""

    def sample() -> _Sampled:
        times = sample_times(horizon, (*rates.knots, *knots))
        return _Sampled(times, RateLaw(rates, times))

    return RATE_MOMENTS.get((rates, horizon, knots), sample, rates.key_bytes + 32 * len(knots))


def check_intensities(problem: Problem, view: Outlook, prepayment_field: Location) -> list[Notice]:
    """Refuse an intensity whose mean can be negative, and warn of one that is often negative."""
    rates, system, claims = problem
    drops: dict[int, float] = {}
    for channel, jump in zip(system.channels, system.jumps, strict=True):
        if jump < 0:
            drops[channel.target] = drops.get(channel.target, 0) + jump * (system.size if ALL in channel.sources else 1)
    doubtful = []
    for number, firm in enumerate(system.firms):
        slope = firm.rate_sensitivity
        lowest = min(firm.steps.values) + (slope * (view.low if slope > 0 else view.high) if slope else 0)
        if lowest + drops.get(number, 0) + drops.get(ALL, 0) >= 0:
            continue
        name = system.names[number]
        subject = "the prepayment intensity" if name is None else f"the intensity of {name!r}"
        times, law = mean_rates(rates, claims.horizon, firm.steps.knots)
        own = firm.steps.at(times)
        offsets = own if name is None else own + _worst_contagion(system, number, times)
        means = offsets + slope * law.mean
        if means.min() < -1e-10:
            by_links = (own + slope * law.mean).min() >= -1e-10
            location = prepayment_field if name is None else ("contagion",) if by_links else ("firms", name)
            mend = "make the jumps into it less negative" if by_links else "raise it or shrink its rate sensitivity"
            message = f"{subject} can have a mean of {means.min():.4g}, after {times[means.argmin()]:.3g} years"
            raise PricingError(location, f"{message}, and must not be negative; {mend}")
        if (chance := law.chance_negative(offsets, slope).max()) > 0.01:
            doubtful.append(f"{subject} ({chance:.1%})")
    if not doubtful:
        return []
    listed = ", ".join(doubtful[:5]) + f" and {len(doubtful) - 5} more" * (len(doubtful) > 5)
    message = (
        f"At some time the random rate makes these negative, with the probability shown: {listed}. "
        "The exact and simulated figures may then differ."
    )
    return [Notice("negative_intensity", message)]


def _worst_contagion(system: System, target: int, times: Array) -> Array:
    """The least that links can add to a firm's intensity at each time, over all sets of defaults."""
    ages = times.max() * SAMPLE_SHARES
    already, from_anyone = np.zeros(len(times)), np.zeros(len(ages))
    by_source: dict[int, Array] = defaultdict(lambda: np.zeros(len(ages)))
    joint: list[tuple[Channel, float]] = []
    for channel, jump in zip(system.channels, system.jumps, strict=True):
        if channel.target not in (target, ALL) or target in channel.sources:
            continue
        if not channel.sources:
            already += jump * channel.fade.level(channel.age + times)
        elif len(channel.sources) > 1:
            joint.append((channel, jump))
        else:
            total = from_anyone if channel.sources[0] == ALL else by_source[channel.sources[0]]
            total += jump * channel.fade.level(ages)
    entangled = {source for channel, _ in joint for source in channel.sources}
    least = {source: float((by_source[source] + from_anyone).min()) for source in {*by_source, *entangled}}
    worst = min(from_anyone.min(), 0) * (system.size - 1 - len(least))
    if len(entangled) > MOST_SOURCES_TO_ENUMERATE:
        worst, entangled = worst + sum(min(jump, 0) for _, jump in joint), set()
    worst += sum(min(jump, 0) for source, jump in least.items() if source not in entangled)
    worst += min(
        sum(least[source] for source in gone) + sum(jump for link, jump in joint if set(link.sources) <= set(gone))
        for count in range(len(entangled) + 1)
        for gone in combinations(entangled, count)
    )
    result: Array = already + worst
    return result


def links_can_act(problem: Problem) -> bool:
    """Whether some link can be on while the claims still depend on its target."""
    _, system, claims = problem
    roles = system.roles
    for role, others in claims.exposures:
        targets = roles[role].firms
        if system.names[targets[0]] is None:
            continue
        # The default of a firm that must outlive this one comes too late, as does any in a first-to-default group.
        too_late = {firm for other in others if roles[other].nth == 1 for firm in roles[other].firms}
        for (sources, target, _, _), jump in zip(system.channels, system.jumps, strict=True):
            if not jump or (target != ALL and target not in targets):
                continue
            if ALL not in sources and too_late.isdisjoint(sources):
                return True
            if ALL in sources and system.size > sum(system.names[firm] is not None for firm in too_late):
                return True
    return False
