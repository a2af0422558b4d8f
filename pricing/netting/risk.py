"""The sensitivities of a netting set, as changes in DVA less CVA."""

from collections import defaultdict
from collections.abc import Sequence

from pricing.answers.answer import Figures
from pricing.calibration.fitter import Fitted, Fitter
from pricing.contracts.base import Amount
from pricing.engines.later import LaterEngine
from pricing.engines.picker import later_for_bump
from pricing.exposure.exposure import changes
from pricing.exposure.netting_set import NettingSet
from pricing.netting.adjustments import Adjustments
from pricing.valuation.bumps import Bumps, RiskScope
from pricing.valuation.moves import Move
from pricing.valuation.risk import Changes, risk_figures


class NettingRisk:
    def __init__(
        self,
        adjustments: Adjustments,
        fitter: Fitter,
        unfitted: NettingSet,
        fitted: Fitted,
        recovered: NettingSet,
        sign: float,
        curve_until: float | None,
    ) -> None:
        """`recovered` is the set with its trades' recoveries bumped, in the direction of `sign`."""
        rates, network, holdings = unfitted.problem
        insured = tuple(sorted({firm for roles, _ in holdings for role in roles[:1] for firm in role.firms}))
        self._adjustments = adjustments
        self._set = unfitted._replace(times=(), wants_shares=False)
        self._bumps = Bumps(
            fitter, rates, network, fitted, [(insured, sign)], RiskScope(curve_until, idle_spreads=True)
        )
        self._recovered = moved_set(recovered, self._bumps.recoveries[insured, sign])
        self._sign = sign
        self.accuracy = adjustments.engine.accuracy
        self.notices = self._bumps.notices

    def figures(self, base: Amount, links: int) -> Figures:
        """`base` is DVA less CVA, and `links` is how many the market has."""
        bumps = self._bumps
        *small, recovery = self._after_bumps([*[moved_set(self._set, move) for move in bumps.moves], self._recovered])
        moved = Changes(small, self._sign * recovery, self._after_defaults(base))
        return risk_figures(bumps, moved, [bumps.network], 0, links)

    def _after_bumps(self, bumped: Sequence[NettingSet]) -> list[Amount]:
        adjustments = self._adjustments
        unmoved = moved_set(self._set, self._bumps.unmoved)
        by_engine = defaultdict[LaterEngine, list[int]](list)
        for place, netting_set in enumerate(bumped):
            by_engine[later_for_bump(adjustments.engine, netting_set.problem.network, adjustments.method)].append(place)
        amounts: dict[int, Amount] = {}
        for engine, places in by_engine.items():
            self.accuracy = max(self.accuracy, engine.accuracy)
            by_place = changes(engine, unmoved, [bumped[place] for place in places], are_bumps=True)
            amounts.update(zip(places, map(adjustments.net, by_place), strict=True))
        return [amounts[place] for place in range(len(bumped))]

    def _after_defaults(self, base: Amount) -> list[Amount]:
        """A party's default closes the set out. Any other's leaves a set with a CVA of its own."""
        adjustments = self._adjustments
        fitted = moved_set(self._set, self._bumps.fitted)
        moves = {firm: move for firm, move in enumerate(self._bumps.defaults) if firm not in fitted.parties}
        moved = [moved_set(self._set, move) for move in moves.values()]
        by_move = changes(adjustments.engine, fitted, moved, are_bumps=False) if moved else ()
        amounts = dict(zip(moves, map(adjustments.net, by_move), strict=True))
        for party, firm in enumerate(fitted.parties):
            amounts[firm] = adjustments.closed_out(fitted, party) - base
        return [amounts[firm] for firm in sorted(amounts)]


def moved_set(netting_set: NettingSet, move: Move) -> NettingSet:
    """Neither party may have defaulted in the move."""
    parties = netting_set.parties
    for _, part in move.defaults:
        parties = tuple([part.firms.index(party) for party in parties])
    return netting_set._replace(problem=move.problem(netting_set.problem.holdings), parties=parties)
