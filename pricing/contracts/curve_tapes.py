"""Many bonds or rate swaps with dates of their own, as weighted sums of the same few claims.

Three curves price them all: 1 at t, the same if the issuer is alive then, and 1 at its default up to t. Between the
knots of the market each is smooth. So the claims are those at the Gauss nodes of some panels, and each trade reads the
polynomials through them. A panel whose last Legendre coefficient is not negligible sends its trades back to their own
claims.
"""

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Self, cast

import numpy as np
from scipy.sparse import csr_array

from pricing.answers.answer import Figures
from pricing.claims.claims import Claims, Payments, Stream, Terms
from pricing.claims.profile import Profile
from pricing.common.arrays import Array, sparse_matrix, subdivided
from pricing.common.errors import Location, Notice, PricingError
from pricing.common.monitor import checked_often
from pricing.contracts.base import Amount, Contract, Periods, Sizes, known_recovery, recovery_sign
from pricing.contracts.bond import Bond
from pricing.contracts.bond_yields import BondFlows, yield_figures
from pricing.contracts.rate_swap import RateSwap
from pricing.conventions.dates import years
from pricing.conventions.schedules import PAYMENTS_A_YEAR
from pricing.credit.firms import DefaultedFirm, NetworkFirm
from pricing.credit.roles import Party
from pricing.engines.quadrature.grid import TimeGrid, lagrange_coefficients
from pricing.market.market import Market
from pricing.rates.models import RateModel

NODES = 10
WIDEST_PANEL = 1.5  # years
NEAR_TODAY = 1 / 365, 1 / 120, 1 / 40, 1 / 13, 1 / 4, 3 / 4  # edges for a rate with memory, whose curves start sharply
MOST_PANELS = 120
LAST_COEFFICIENT = 2e-9
RISKLESS, ALIVE, DEFAULTED = range(3)  # the curves


class CoarseTapeError(PricingError):
    """These trades need claims of their own. It never reaches a caller."""


def tape_grid(market: Market, horizon: float, has_issuers: bool) -> TimeGrid | None:
    """None if the market has too many knots for a tape to be worth it."""
    firms = [firm for firm in market.firms.values() if not isinstance(firm, DefaultedFirm)] if has_issuers else []
    knots = {*market.rates.knots, *[knot for firm in firms for knot in firm.steps.knots]}
    knots.update(NEAR_TODAY if market.rates.hurst_index != 0.5 else ())
    edges = subdivided(np.array([0, *sorted(knot for knot in knots if knot < horizon), horizon]), WIDEST_PANEL)
    return TimeGrid(edges, np.full(len(edges) - 1, NODES)) if len(edges) <= MOST_PANELS else None


class CurveTape(Contract):
    """Speaks for some contracts. Each row has the size `number`, which says whose dates it has."""

    def __init__(self, contracts: Sequence[Contract], grid: TimeGrid) -> None:
        self._first = first = contracts[0]
        self._grid = grid
        self._horizons = np.array([years(contract.term) for contract in contracts])
        self.maturity = float(grid.edges[-1])
        self.currency = first.currency

    def _weights(self, times: Sequence[Array], amounts: Sequence[Array]) -> "csr_array[np.float64]":
        """[contracts, nodes], from each contract's payments."""
        distinct, columns = np.unique(np.concatenate(times), return_inverse=True)
        rows = np.repeat(np.arange(len(times)), list(map(len, times)))
        by_time = sparse_matrix(np.concatenate(amounts), rows, columns, (len(times), len(distinct)))
        by_time.eliminate_zeros()
        return csr_array(by_time @ self._grid.basis(distinct))

    def _curves(self, legs: Array) -> Array:
        """[legs, ...] to [curves, nodes, ...]."""
        by_panel = legs.reshape(-1, NODES, legs[0].size)
        if not np.abs(lagrange_coefficients(NODES)[-1] @ by_panel).max() < LAST_COEFFICIENT:
            raise CoarseTapeError((), "the curves are too sharp for a tape")
        return legs.reshape(-1, len(self._grid.times), *legs.shape[1:])

    @staticmethod
    def _numbers(sizes: Sizes) -> Array:
        return np.asarray(sizes["number"]).astype(np.intp)

    def _read(self, weights: "csr_array[np.float64]", sizes: Sizes, curves: Array) -> Array:
        """[curves, nodes, ..., rows] to [curves, ..., rows]; for one row by itself, without the last axis."""
        numbers = self._numbers(sizes)
        chosen = weights[np.atleast_1d(numbers)].toarray()
        result: Array = (
            np.einsum("rn,cn...r->c...r", chosen, curves) if numbers.ndim else np.tensordot(chosen[0], curves, (0, 1))
        )
        return result

    def horizons(self, sizes: Sizes) -> Amount:
        """In whole months, so that rows share their checks."""
        horizons: Array = np.minimum(np.ceil(12 * self._horizons[self._numbers(sizes)]) / 12, self._grid.edges[-1])
        return horizons

    def recovery_bumped(self) -> tuple[Self, float]:
        return self, self._first.recovery_bumped()[1]

    def notices(self, insured: Sequence[NetworkFirm]) -> list[Notice]:
        return self._first.notices(insured)

    def parties(self) -> tuple[Party, ...]:
        return self._first.parties()

    def named(self) -> Sequence[tuple[Location, str]]:
        return self._first.named()

    def insured(self) -> tuple[str, ...]:
        return self._first.insured()

    def sizes(self) -> dict[str, float]:
        return {**self._first.sizes(), "number": 0.0}

    def worth(self, sizes: Sizes, legs: Sequence[Amount], strike: Amount) -> Amount:
        return self._first.worth(sizes, legs, strike)

    def total(self, sizes: Sizes, figures: Figures) -> Amount:
        return self._first.total(sizes, figures)

    def is_possible(self, legs: Sequence[Amount]) -> bool:
        return self._first.is_possible(legs)

    def periods(self, sizes: Sizes, rates: RateModel) -> Periods:
        raise CoarseTapeError((), "a tape has no schedule")

    @cached_property
    def _claims(self) -> Claims:
        times = self._grid.times
        count = len(times)
        legs = np.arange(count)
        payments = [Payments(legs, np.ones(count), times, {})]
        if not self.parties():
            return Claims(count, payments)
        payments.append(Payments(ALIVE * count + legs, np.ones(count), times, {0: times}))
        if cast(Bond, self._first).recovery_of != "par":
            return Claims(DEFAULTED * count, payments)
        streams = [
            Stream(DEFAULTED * count + leg, Profile.flat(time), Terms(0, ())) for leg, time in enumerate(times.tolist())
        ]
        return Claims((DEFAULTED + 1) * count, payments, streams)

    def claims(self) -> Claims:
        return self._claims


