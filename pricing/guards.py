"""Refuses markets that cannot mean what they say, and warns of those that may surprise."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pricing.arrays import Array
from pricing.cache import RATE_MOMENTS
from pricing.conventions.doubts import maturity_notices
from pricing.credit.firms import QuotedFirm
from pricing.credit.network import Network
from pricing.credit.roles import Role
from pricing.credit.topology import ALL, Topology
from pricing.credit.worst_case import least_contagion
from pricing.engines.problem import Holding
from pricing.errors import Location, Notice, PricingError
from pricing.rates.bounds import RateBounds, RateLaw, convexity, rate_bounds, sample_times
from pricing.rates.models import RateModel
from pricing.rates.plausibility import check_history

# Logarithms of the factor by which the rate's tails raise a discounted payment.
CONVEXITY_TO_WARN, CONVEXITY_TO_REFUSE = 2.0, 25.0
LARGEST_EXPONENT = 600.0
DOUBTFUL_INTENSITY = 20.0
LOWEST_LIKELY_RATE, HIGHEST_LIKELY_RATE = -0.1, 0.3
MOST_RATES_TOGETHER = 4  # three firms and prepayment

NO_EFFECT = Notice(
    "contagion_has_no_effect",
    "No link can move these figures: each one acts only after the contract has stopped depending on its target, "
    "or leads to no firm that matters. On a CDS whose legs both end at the first default, a settlement_lag lets "
    "the reference's default reach the seller.",
)


def rate_slopes(network: Network) -> tuple[float, ...]:
    """The largest rate sensitivities. An exact problem on more firms is a sum of smaller ones."""
    return tuple(sorted([firm.rate_sensitivity for firm in network.firms], key=abs)[-MOST_RATES_TOGETHER:])


def check_rates(rates: RateModel, horizon: float, slopes: Sequence[float] = ()) -> tuple[RateBounds, list[Notice]]:
    """`slopes` are those of an exact problem. A simulated default is a yes or a no, so only discounting counts."""
    bounds, rising, falling = rate_bounds(rates, horizon), 1.0, 0.0
    for slope in slopes:
        rising, falling = rising + max(slope, 0), falling + min(slope, 0)
    tails = convexity(rates, bounds, rising, horizon)
    if falling:
        tails = max(tails, convexity(rates, bounds, falling, horizon))
    if not tails <= CONVEXITY_TO_REFUSE:
        jumps_at_fault = max(rising, -falling) ** 2 * bounds.variance < CONVEXITY_TO_REFUSE
        field = "jump_size" if jumps_at_fault else "volatility"
        raise PricingError(
            ("rates", field),
            f"the rate's variance explodes within {horizon:g} years, so no figure would mean anything; "
            f"lower {field} or rate_sensitivity, raise mean_reversion, or shorten the maturity",
        )
    if not bounds.largest_mean * horizon < LARGEST_EXPONENT:
        message = f"the mean short rate reaches {bounds.largest_mean:.3g} a year; give rates as decimals, such as 0.05"
        raise PricingError(("rates",), message)
    notices = _check_rate_units(rates, horizon)
    if rates.history:
        notices += check_history(rates, horizon)
    if tails <= CONVEXITY_TO_WARN:
        return bounds, notices
    message = (
        f"Within {horizon:g} years, rare paths of very negative rates carry most of a payment's value. "
        "Check volatility and mean_reversion; simulated standard errors may be too small."
    )
    return bounds, [*notices, Notice("high_rate_variance", message)]


def _check_rate_units(rates: RateModel, horizon: float) -> list[Notice]:
    """Of the zero rates, as a forward rate between two close points can be wild on a sound curve."""
    forwards, levels = rates.forwards, rates.levels
    if min(levels) >= LOWEST_LIKELY_RATE and max(levels) <= HIGHEST_LIKELY_RATE:
        return []
    if forwards:
        times = np.array([*forwards.knots, 1.5 * max(forwards.knots, default=1.0), max(horizon, 1e-6)])
        levels = tuple((forwards.integral(times) / times).tolist())
    for level in levels:
        if not LOWEST_LIKELY_RATE <= level <= HIGHEST_LIKELY_RATE:
            message = (
                f"An interest rate is {level:.0%} a year. Rates are decimals: for {level:.2g}%, give {level / 100:.2g}."
            )
            return [Notice("check_units", message)]
    return []


def check_firms(network: Network) -> list[Notice]:
    return _check_units(network) + (_check_tenors(network) if network.quoted else [])


def _check_units(network: Network) -> list[Notice]:
    """A distressed firm can have such figures, so they are priced; but percent is the likelier cause."""
    for name, firm in zip(network.names, network.firms, strict=True):
        if firm.widest_spread >= 1 if isinstance(firm, QuotedFirm) else max(firm.steps.values) >= DOUBTFUL_INTENSITY:
            subject = "The prepayment intensity" if name is None else f"A spread or intensity of {name!r}"
            return [Notice("check_units", f"{subject} is 100% a year or far more. For 100 bp, give 0.01.")]
    return []


def _check_tenors(network: Network) -> list[Notice]:
    """The first of each kind of warning on the quotes' dates."""
    found: dict[str, Notice] = {}
    for number in network.quoted:
        firm = network.firms[number]
        for term in firm.terms if isinstance(firm, QuotedFirm) else ():
            for notice in maturity_notices(term, f"On {network.names[number]!r}, the quote's tenor"):
                found.setdefault(notice.code, notice)
    return list(found.values())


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

    return RATE_MOMENTS.get((rates.key, horizon, knots), sample, rates.key_bytes + 32 * len(knots))


