"""Tapes of rate swaps and bonds, whose rows have dates of their own.

Three curves price them all: 1 at t, the same if the issuer is alive then, and 1 at its default up to t. Between the
knots of the market each is smooth. So the claims are those at the Gauss nodes of some panels, and each row reads the
polynomials through them. That is accurate where every panel's last Legendre coefficient is negligible.

A book's periods could fill the memory, so they are made for some rows at a time, and not kept.
"""

from abc import abstractmethod
from collections.abc import Hashable, Sequence
from datetime import date
from functools import cached_property
from typing import Any, Generic, Self, TypeVar

import numpy as np

from pricing.answers.accuracy import EXACT, Accuracy
from pricing.answers.answer import Figures
from pricing.book.tapes.tape import Kind, Survey, Tape
from pricing.claims.claims import Claims, Payments, Stream, Terms
from pricing.claims.profile import Profile
from pricing.common.arrays import Array, sparse_matrix, subdivided
from pricing.common.errors import Notice
from pricing.common.monitor import checkpoint
from pricing.contracts.base import Amount, Sizes, known_recovery, recovery_sign
from pricing.contracts.bond import Bond
from pricing.contracts.bond_yields import BondFlows, yield_figures
from pricing.contracts.rate_swap import RateSwap
from pricing.contracts.swap_coupons import SwapCoupons, swap_coupons
from pricing.conventions.coupons import Coupons, CouponTerms, coupons_of
from pricing.conventions.rolls import Faults
from pricing.conventions.swap_periods import SwapTerms
from pricing.credit.firms import DefaultedFirm, NetworkFirm
from pricing.engines.quadrature.grid import TimeGrid, lagrange_coefficients
from pricing.inputs.readers import copy_with
from pricing.market.market import Market
from pricing.rates.models import RateModel

NODES = 10  # a panel; `LAST_COEFFICIENT` tells if they were enough
WIDEST_PANEL = 1.5  # years
NEAR_TODAY = 1 / 365, 1 / 120, 1 / 40, 1 / 13, 1 / 4, 3 / 4  # edges for a rate with memory, whose curves start sharply
MOST_PANELS = 120  # past it a tape costs more than its rows do alone
LAST_COEFFICIENT = 2e-9  # of a panel's polynomial; a fifth of the 1e-8 that exact means
ROWS_AT_ONCE = 400  # each may have 1,200 periods
RISKLESS, ALIVE, DEFAULTED = range(3)  # the curves
RowCoupons = TypeVar("RowCoupons", SwapCoupons, Coupons)


def _panel_edges(market: Market, horizon: float, has_issuers: bool) -> Array:
    firms = [firm for firm in market.firms.values() if not isinstance(firm, DefaultedFirm)] if has_issuers else []
    knots = {*market.rates.knots, *[knot for firm in firms for knot in firm.steps.knots]}
    knots.update(NEAR_TODAY if market.rates.hurst_index != 0.5 else ())
    return subdivided(np.array([0, *sorted(knot for knot in knots if knot < horizon), horizon]), WIDEST_PANEL)


class CurveTape(Tape[Kind], Generic[Kind, RowCoupons]):
    fewest = 40
    _coupons: RowCoupons  # of the rows that it is reading

    @abstractmethod
    def _generated(self, terms: Sequence[Any]) -> RowCoupons: ...

    @abstractmethod
    def _surveyed(self, coupons: RowCoupons, count: int) -> Survey: ...

    def reading(self, sizes: Sizes) -> Self:
        terms = [self._terms[row] for row in self._numbers(sizes).ravel().tolist()]
        return copy_with(self, _coupons=self._generated(terms))

    def _survey(self) -> Survey:
        horizons, faults, notices, most_periods = [], Faults(), {}, 0
        for first in range(0, len(self._terms), ROWS_AT_ONCE):
            checkpoint()
            terms = self._terms[first : first + ROWS_AT_ONCE]
            part = self._surveyed(self._generated(terms), len(terms))
            horizons.append(part.horizons)
            faults.update({first + row: fault for row, fault in part.faults.items()})
            notices.update({first + row: own for row, own in part.notices.items()})
            most_periods = max(most_periods, part.most_periods)
        return Survey(np.concatenate(horizons), faults, notices, most_periods)

    @cached_property
    def _edges(self) -> Array:
        return _panel_edges(self._market, self.maturity, bool(self.parties()))

    @cached_property
    def _grid(self) -> TimeGrid:
        return TimeGrid(self._edges, np.full(len(self._edges) - 1, NODES))

    def is_worth_it(self) -> bool:
        return bool(self.maturity) and len(self._edges) <= MOST_PANELS

    def takes(self, accuracy: Accuracy) -> bool:
        """Only exact curves are smooth."""
        return accuracy == EXACT

    def are_readable(self, legs: Array) -> Array:
        last_coefficients = lagrange_coefficients(NODES)[-1] @ legs.reshape(-1, NODES, legs[0].size)
        return np.asarray(np.abs(last_coefficients).reshape(-1, legs.shape[-1]).max(axis=0) < LAST_COEFFICIENT)

    def recovery_bumped(self) -> tuple[Self, float]:
        return self, self.first.recovery_bumped()[1]

    @cached_property
    def _claims(self) -> Claims:
        times = self._grid.times
        count = len(times)
        legs = np.arange(count)
        payments = [Payments(legs, np.ones(count), times, {})]
        if not isinstance(self.first, Bond):
            return Claims(count, payments)
        payments.append(Payments(ALIVE * count + legs, np.ones(count), times, {0: times}))
        if self.first.recovery_of != "par":
            return Claims(DEFAULTED * count, payments)
        streams = [
            Stream(DEFAULTED * count + leg, Profile.flat(time), Terms(0, ())) for leg, time in enumerate(times.tolist())
        ]
        return Claims((DEFAULTED + 1) * count, payments, streams)

    def claims(self) -> Claims:
        return self._claims