class SwapTape(CurveTape):
    def __init__(self, swaps: Sequence[RateSwap], grid: TimeGrid) -> None:
        super().__init__(swaps, grid)
        periods = [swap.swap_periods for swap in checked_often(swaps)]
        growths = [swap.index_growth(one) for swap, one in zip(checked_often(swaps), periods, strict=True)]
        ends = [growth.ends for growth in growths]
        self._by_leg = (
            self._weights(ends, [one.schedule.fractions for one in periods]),
            self._weights([growth.times for growth in growths], [growth.amounts for growth in growths]),
            self._weights(ends, [np.ones(len(times)) for times in ends]),
        )

    def own_legs(self, sizes: Sizes, legs: Array) -> Array:
        curves = self._curves(legs)
        return np.concatenate([self._read(weights, sizes, curves) for weights in self._by_leg])

    def figures(self, sizes: Sizes, legs: Sequence[Amount], rates: RateModel) -> Figures:
        return self._first.figures(sizes, legs, rates)


class BondTape(CurveTape):
    def __init__(self, bonds: Sequence[Bond], grid: TimeGrid) -> None:
        super().__init__(bonds, grid)
        self._bond = bonds[0]
        coupons = [bond.coupons for bond in checked_often(bonds)]
        paid = [one.schedule.paid for one in coupons]
        parts = [[one.schedule.fractions * one.outstanding for one in coupons], [one.repaid for one in coupons]]
        self._of_coupons, self._of_face = (self._weights(paid, amounts) for amounts in parts)
        self._counts = np.array(list(map(len, paid)))
        self._firsts = self._counts.cumsum() - self._counts
        self._by_payment = np.array(
            [np.concatenate(part) for part in (*parts, paid, [one.street_times for one in coupons])]
        )
        per_year = [PAYMENTS_A_YEAR[bond.coupon_frequency] for bond in bonds]
        self._by_bond = np.array(
            [[one.schedule.accrued for one in coupons], [one.settles_in for one in coupons], per_year]
        )

    def own_legs(self, sizes: Sizes, legs: Array) -> Array:
        curves = self._curves(legs)
        face = self._read(self._of_face, sizes, curves)
        coupons = self._read(self._of_coupons, sizes, curves[:DEFAULTED])
        at_default = face[DEFAULTED] if len(face) > DEFAULTED else np.zeros_like(face[ALIVE])
        return np.array([face[ALIVE], coupons[ALIVE], face[RISKLESS], coupons[RISKLESS], at_default])

    def figures(self, sizes: Sizes, legs: Sequence[Amount], rates: RateModel) -> Figures:
        numbers = self._numbers(sizes)
        counts = self._counts[numbers]
        # Shorter bonds are padded with payments of nothing at their maturity.
        ranks = np.arange(counts.max())
        fractions, repaid, paid, street_times = self._by_payment[
            :, self._firsts[numbers, None] + np.minimum(ranks, counts[..., None] - 1)
        ]
        amounts = (np.expand_dims(sizes["coupon"], -1) * fractions + repaid) * (ranks < counts[..., None])
        accrued, settles_in, per_year = self._by_bond[:, numbers]
        flows = BondFlows(amounts, paid, street_times, sizes["coupon"] * accrued, settles_in, per_year, counts == 1)
        return yield_figures(flows, *self._bond.unit_prices(sizes, legs), sizes, rates)


def curve_tape_key(contract: Contract) -> Hashable | None:
    """Equal for contracts that one tape can speak for."""
    if isinstance(contract, RateSwap):
        return SwapTape, contract.currency, type(contract.day_count)
    if not isinstance(contract, Bond) or contract.floating:
        return None
    recovery = contract.recovery_of, type(contract.recovery_of), recovery_sign(known_recovery(contract.recovery))
    return BondTape, contract.currency, recovery, contract.market_price is None


def curve_tape(market: Market, contracts: Sequence[Contract]) -> CurveTape | None:
    """For contracts with one key."""
    is_bond = isinstance(contracts[0], Bond)
    if (grid := tape_grid(market, max(years(contract.term) for contract in contracts), is_bond)) is None:
        return None
    return (
        BondTape(cast("Sequence[Bond]", contracts), grid)
        if is_bond
        else SwapTape(cast("Sequence[RateSwap]", contracts), grid)
    )
