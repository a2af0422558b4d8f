"""Fits one group of firms, on whichever engine takes it."""

import math
from collections.abc import Sequence

import numpy as np

from pricing.calibration.failure import failure
from pricing.calibration.fixed_point import FixedPointIteration
from pricing.calibration.group import Fit, FitGroup, Residuals
from pricing.calibration.newton import Solution, solve
from pricing.calibration.preconditioner import without_multiples
from pricing.calibration.quotes import Converter
from pricing.common.arrays import Array
from pricing.common.costs import seconds
from pricing.common.errors import CalibrationError, LimitError
from pricing.credit.network import Network
from pricing.engines.engine import Cost, Engine
from pricing.engines.method import Method
from pricing.engines.orders.engine import ORDERS
from pricing.engines.picker import approximation, exact_engine
from pricing.engines.simulation.mean_hazards import MeanHazards, paths_for_fit
from pricing.market.rate_checks import check_rates, rate_slopes

PASSES = 10  # of a usual fit
LONGEST_RESCUE = seconds(entries=2e9)  # for a Jacobian, if the iteration does not settle
FIRST_STAGE_SHARE = 0.125  # of the paths, for the early passes, which need little accuracy


def simulations(group: FitGroup, method: Method) -> list[Engine]:
    """A fit by simulation comes close on a few paths, and then goes on to them all."""
    paths = paths_for_fit(method, group.network)
    return [MeanHazards(math.ceil(paths * share), method) for share in (FIRST_STAGE_SHARE, 1)]


def engines_for(group: FitGroup, method: Method) -> list[Engine]:
    """A fit is exact where it can be, even under a price that is to be simulated."""
    topology = group.network.topology
    if topology.size == 1 and not topology.has_proportional:
        return [ORDERS]
    engine = exact_engine(problem := group.problem(), method, PASSES) or approximation(problem, method)
    return [engine] if engine else simulations(group, method)


def _prefers_newton(cost: Cost, quotes: int) -> bool:
    return 2 * quotes * cost.row < 6 * (cost.call + cost.row) + seconds(tables=5)


def _solve_exactly(residuals: Residuals, start: Array, floor: Array) -> Solution:
    group = residuals.group
    quotes = len(start)
    if not group.network.jumps:
        return solve(residuals, start, floor, residuals.strip.widths)
    cost = residuals.engine.cost(group.problem())
    if _prefers_newton(cost, quotes):
        return solve(residuals, start, floor, residuals.strip.widths)
    solution = FixedPointIteration(residuals, floor).solve(residuals, start)
    is_held = (solution.steps <= floor + 1e-9)[solution.missed].any()
    if solution.missed.size and not is_held and quotes * cost.row < LONGEST_RESCUE:
        return solve(residuals, start, floor, residuals.strip.widths)
    return solution


def _solve_on_nodes(residuals: Residuals, start: Array, floor: Array) -> Solution:
    """Nodes are chosen for the first guess, so a solution far from it is solved again on its own."""
    solution = _solve_exactly(residuals, start, floor)
    outgrown = residuals.too_coarse or (abs(solution.steps) > 1.1 * abs(residuals.start) + 0.01).any()
    if outgrown and np.isfinite(solution.steps).all() and residuals.refine_for(solution.steps):
        return _solve_exactly(residuals, solution.steps, floor)
    return solution


def fit(
    group: FitGroup,
    engines: Sequence[Engine],
    converter: Converter,
    allow_negative: bool = False,
    explains: bool = True,
    guess: Array | None = None,
) -> Fit:
    """With two engines, the first comes close cheaply and the second finishes."""
    accuracy = engines[-1].accuracy
    check_rates(group.rates, group.strip.horizon, rate_slopes(group.network, accuracy))
    residuals = Residuals(group, engines[0], converter)
    lowest = group.lowest_steps()
    noise = None
    # The first guess is for the whole intensity, of which the rate supplies about −lowest.
    start = without_multiples(group, residuals.start + lowest) if guess is None else guess
    floor = lowest - 1 if allow_negative else lowest
    if accuracy.is_sampled:
        iteration = FixedPointIteration(residuals, floor)
        solution = iteration.solve(residuals, start, slack=5)
        residuals = Residuals(group, engines[-1], converter)
        solution = iteration.solve(residuals, solution.steps)
        noise = iteration.noise(residuals, solution.steps)
    else:
        solution = _solve_on_nodes(residuals, start, floor)
    if solution.missed.size and not explains:
        raise CalibrationError(("firms", group.names[0], "quotes"), "these cannot be fitted")
    if solution.missed.size:
        raise _fault_without_links(group, converter) or failure(residuals, solution, floor)
    if residuals.too_coarse:
        message = f"these quotes need an intensity of {solution.steps.max():.3g}, at which a fit with links is over "
        raise LimitError(("firms", group.names[0], "quotes"), f"{message}the limit of work; check them or the links")
    return Fit(group.with_steps(solution.steps), residuals.row(), noise)


def _fault_without_links(group: FitGroup, converter: Converter) -> CalibrationError | None:
    """Quotes that fail even without links are the cause, whatever else they drag with them."""
    for name, firm in zip(group.names, group.firms, strict=True) if group.network.jumps else ():
        try:
            fit(FitGroup(group.rates, Network.of(firm, name), (0,)), [ORDERS], converter)
        except CalibrationError as error:
            return error
    return None
