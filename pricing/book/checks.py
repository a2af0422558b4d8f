"""Fits the networks of a batch, and finds each row's warnings or its fault."""

import math
from collections.abc import Sequence

import numpy as np

from pricing.book.batch import BookBatch
from pricing.book.network_groups import TradeNetwork
from pricing.common.errors import Notice, PricingError
from pricing.common.monitor import checkpoint
from pricing.contracts.cds import RECOVERY_DIFFERS, SAME_RECOVERY, FixedNotionalSwap
from pricing.credit.firms import NetworkFirm, QuotedFirm
from pricing.credit.network import Network
from pricing.engines.picker import why_simulated
from pricing.market.firm_checks import is_surely_positive
from pricing.market.link_checks import NO_EFFECT, links_matter
from pricing.valuation.valuer import Position, Valuer, prepayment_field

Outcome = tuple[Notice, ...] | PricingError


class Checks:
    def __init__(self, valuer: Valuer) -> None:
        self._valuer = valuer
        # Where no intensity can be negative, a network's warnings are the same at every horizon, but for the rates'.
        self._settled: dict[tuple[Network, tuple[Notice, ...]], tuple[Notice, ...]] = {}

    def _check(
        self, position: Position, member: TradeNetwork, horizon: float, of_rates: tuple[Notice, ...] | None
    ) -> Outcome:
        market = position.market
        network = member.network
        if of_rates is None or (notices := self._settled.get((network, of_rates))) is None:
            checkpoint()
            try:
                field = prepayment_field(member.parties)
                fitted, warnings = self._valuer.check(market, network, horizon, position.accuracy, field)
            except PricingError as error:
                return error.under()
            notices = tuple(warnings)
            if of_rates is not None and fitted.network.derived(is_surely_positive):
                self._settled[network, of_rates] = notices
        notices += tuple(why_simulated(position.problem, self._valuer.method, position.accuracy))
        notices += tuple(self._valuer.past_last_quote(market, network, position.holding, horizon))
        return (*notices, NO_EFFECT) if market.contagion and not links_matter(network, position.holding) else notices

    def _of_rates(self, position: Position, horizon: float) -> tuple[Notice, ...] | None:
        try:
            network = position.problem.network
            return tuple(self._valuer.check_horizon(position.market, network, horizon, position.accuracy)[1])
        except PricingError:
            return None

    def outcomes(self, batch: BookBatch) -> Sequence[Outcome]:
        """By row. Those on one network and with one horizon are checked once."""
        checkpoint()
        position = batch.position
        horizons, horizon_of = np.unique(batch.contract.horizons(batch.sizes), return_inverse=True)
        cases = list(zip(batch.member_of.tolist(), np.broadcast_to(horizon_of, len(batch.rows)).tolist(), strict=True))
        by_horizon = [(horizon, self._of_rates(position, horizon)) for horizon in horizons.tolist()]
        by_case = {
            (member, number): self._check(position, batch.members[member], *by_horizon[number])
            for member, number in dict.fromkeys(cases)
        }
        outcomes = _with_recovery_notices(batch, list(map(by_case.__getitem__, cases)))
        if not (own := batch.contract.notices_by_row(batch.sizes)):
            return outcomes
        return [(*first, *one) if isinstance(one, tuple) else one for first, one in zip(own, outcomes, strict=True)]


def _with_recovery_notices(batch: BookBatch, outcomes: Sequence[Outcome]) -> Sequence[Outcome]:
    """Rows of a swap differ in their recovery and their reference, so each is set beside its own quotes."""
    if not isinstance(batch.contract, FixedNotionalSwap):
        return outcomes
    if batch.contract.unlike_recoveries:
        differs = np.full(len(outcomes), bool(batch.contract.recovery_notices(batch.position.market)))
    else:
        references = batch.position.holding.roles[0].firms
        by_member = [
            _quoted_recoveries([member.network.firms[firm] for firm in references]) for member in batch.members
        ]
        misses = np.array(by_member)[batch.member_of] - batch.sizes["recovery"][:, None]
        differs = (np.abs(misses) > SAME_RECOVERY).any(axis=1)
    if not differs.any():
        return outcomes
    pairs = zip(outcomes, differs.tolist(), strict=True)
    return [
        (*outcome, RECOVERY_DIFFERS) if is_off and isinstance(outcome, tuple) else outcome for outcome, is_off in pairs
    ]


def _quoted_recoveries(firms: Sequence[NetworkFirm]) -> tuple[float, float]:
    """The lowest and the highest, or NaN without quotes."""
    recoveries = [firm.recovery for firm in firms if isinstance(firm, QuotedFirm)] or [math.nan]
    return min(recoveries), max(recoveries)