def is_surely_positive(network: Network) -> bool:
    """Whether no intensity can be negative, whatever the rates and the horizon."""
    return not network.follows_rates and min(network.parameters(), default=0) >= 0


def check_intensities(
    rates: RateModel, network: Network, horizon: float, bounds: RateBounds, prepayment_field: Location
) -> list[Notice]:
    """Refuse an intensity whose mean can be negative, and warn of one that is often negative."""
    if network.derived(is_surely_positive):
        return []
    topology = network.topology
    drops: dict[int, float] = {}
    for channel, jump in zip(topology.channels, network.jumps, strict=True):
        if jump < 0:
            drops[channel.target] = drops.get(channel.target, 0) + jump * max(topology.members(channel), channel.times)
    doubtful = []
    for number, firm in enumerate(network.firms):
        slope = firm.rate_sensitivity
        lowest = min(firm.steps.values) + (slope * (bounds.low if slope > 0 else bounds.high) if slope else 0)
        if lowest + (firm.contagion_sensitivity * (drops.get(number, 0) + drops.get(ALL, 0)) if drops else 0) >= 0:
            continue
        name = network.names[number]
        subject = "the prepayment intensity" if name is None else f"the intensity of {name!r}"
        times, law = mean_rates(rates, horizon, firm.steps.knots)
        own = firm.steps.at(times)
        offsets = own + firm.contagion_sensitivity * least_contagion(network, number, times)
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
    listed = ", ".join(doubtful[:5]) + (f" and {len(doubtful) - 5} more" if len(doubtful) > 5 else "")
    message = (
        f"At some time the random rate makes these negative, with the probability shown: {listed}. "
        "The exact and simulated figures may then differ."
    )
    return [Notice("negative_intensity", message)]


def links_matter(network: Network, holding: Holding) -> bool:
    """Whether some link can move a holding's legs. Quoted firms must not be fitted yet."""
    topology, roles = network.topology, holding.roles
    for role, others in holding.claims.watched_roles:
        # The default of a firm that must outlive this one comes too late, as does any in a first-to-default group.
        too_late = {firm for other in others if _ends_at_first(roles[other], topology) for firm in roles[other].firms}
        for target in roles[role].firms:
            if _can_be_hit(network, target, too_late):
                return True
    # A link into a quoted firm changes its fit, even if the contract never sees the link act.
    return any(_can_be_hit(network, firm, {firm} if topology.counts[firm] == 1 else set()) for firm in network.quoted)


def _ends_at_first(role: Role, topology: Topology) -> bool:
    return not role.tranche and not any(role.left[1:]) if role.left else topology.counts[role.firms[0]] == 1


def _can_be_hit(network: Network, target: int, spared: set[int]) -> bool:
    """Whether a link into the target can come on while the `spared` firms live."""
    topology = network.topology
    for number in topology.into(target) if network.firms[target].contagion_sensitivity else ():
        channel = topology.channels[number]
        if ALL in channel.sources:
            can_come_on = bool(
                channel.times_on(
                    topology.size - sum(topology.counts[firm] for firm in spared if firm in topology.firms)
                )
            )
        else:
            can_come_on = spared.isdisjoint(channel.sources)
        if can_come_on and network.jumps[number]:
            return True
    return False
