"""Fits every quoted firm of a market, and reports how closely each quote is repriced."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from pricing.answers.answer import Answer, Figures, Job, answer_from
from pricing.calibration.group import Fit, FitGroup
from pricing.calibration.quotes import as_quoted_spread
from pricing.common.arrays import Array
from pricing.common.errors import Notice, within
from pricing.common.monitor import checkpoint
from pricing.contracts.base import Amount
from pricing.conventions.dates import years
from pricing.credit.firms import QuotedFirm
from pricing.engines.method import AUTO, Method
from pricing.market.as_input import firm_as_input
from pricing.market.market import Market, read_market
from pricing.valuation.valuer import Valuer, amounts, is_large, leg_amounts
from pricing.valuation.work import WorkEstimate


class CalibrateJob(Job):
    """`calibrate`, in two steps: `work()` says how long `run()` will take."""

    def __init__(self, market: Market, *, method: Method = AUTO) -> None:
        self._market = within(("market",), read_market, market)
        self._valuer = Valuer(method)
        self._work = 0.0
        quoted = tuple([name for name, firm in market.firms.items() if isinstance(firm, QuotedFirm)])
        self._network, _ = self._valuer.network(market, quoted)

    def work(self, limit: float = math.inf) -> float:
        if self._network.quoted:
            self._work = self._work or WorkEstimate(self._valuer).of_fit(self._market, self._network)
        return self._work

    def _answer(self) -> Answer:
        market = self._market
        network = self._network
        firms = {name: firm_as_input(firm) for name, firm in market.firms.items()}
        repricing: Figures = {}
        warnings: dict[Notice, None] = {}
        fitted = self._valuer.fitter.fit(market.rates, network)
        for stage, group, stage_fit in fitted.stages:
            checkpoint()
            repricing.update(_repricing(group, stage_fit))
            for name, firm, steps in zip(group.names, group.firms, _steps(stage_fit), strict=True):
                firms[name] = firm_as_input(firm, steps)
            stage_network, _ = self._valuer.network(market, group.names)
            warnings |= dict.fromkeys(
                self._valuer.check(market, stage_network, group.problem().horizon, stage.accuracy)[1]
            )
        figures: Figures = {
            "firms": firms,
            "repricing": {name: repricing[name] for name in market.firms if name in repricing},
        }
        return answer_from(figures, fitted.accuracy, list(warnings), ("firms",), with_errors=is_large(market, network))


def _steps(stage_fit: Fit) -> Iterator[Sequence[Amount]]:
    """Each firm's steps; after a simulation, with their replicates."""
    values: Array = np.array([value for firm in stage_fit.firms for value in firm.base.values])
    if stage_fit.noise is not None:
        groups = len(stage_fit.noise)
        values = np.vstack((values, values + stage_fit.noise / math.sqrt(groups * (groups - 1)))).T
    for firm_steps in np.split(values, np.cumsum([len(firm.base.values) for firm in stage_fit.firms[:-1]], dtype=int)):
        yield amounts(firm_steps)


def _repricing(group: FitGroup, stage_fit: Fit) -> Iterator[tuple[str, list[Figures]]]:
    """Each quote as the fitted model sees it, in the quote's own terms and in the order given."""
    legs = zip(*[leg_amounts(part.T) for part in stage_fit.quote_legs], strict=True)
    for name, firm in zip(group.names, group.firms, strict=True):
        rows: dict[int, Figures] = {}
        for place, (protection, annuity, factor) in zip(firm.order, legs, strict=False):
            quote = firm.quotes[place]
            protection = protection * (1 - firm.recovery)
            model = protection / annuity if quote.coupon is None else (protection - quote.coupon * annuity) / factor
            if quote.quoted_spread is not None:
                model = as_quoted_spread(group.rates, quote, firm.recovery, model)
            elif quote.price is not None:
                model = 100 * (1 - model)
            market = getattr(quote, quote.field)
            rows[place] = {
                "maturity": years(quote.term),
                "quoted_as": quote.field,
                "market": market,
                "model": model,
                "error": model - market,
            }
        yield name, [rows[place] for place in sorted(rows)]


def calibrate(market: Market, *, method: Method = AUTO) -> Answer:
    """Fits the quoted firms: `calibrate(market)["firms"]["Acme"]["base_intensity"]`.

    `firms` has every firm with its `base_intensity`; `repricing` sets each quote beside the model's figure.

    Args:
        market: The rates, the firms and their links.
        method: For a fit that cannot be exact: the engine, and the paths and seed of a simulation.
    """
    return CalibrateJob(market, method=method).run()
