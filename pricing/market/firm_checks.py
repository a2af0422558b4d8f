"""Refuses intensities that cannot mean what they say, and warns of those that may surprise."""

from typing import NamedTuple

from pricing.common.arrays import Array
from pricing.common.cache import RATE_MOMENTS
from pricing.common.errors import Location, Notice, PricingError
from pricing.conventions.doubts import maturity_notices
from pricing.credit.firms import QuotedFirm
from pricing.credit.network import Network
from pricing.credit.topology import ALL
from pricing.credit.worst_case import least_contagion
from pricing.rates.bounds import RateBounds, RateLaw, sample_times
from pricing.rates.models import RateModel

DOUBTFUL_INTENSITY = 20.0  # a year; a life of weeks, and more likely basis points than meant


def check_firms(network: Network) -> list[Notice]:
    return _check_units(network) + _check_tenors(network) if network.quoted else _check_units(network)


def _check_units(network: Network) -> list[Notice]:
    """A distressed firm can have such figures, so they are priced; but percent is the likelier cause."""
    for name, firm in zip(network.names, network.firms, strict=True):
        if firm.widest_spread >= 1 if isinstance(firm, QuotedFirm) else max(firm.base.values) >= DOUBTFUL_INTENSITY:
            subject = "The prepayment intensity" if name is None else f"A spread or intensity of {name!r}"
            return [Notice("check_units", f"{subject} is 100% a year or far more. For 100 bp, give 0.01.")]
    return []


def _check_tenors(network: Network) -> list[Notice]:
    """The first of each kind of warning on the quotes' dates."""
    by_code: dict[str, Notice] = {}
    for number in network.quoted:
        firm = network.firms[number]
        for term in firm.terms if isinstance(firm, QuotedFirm) else ():
            for notice in maturity_notices(term, f"On {network.names[number]!r}, the quote's tenor"):
                by_code.setdefault(notice.code, notice)
    return list(by_code.values())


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


def _check_volatile_bases(network: Network, volatilities: tuple[float, ...]) -> None:
    for name, firm, volatility in zip(network.names, network.intensities, volatilities, strict=False):
        if volatility and (lowest := min(firm.base.values)) < -1e-10:
            message = (
                f"the base intensity of {name!r} falls to {lowest:.4g}, and a negative one cannot have a volatility"
            )
            mend = "lower its rate_sensitivity, or give it a spread_volatility of 0"
            raise PricingError(("firms", str(name), "spread_volatility"), f"{message}; {mend}")


def check_intensities(
    rates: RateModel, network: Network, horizon: float, bounds: RateBounds, prepayment_field: Location
) -> list[Notice]:
    """Refuse an intensity whose mean can be negative, and warn of one that is often negative."""
    if not network.follows_rates and network.derived(is_surely_positive):
        return []
    if network.spreads:
        _check_volatile_bases(network, network.spreads.volatilities)
    topology = network.topology
    drops: dict[int, float] = {}
    for channel, jump in zip(topology.channels, network.jumps, strict=True):
        if jump < 0:
            size = jump * (max(firm.largest_base for firm in network.intensities) if channel.proportional else 1)
            drops[channel.target] = drops.get(channel.target, 0) + size * max(topology.members(channel), channel.times)
    doubtful = []
    for number, firm in enumerate(network.intensities):
        slope = firm.rate_loading
        lowest = min(firm.base.values) + (slope * (bounds.low if slope > 0 else bounds.high) if slope else 0)
        lowest += firm.contagion_loading * (drops.get(number, 0) + drops.get(ALL, 0)) if drops else 0
        moving = network.spreads if network.spreads and network.spreads.volatilities[number] else None
        if lowest - (min(firm.base.values) if moving else 0) >= 0:
            continue
        name = network.names[number]
        subject = "the prepayment intensity" if name is None else f"the intensity of {name!r}"
        times, law = mean_rates(rates, horizon, firm.base.knots)
        base = firm.base.at(times)
        offsets = base + firm.contagion_loading * least_contagion(network, number, times)
        means = offsets + slope * law.mean
        if means.min() < -1e-10:
            by_links = (base + slope * law.mean).min() >= -1e-10
            location = prepayment_field if name is None else ("contagion",) if by_links else ("firms", name)
            mend = "make the jumps into it less negative" if by_links else "raise it or shrink its rate sensitivity"
            message = f"{subject} can have a mean of {means.min():.4g}, after {times[means.argmin()]:.3g} years"
            raise PricingError(location, f"{message}, and must not be negative; {mend}")
        chance = law.chance_negative(offsets, slope).max()
        if moving:
            chance = max(chance, moving.chances_below(number, times, (base - means) / (base + 1e-300)).max())
        if chance > 0.01:
            doubtful.append(f"{subject} ({chance:.1%})")
    if not doubtful:
        return []
    listed = ", ".join(doubtful[:5]) + (f" and {len(doubtful) - 5} more" if len(doubtful) > 5 else "")
    message = (
        "At some time the random rate or a moving spread makes these negative, "
        f"with the probability shown: {listed}. The exact and simulated figures may then differ."
    )
    return [Notice("negative_intensity", message)]
