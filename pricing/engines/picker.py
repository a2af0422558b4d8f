"""Picks the engine for a problem: the cheapest exact one that takes it, or else the approximation if that is asked
for, or else simulation.
"""

from collections.abc import Sequence

from pricing.answers.accuracy import EXACT, SAMPLED, Accuracy
from pricing.common.errors import Notice, PricingError
from pricing.credit.network import Network
from pricing.engines.approximation.engine import APPROXIMATION
from pricing.engines.chain.engine import CHAIN
from pricing.engines.chain.later import LATER_CHAIN
from pricing.engines.discounting import DISCOUNTING
from pricing.engines.engine import Engine
from pricing.engines.hub.engine import HUB
from pricing.engines.later import LaterEngine, LaterProblem
from pricing.engines.later_values.engine import LaterSimulation
from pricing.engines.method import Method
from pricing.engines.orders.engine import ORDERS
from pricing.engines.problem import Problem
from pricing.engines.reductions.lumped_engine import Lumping
from pricing.engines.reductions.splitting import Splitting
from pricing.engines.reductions.weak_correlation import WeakCorrelation
from pricing.engines.simulation.engine import SimulatedHazards, Simulation

# Up to this many firms, orders of default are so quick that comparing costs would take longer.
FEW_FIRMS = 2
FASTER_ENGINE = Notice(
    "faster_engine",
    'This was simulated. With method.engine "fast" it is approximated instead: far sooner, and with no noise.',
)


def _for_few_firms(problem: Problem) -> Engine | None:
    if problem.network.topology.size > FEW_FIRMS:
        return None
    return DISCOUNTING if not DISCOUNTING.refusal(problem) else None if ORDERS.refusal(problem) else ORDERS


def _cheapest(engines: Sequence[Engine], problem: Problem, calls: int = 1) -> Engine | None:
    if quick := _for_few_firms(problem):
        return quick
    able = [engine for engine in engines if engine.refusal(problem) is None]
    if len(able) > 1:
        # A service sees the same contracts again and again, so what it caches counts for less.
        able.sort(key=lambda engine: engine.cost(problem).of(4 * calls, 4 * calls))
    return able[0] if able else None


_DIRECT: tuple[Engine, ...] = ORDERS, CHAIN, HUB
LUMPING = Lumping(CHAIN)
SPLITTING = Splitting(lambda problem: _cheapest(_DIRECT, problem))
_EXACT = (*_DIRECT, SPLITTING, LUMPING)


def exact_engine(problem: Problem, method: Method, calls: int = 1) -> Engine | None:
    """The best for so many calls. If there is none and the method insists on one, that is an error."""
    # Many calls are a fit, whose steps would set alike firms apart. It lumps them itself.
    engine = _cheapest(_EXACT if calls == 1 else _DIRECT, problem, calls)
    if engine is None and method.engine == "exact":
        reasons = dict.fromkeys(engine.refusal(problem) or "" for engine in _DIRECT)
        raise PricingError(
            ("method", "engine"), f"no exact engine takes this: {'; '.join(reasons)}. Give auto or simulation"
        )
    return engine


def approximation(problem: Problem, method: Method) -> Engine | None:
    return APPROXIMATION if method.engine == "fast" and APPROXIMATION.refusal(problem) is None else None


def pick(problem: Problem, method: Method, fit: Accuracy = EXACT) -> Engine:
    """A price is no more accurate than its `fit`, and only a simulation can carry the noise of a simulated one."""
    if fit.is_sampled and method.engine == "fast" and SimulatedHazards.takes(problem):
        return SimulatedHazards(method, problem)
    if fit.is_sampled or method.engine == "simulation":
        return Simulation(method, problem)
    exact = exact_engine(problem, method) if fit == EXACT else None
    return exact or approximation(problem, method) or Simulation(method, problem)


def pick_later(later: LaterProblem, method: Method, fit: Accuracy) -> LaterEngine:
    """For values at later times: the chain if it takes them, or else simulation."""
    reason = "the fit is simulated" if fit.is_sampled else LATER_CHAIN.refusal(later)
    if reason and method.engine == "exact":
        raise PricingError(("method", "engine"), f"this CVA cannot be exact: {reason}. Give auto or simulation")
    return LaterSimulation(method) if reason or method.engine == "simulation" else LATER_CHAIN


def later_for_bump(engine: LaterEngine, bumped: Network, method: Method) -> LaterEngine:
    """A bump may give a volatility to spreads that had none, which the chain cannot follow."""
    return LaterSimulation(method) if engine is LATER_CHAIN and bumped.volatile_members else engine


def why_simulated(problem: Problem, method: Method, accuracy: Accuracy) -> list[Notice]:
    """For a simulated answer: under `auto` a hint, and under `fast` what kept it from the approximation."""
    if not accuracy.is_sampled or method.engine not in ("auto", "fast"):
        return []
    reason = APPROXIMATION.refusal(problem)
    if method.engine == "auto":
        return [] if reason else [FASTER_ENGINE]
    reason = reason or "the fit of the quotes has to be simulated"
    return [Notice("simulated_instead", f"This was simulated, and not approximated, because {reason}.")]


def with_any_correlation(engine: Engine, problem: Problem) -> Engine:
    """A bump may give some correlation to a problem whose engine takes none."""
    return WeakCorrelation(engine) if problem.network.is_correlated and engine.refusal(problem) else engine


def for_variation(engine: Engine, problem: Problem) -> Engine:
    """The engine for a change to a problem that went to `engine`, so that the two can be compared."""
    quick = _for_few_firms(problem) if engine.accuracy == EXACT else None
    return quick or with_any_correlation(engine, problem)


def for_bumps(engine: Engine, network: Network) -> Engine:
    """The engine for small changes to a fitted network."""
    return engine.around(network) if isinstance(engine, Simulation) else engine


def for_defaults(engine: Engine) -> Engine:
    """The engine for a run after each firm's default."""
    return engine.for_defaults() if isinstance(engine, Simulation) else engine


def for_fitted(problem: Problem, method: Method) -> Engine:
    return pick(problem, method, EXACT if problem.network.noise is None else SAMPLED)