def _survey_of(rows: Array, paid: Array, count: int, faults: Faults) -> Survey:
    """From the row and the payment of each period."""
    horizons = np.zeros(count)
    np.maximum.at(horizons, rows, paid)
    return Survey(horizons, faults, {}, int(np.bincount(rows, minlength=1).max()))


class SwapTape(CurveTape[RateSwap, SwapCoupons]):
    @staticmethod
    def key(contract: RateSwap) -> Hashable | None:
        placed = contract.placed
        if isinstance(contract.start_date, date) and not placed.basis.today:  # a column of these would not be in years
            return None
        return contract.currency, placed.basis, placed.doubts

    @staticmethod
    def terms_of(contract: RateSwap) -> SwapTerms:
        return contract.placed.terms

    def _generated(self, terms: Sequence[SwapTerms]) -> SwapCoupons:
        return swap_coupons(terms, self.first.placed.basis, self.first.placed.fixings)

    def _surveyed(self, coupons: SwapCoupons, count: int) -> Survey:
        survey = _survey_of(coupons.periods.swaps, coupons.periods.paid, count, coupons.faults)
        return survey._replace(notices=coupons.notices(self.first.placed.basis))

    def notices(self, insured: Sequence[NetworkFirm]) -> list[Notice]:
        return list(self.first.placed.doubts)

    def own_legs(self, sizes: Sizes, legs: Array) -> Array:
        """Each coupon is worked out on the curve that the legs give, so a move of the rates reaches the delays too."""
        numbers = self._numbers(sizes)
        periods, fixed, margins, growth, *_ = self._coupons
        curves = legs[..., 0] if numbers.ndim else legs  # no firm bears on them, so all rows have the same
        distinct, places = np.unique([growth.times, growth.ends, periods.paid], return_inverse=True)
        early, late, paid = (self._grid.basis(distinct) @ curves.reshape(len(curves), -1)).T[:, places].swapaxes(0, 1)
        added = growth.amounts * early / late + np.maximum(margins, 0)
        by_period = np.array([fixed * paid, added * paid, (1 - np.minimum(margins, 0)) * paid])
        sums = np.add.reduceat(by_period, periods.swaps.searchsorted(np.arange(numbers.size)), axis=-1)
        return sums.reshape(3, *legs.shape[1:])


class BondTape(CurveTape[Bond, Coupons]):
    @staticmethod
    def key(contract: Bond) -> Hashable | None:
        if contract.floating:
            return None
        recovery = contract.recovery_of, type(contract.recovery_of), recovery_sign(known_recovery(contract.recovery))
        return contract.currency, contract.basis, recovery, contract.market_price is None

    @staticmethod
    def terms_of(contract: Bond) -> CouponTerms:
        return contract.terms

    def _generated(self, terms: Sequence[CouponTerms]) -> Coupons:
        return coupons_of(terms, self.first.basis)

    def _surveyed(self, coupons: Coupons, count: int) -> Survey:
        return _survey_of(coupons.bonds, coupons.ends, count, coupons.faults)

    def own_legs(self, sizes: Sizes, legs: Array) -> Array:
        numbers = self._numbers(sizes)
        coupons = self._coupons
        curves = legs.reshape(-1, len(self._grid.times), *legs.shape[1:])
        distinct, places = np.unique(coupons.ends, return_inverse=True)
        basis = self._grid.basis(distinct)

        def read(amounts: Array, curves: Array) -> Array:
            """[curves, nodes, ..., rows] to [curves, ..., rows]; for one row by itself, without the last axis."""
            weights = (sparse_matrix(amounts, coupons.bonds, places, (numbers.size, len(distinct))) @ basis).toarray()
            return np.asarray(np.einsum("rn,cn...r->c...r" if numbers.ndim else "rn,cn...->c...", weights, curves))

        face = read(coupons.repaid, curves)
        interest = read(coupons.fractions * coupons.outstanding, curves[:DEFAULTED])
        at_default = face[DEFAULTED] if len(face) > DEFAULTED else np.zeros_like(face[ALIVE])
        return np.array([face[ALIVE], interest[ALIVE], face[RISKLESS], interest[RISKLESS], at_default])

    def figures(self, sizes: Sizes, legs: Sequence[Amount], rates: RateModel) -> Figures:
        numbers = self._numbers(sizes)
        coupons = self._coupons
        by_bond = np.bincount(coupons.bonds), coupons.firsts, coupons.accrued, coupons.settles_in, coupons.per_year
        counts, firsts, accrued, settles_in, per_year = (column.reshape(numbers.shape) for column in by_bond)
        # Shorter bonds are padded with payments of nothing at their maturity.
        ranks = np.arange(counts.max())
        places = firsts[..., None] + np.minimum(ranks, counts[..., None] - 1)
        interest = np.expand_dims(sizes["coupon"], -1) * (coupons.fractions * coupons.outstanding)[places]
        amounts = (interest + coupons.repaid[places]) * (ranks < counts[..., None])
        left = coupons.outstanding[firsts]
        times = coupons.ends[places], coupons.street_times[places]
        flows = BondFlows(amounts, *times, left, left * sizes["coupon"] * accrued, settles_in, per_year, counts == 1)
        return yield_figures(flows, *self.first.unit_prices(sizes, legs), sizes, rates)
