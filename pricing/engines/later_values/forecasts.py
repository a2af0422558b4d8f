"""Rate paths that can tell their own future: the price then of every later zero-coupon bond.

The noise in (r, R) at the grid's times is L·z, with L the Cholesky factor of its exact covariance in order of time.
What is known at t is then the z up to t, and the *deflator*

    M_t(T) = E_t[exp(−R(T))] / P(0, T) = exp(−m − Var m / 2),   m = L_T·z up to t,

is a martingale of mean 1. Jumps multiply it by exp(−J_R(t) − J_r(t)·B(T − t)), over its mean. This is exact for Markov
rates. A fractional rate is conditioned on its past at the grid's times, which the schedule crowds before each node.
"""

from functools import cached_property

import numpy as np

from pricing.common.arrays import Array, decayed_span, digest, gauss_rule
from pricing.common.cache import RATE_MOMENTS
from pricing.common.errors import PricingError
from pricing.common.monitor import checkpoint
from pricing.engines.simulation.rate_paths import JumpPaths
from pricing.engines.simulation.sampling import Purpose, Sampling
from pricing.engines.simulation.variates import Brownian
from pricing.rates.gaussian import GaussianNoise
from pricing.rates.models import RateModel
from pricing.rates.moments import discount_factors, mean_path

RATE_MODES = 6  # the first modes of a path carry nearly all its variance, so only they follow Sobol's sequence
JITTERS = 1e-13, 1e-11, 1e-9, 1e-7  # shares of each variance, as two close times say nearly the same
JUMP_NODES = 24  # of a Gauss rule over a jump's time, on which the integrand is smooth
Jumped = tuple[Array, Array]  # the jumps' part in R and in r, each [grid, paths]
FINER = 4  # points a cell, at which today's curve is sampled


def _causal_root(noise: GaussianNoise, times: Array) -> Array:
    """[2·times, 2·times]: rows are the unit noise in r and then in R, at each time in turn."""
    early, late = np.triu_indices(len(times))
    parts = noise.covariances(times, early, late)
    lower = np.zeros((len(times), 2, len(times), 2))
    lower[late, 0, early, 0] = parts.rates
    lower[late, 0, early, 1] = parts.late_rate
    lower[late, 1, early, 0] = parts.early_rate
    lower[late, 1, early, 1] = parts.integrals
    covariance = lower.reshape(2 * len(times), -1)
    for jitter in JITTERS:
        checkpoint()
        try:
            return np.linalg.cholesky(covariance + np.diag(jitter * (np.abs(covariance.diagonal()) + 1e-3)))
        except np.linalg.LinAlgError:
            continue
    raise PricingError(("rates",), "this model's noise cannot be drawn at so many times; give fewer, or less history")


class RatesOnGrid:
    """What is the same on all paths."""

    def __init__(self, rates: RateModel, grid: Array) -> None:
        self.rates = rates
        self.grid = grid
        self.mean_integrals, self.mean_rates = mean_path(rates, grid)
        self.discounts = discount_factors(rates, grid)

    @cached_property
    def root(self) -> Array | None:
        """L, if the rate has noise."""
        rates = self.rates
        if (noise := rates.noise) is None:
            return None
        key = _causal_root, noise, digest([self.grid])
        return rates.volatility * RATE_MOMENTS.get(key, lambda: _causal_root(noise, self.grid[1:]), rates.key_bytes)

    @cached_property
    def _curve(self) -> tuple[Array, Array]:
        finer = np.interp(np.arange(FINER * len(self.grid)) / FINER, np.arange(len(self.grid)), self.grid)
        times = np.union1d(finer, [knot for knot in self.rates.knots if knot < self.grid[-1]])
        return times, np.log(discount_factors(self.rates, times))

    def discounts_at(self, times: Array) -> Array:
        """P(0, t), closely."""
        result: Array = np.exp(np.interp(times, *self._curve))
        return result

    def jump_compensators(self, node: int, later: Array) -> Array:
        """μ·∫ (exp(−q(u)·B(T − u)) − 1) du up to a node, for T at each of some later ones."""
        jumps = self.rates.jumps
        assert jumps, "only a model with jumps has these"
        edges = np.minimum([0, *jumps.size.knots, np.inf], self.grid[node])
        shares, weights = gauss_rule(JUMP_NODES)
        times = edges[:-1, None] + np.diff(edges)[:, None] * shares
        spans = decayed_span(jumps.mean_reversion, self.grid[later, None, None] - times)
        result: Array = np.expm1(-np.array(jumps.size.values)[:, None] * spans) @ weights @ np.diff(edges)
        return jumps.intensity * result


