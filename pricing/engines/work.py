"""Estimates of work, in seconds of one core with cold caches. They use sizes alone and do no numerics."""

import math
from functools import lru_cache

from pricing.claims import Kind
from pricing.credit.network import ALL
from pricing.engines.orders.integrand import MOST_POINTS_HELD, layout_of
from pricing.engines.orders.points import Layout
from pricing.engines.problem import Problem
from pricing.engines.simulation.default_times import patience
from pricing.engines.simulation.engine import FIRM_PATHS_AT_ONCE
from pricing.engines.simulation.sampling import MOST_EVEN_CELLS, MOST_NOISE_CELLS, cell_counts
from pricing.rates.models import RateModel
from pricing.rates.outlook import Outlook

# Stands in for the rate's own outlook, which is work to look up.
TYPICAL_RATES = Outlook(0, 0.1, 0.08, 0.03, 0.003, 0.01)


def history_work(rates: RateModel) -> float:
    """Factorising the history, once."""
    seen = len(rates.remembered)
    return 0.15 + 2e-7 * seen * (seen + 600) if seen else 0.0


def exact_points(problem: Problem) -> float:
    """About how many points the exact engine will take."""
    layout = layout_of(problem, TYPICAL_RATES)
    short = len(layout.rate_knots) + sum(map(len, layout.knots)) < 64
    return (_remembered_points if short else _points)(problem.claims.horizon, problem.claims.kinds, layout)


def _points(horizon: float, kinds: tuple[Kind, ...], layout: Layout) -> float:
    knots = len({knot for own in layout.knots for knot in own if knot < horizon})
    rate_knots = sum([knot < horizon for knot in layout.rate_knots])
    pace, sharpness, roughness, power, _, _, remembers = layout.resolution
    rough = 2.5 * math.log1p(roughness * horizon**2 * 10 ** (4 - 2 * power))

    def nodes(stretches: int, layers: float) -> float:
        reach = pace * horizon / stretches
        smooth = 2.5 + 2.2 * math.sqrt(min(reach, 100)) + 14 * math.log(max(reach / 150, 1))
        return (
            30 * remembers
            + stretches * smooth
            + layers * (4 * math.log1p(sharpness * horizon / stretches / 2) + rough / stretches)
        )

    stretches = 1 + knots + rate_knots
    outer = 1.8 * nodes(stretches, stretches if layout.links else 1)
    if any(layout.sensitive):
        knots += rate_knots
    inner = nodes(1 + knots, 2)
    spreads = 1, 1 + 0.7 * inner, 1.4 * inner + 0.5 * inner * nodes(1 + knots, 2 + knots / 2)
    sources = {source for sources, _ in layout.links for source in sources}
    return sum(
        (payments or outer) * spreads[min(2, len(sources - pinned)) if watched else 0]
        for payments, watched, pinned in kinds
    )


_remembered_points = lru_cache(maxsize=256)(_points)


def exact_work(problem: Problem, evaluations: int = 1, passes: int = 1) -> tuple[float, float]:
    """Seconds to build the nodes and their moments, and seconds for `evaluations` in `passes` batches."""
    rates, _, claims = problem
    points, cost = exact_points(problem), 1e-6
    if rates.volatility:
        cost += 5e-6 if rates.remembered else 8e-7
    if jumps := rates.jumps:
        cost += 8e-7 + 2e-7 * len(jumps.size.values)
    build = 2e-3 + cost * points + 2e-8 * claims.legs * (claims.payment_count + claims.piece_count)
    build += 3e-3 * bool(rates.remembered)
    rebuilds = passes if points > MOST_POINTS_HELD else 0
    return build, 4e-5 * passes + evaluations * points * (2e-8 + 1e-10 * claims.legs) + rebuilds * build


def fit_work(problem: Problem, quotes: int) -> tuple[float, float]:
    """Seconds for a first fit, and for one more that starts near it."""
    build, solve = exact_work(problem, evaluations=2 * quotes + 10, passes=10)
    return build + solve + 2e-4 * quotes + 2e-10 * quotes**3, 2e-4 + solve / 4


def simulation_work(problem: Problem, paths: int, spots: int = 0) -> float:
    rates, system, claims = problem
    firms, horizon = len(system.firms), claims.horizon
    for_noise, for_jumps = cell_counts(problem)
    # Past its limit of cells a simulation is refused, and that refusal says more.
    noise = min(min(for_noise, MOST_EVEN_CELLS) + spots * (2 + 15 * (rates.reversion > 0.2)), MOST_NOISE_CELLS)
    cells = max(noise, min(for_jumps, 3 * MOST_EVEN_CELLS))
    cells += len(rates.knots) + len({knot for firm in system.firms for knot in firm.steps.knots})
    cells += sum(len(stream.amounts.levels) for stream in claims.streams if stream.terms.trigger is None)
    # Contagion makes the defaults on a path grow about exponentially.
    reaches = [firms ** ((ALL in channel.sources) + (channel.target == ALL)) for channel in system.channels]
    push = sum(max(jump, 0) * reach for jump, reach in zip(system.jumps, reaches, strict=True))
    own = sum(max(firm.steps.values) + 0.05 * abs(firm.rate_sensitivity) for firm in system.firms) * horizon
    defaults = min(firms, max(own, 0) * math.exp(min(push * horizon / max(firms, 1) / 2, 20)))
    if system.roles and (wait := patience(claims)) < horizon:  # a path is dropped soon after the contract ends
        members, nth = system.roles[0]
        defaults = min(defaults, nth + firms - len(members) + wait * (own / horizon + nth * push / firms))
    fading = {channel.fade for channel in system.channels if channel.fade.decay}
    origins = len({(channel.sources, channel.fade, channel.age) for channel in system.channels})
    look = 1.5e-9 * firms * (1 + len(fading)) + (2e-9 + 8e-9 * bool(fading)) * (origins + defaults)
    look += 1e-10 * len(system.channels)
    a_path = look * (cells + defaults * (30 if fading else 6)) + 5e-7 * defaults + 2e-8 * firms
    a_path += 1e-8 * claims.payment_count + 2e-8 * cells * sum(s.terms.trigger is None for s in claims.streams)
    a_path += 4e-5 * len(claims.payments) * max(firms, 8) / FIRM_PATHS_AT_ONCE  # each claim is a step in each chunk
    setup = 2e-3 + 2e-4 * cells + 3 * history_work(rates) + 0.3 * bool(rates.remembered)
    if rates.noise:
        a_path += 8e-9 * cells + 1.5e-11 * cells * noise
        setup += 1e-9 * noise**3
    if jumps := rates.jumps:
        a_path += 1e-8 * cells + 1e-7 * jumps.intensity * horizon
    return setup + paths * a_path
