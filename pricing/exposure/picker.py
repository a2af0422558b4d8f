"""Picks the engine for a netting set: the chain if it takes it, or else simulation."""

from pricing.answers.accuracy import Accuracy
from pricing.common.errors import PricingError
from pricing.engines.method import Method
from pricing.exposure.netting_set import ExposureEngine, NettingSet
from pricing.exposure.on_chain import ON_CHAIN
from pricing.exposure.simulated.engine import SimulatedExposure


def exposure_engine(netting_set: NettingSet, method: Method, fit: Accuracy) -> ExposureEngine:
    """`fit` is the accuracy that the quotes will be fitted to."""
    reason = "the fit is simulated" if fit.is_sampled else ON_CHAIN.refusal(netting_set)
    if reason and method.engine == "exact":
        raise PricingError(("method", "engine"), f"this CVA cannot be exact: {reason}. Give auto or simulation")
    return SimulatedExposure(method, netting_set) if reason or method.engine == "simulation" else ON_CHAIN


def engine_for_bump(engine: ExposureEngine, bumped: NettingSet, method: Method) -> ExposureEngine:
    """A bump may give a volatility to spreads that had none, which the chain cannot follow."""
    is_beyond = engine is ON_CHAIN and bumped.problem.network.volatile_members
    return SimulatedExposure(method, bumped) if is_beyond else engine