class RateDraws:
    """Arrays are [grid, paths], with a single column if the rate is known."""

    def __init__(self, law: RatesOnGrid, normals: Array | None, jumps: Jumped | None, mirrored: bool = True) -> None:
        """`normals` is [2·cells, paths], or only the first of each pair if they are `mirrored`."""
        self._whole = _mirrored if mirrored else np.asarray
        self.law = law
        self._normals = normals
        self._jumps = jumps
        self.integrals = law.mean_integrals[:, None]
        self.short_rates = law.mean_rates[:, None]
        if law.root is not None:
            noise = np.pad(self._whole(law.root @ normals), ((2, 0), (0, 0)))
            self.short_rates = self.short_rates + noise[::2]
            self.integrals = self.integrals + noise[1::2]
        if jumps:
            self.integrals = self.integrals + jumps[0]
            self.short_rates = self.short_rates + jumps[1]
        self.discounts = np.exp(-self.integrals)
        self.deflators = self.discounts / law.discounts[:, None]  # M_t(t)

    def forecasts(self, node: int, later: Array) -> Array:
        """[later, paths]: M at a node, for some nodes from it on."""
        law = self.law
        exponents = np.zeros((len(later), 1))
        if law.root is not None and self._normals is not None and node:
            loadings = law.root[2 * later - 1, : 2 * node]
            exponents = self._whole(-loadings @ self._normals[: 2 * node])
            exponents -= (loadings**2).sum(axis=1, keepdims=True) / 2
        if self._jumps:
            spans = decayed_span(law.rates.reversion, law.grid[later, None] - law.grid[node])
            integral, level = (part[node] for part in self._jumps)
            exponents = exponents - integral - spans * level - law.jump_compensators(node, later)[:, None]
        result: Array = np.exp(exponents, out=exponents)
        return result

    def _normals_of(self, paths: Array) -> Array | None:
        if self._normals is None:
            return None
        pairs = self._normals.shape[1]
        return np.asarray(self._normals[:, paths % pairs] * np.where(paths < pairs, 1, -1))

    def of_paths(self, paths: Array) -> "RateDraws":
        jumps = (self._jumps[0][:, paths], self._jumps[1][:, paths]) if self._jumps else None
        return RateDraws(self.law, self._normals_of(paths), jumps, mirrored=False)

    def continued(self, paths: Array, ends: Array, nodes: Array, normals: Array | None, jumps: Jumped | None) -> Array:
        """R at some nodes, on a pair of branches from each of some paths. Each keeps its past up to its own end.

        After that it takes fresh `normals`, [2·cells, pairs], and fresh `jumps`.
        """
        law = self.law
        integrals: Array = law.mean_integrals[nodes, None]
        if law.root is not None and normals is not None and (past := self._normals_of(paths)) is not None:
            loadings = np.pad(law.root[1::2, : len(normals)], ((1, 0), (0, 0)))[nodes]
            is_past = np.arange(len(normals))[:, None] < 2 * ends
            integrals = integrals + np.tile(loadings @ (past[: len(normals)] * is_past), 2)
            integrals += _mirrored(loadings @ (normals * ~is_past))
        if self._jumps and jumps:
            paths, ends = np.tile(paths, 2), np.tile(ends, 2)
            integral, level = (
                old[ends, paths] - new[ends, np.arange(len(ends))] for old, new in zip(self._jumps, jumps, strict=True)
            )
            ages = law.grid[nodes, None] - law.grid[ends]
            after = jumps[0][nodes] + integral + level * decayed_span(law.rates.reversion, np.maximum(ages, 0))
            integrals = integrals + np.where(ages < 0, self._jumps[0][nodes][:, paths], after)
        return integrals


def _mirrored(values: Array) -> Array:
    return np.hstack((values, -values))


class RateSource:
    """Its random numbers run on from one grid to the next."""

    def __init__(self, rates: RateModel, sampling: Sampling) -> None:
        self._driver = Brownian(sampling, Purpose.RATE_MODES, RATE_MODES)
        self._bridges = sampling.generator(Purpose.NORMALS)
        self._jumps = JumpPaths(rates.jumps, sampling) if rates.jumps else None

    def draw(self, law: RatesOnGrid, pairs: int) -> RateDraws:
        normals = None
        if law.root is not None:
            normals = np.empty((len(law.root), pairs))
            normals[::2] = self._driver.draw(law.grid, pairs)[0][:, 0]
            normals[1::2] = self._bridges.standard_normal((len(law.root) // 2, pairs))
        return RateDraws(law, normals, self._jumps.draw(law.grid, pairs) if self._jumps else None)
