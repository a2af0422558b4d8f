"""Scales the quotes of an index's names, until the index on them is worth what it trades at (O'Kane 2008, 10.6).

Each quote of the index has one factor, for the names' quotes that mature after the one before and up to it. A name's
step may span two of those, so all factors are solved together, by Broyden's (1965) method in their logarithms.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from pricing.answers.accuracy import EXACT
from pricing.answers.answer import Answer, Figures, Job, answer_from
from pricing.calibration.quotes import Converter
from pricing.common.arrays import Array
from pricing.common.costs import seconds
from pricing.common.errors import CalibrationError, Notice, PricingError, require, unwrapped, within
from pricing.common.monitor import checked_often
from pricing.contracts.base import placed
from pricing.contracts.index import Index
from pricing.contracts.swap import PROTECTION, clean_annuity, settlement_factor
from pricing.credit.firms import Firm, Quote, QuotedFirm
from pricing.engines.method import AUTO
from pricing.market.as_input import firm_as_input
from pricing.market.market import Market, read_market
from pricing.valuation.bumps import wider
from pricing.valuation.valuer import Valuer

TOLERANCE = 1e-11  # of an upfront
MOST_STEPS, USUAL_STEPS = 40, 8  # of Newton's method: to end a search with no root, and for the estimate of work
LONGEST_STEP = 0.7  # in the logarithm of a factor
SAME_TIME = 1e-9  # years; covers the rounding between the index's maturities and its names'
DOUBTFUL_SCALE = 1.5  # a real basis is a few percent, so this is likely a wrong unit or series


class IndexBasisJob(Job):
    """`index_basis`, in two steps: `work()` says how long `run()` will take."""

    def __init__(
        self, market: Market, references: Sequence[str], index: QuotedFirm, weights: Mapping[str, float] | None = None
    ) -> None:
        given = within(("market",), read_market, market)
        self._market = market = replace(given, contagion=(), spreads=None)
        self._index = index = index.on_calendar(market.calendar)
        self._swaps = [
            cast(Index, placed(market, Index(references=references, weights=weights, maturity=term)))
            for term in checked_often(index.terms, 1)
        ]
        names = self._swaps[0].portfolio.firms
        for name in [name for name in names if isinstance(market.firms[name], Firm)]:
            raise PricingError(("firms", name), f"{name!r} has no quotes to scale; give it some, or leave it out")
        self._firms = {name: cast(QuotedFirm, market.firms[name]) for name in names}
        ends = np.array(index.rising_maturities[:-1]) + SAME_TIME
        self._factor_of = {name: ends.searchsorted(firm.maturities) for name, firm in self._firms.items()}
        used = set(np.concatenate(list(self._factor_of.values())).tolist())
        for position in [position for rank, position in enumerate(index.order) if rank not in used]:
            message = "no name has a quote that matures after the index's previous one and up to this; remove it"
            raise PricingError(("quotes", "cds", position, "maturity"), message)

    def work(self, limit: float = math.inf) -> float:
        quotes = sum(len(firm.quotes) for firm in self._firms.values())
        terms = len(self._firms) * len(self._swaps)
        return USUAL_STEPS * seconds(records=6 * quotes + 25 * terms, tables=len(self._swaps))

    def _scaled(self, scales: Array) -> dict[str, QuotedFirm]:
        rates = self._market.rates
        return {
            name: firm.with_quotes(
                tuple([wider(rates, name, firm, *pair) for pair in enumerate(scales[self._factor_of[name]].tolist())])
            )
            for name, firm in checked_often(self._firms.items(), 20)
        }

    def _legs(self, firms: Mapping[str, QuotedFirm]) -> tuple[Array, list[Notice]]:
        """[3, quotes]: protection, the annuity, and what an upfront of 1 is worth."""
        market = replace(self._market, firms={**self._market.firms, **firms})
        valuer = Valuer(AUTO)
        positions = [valuer.open(market, swap.parties(), swap.claims(), math.inf) for swap in self._swaps]
        valuer.fitter.fit_lone_firms(market.rates, [valuer.network(market, (name,))[0] for name in firms])
        require(all(one.accuracy == EXACT for one in positions), "references", "give fewer names, or lower spreads")
        valued = [unwrapped(one) for one in map(valuer.value_all(positions).__getitem__, positions)]
        by_swap = zip(self._swaps, [one.legs[:, 0].tolist() for one in valued], strict=True)
        legs = [
            (own[PROTECTION], clean_annuity(own), swap.outstanding * settlement_factor(own)) for swap, own in by_swap
        ]
        return np.array(legs).T, list(dict.fromkeys(notice for one in valued for notice in one.notices))

    def _solved(self, protection: Array, annuity: Array, worth: Array) -> tuple[Array, list[Notice]]:
        """From the legs on the names as they are."""
        try:
            _, coupons, upfronts = np.transpose(Converter().terms(self._market.rates, "the index", self._index))
        except PricingError as error:
            raise PricingError(error.location[2:], error.message) from None
        logs = np.zeros(len(coupons))
        misses = protection - coupons * annuity - upfronts * worth
        # A quote of the index feels mostly the names' quotes of its own maturity.
        slopes = np.diag(np.maximum(protection, 1e-12))
        notices: list[Notice] = []
        for _ in range(MOST_STEPS):
            if np.abs(misses).max() < TOLERANCE:
                return np.exp(logs), notices
            step = -np.linalg.lstsq(slopes, misses)[0].clip(-LONGEST_STEP, LONGEST_STEP)
            try:
                (protection, annuity, worth), notices = self._legs(self._scaled(np.exp(logs := logs + step)))
            except PricingError as error:
                listed = ", ".join(f"{scale:.3g}" for scale in np.exp(logs))
                message = f"with the names scaled by {listed}, {error.message}. Check the index's quotes"
                raise CalibrationError(("quotes",), message) from None
            change = protection - coupons * annuity - upfronts * worth - misses
            slopes += np.outer(change - slopes @ step, step / max(step @ step, 1e-300))
            misses = misses + change
        position = self._index.order[int(np.abs(misses).argmax())]
        raise CalibrationError(("quotes", "cds", position), "no scale on the names gives this quote; check it")

    def _answer(self) -> Answer:
        (protection, annuity, worth), notices = self._legs(self._firms)
        scales, later = self._solved(protection, annuity, worth)
        notices += [notice for notice in later if notice not in notices]
        if np.abs(np.log(scales)).max() > math.log(DOUBTFUL_SCALE):
            message = (
                "The names are scaled by over half again, or under two thirds. An index's basis is seldom so wide."
            )
            notices.append(Notice("wide_basis", f"{message} Check the units, the references and the quotes' dates."))
        as_given = np.argsort(self._index.order)
        firms = {**self._market.firms, **self._scaled(scales)}
        figures: Figures = {
            "intrinsic": (protection / annuity)[as_given].tolist(),
            "scales": scales[as_given].tolist(),
            "firms": {name: firm_as_input(firm) for name, firm in firms.items()},
        }
        return answer_from(figures, EXACT, notices, ("quotes",))


def index_basis(
    market: Market,
    references: Sequence[str],
    quotes: Sequence[Quote],
    recovery: float,
    *,
    weights: Mapping[str, float] | None = None,
) -> Answer:
    """Scales an index's names to its own quotes: `index_basis(market, ["All"], [Quote("5Y", 0.006)], 0.4)["scales"]`.

    `intrinsic` has the unscaled names' par spread at each quote, and `firms` all firms as `load_market` takes them.

    Args:
        market: The rates and the firms. Links play no part.
        references: The index's firms, pools and groups.
        quotes: The index's own.
        recovery: What those quotes assume.
        weights: By firm or group, as on an `Index`.
    """
    return IndexBasisJob(market, references, QuotedFirm(quotes, recovery), weights).run()
