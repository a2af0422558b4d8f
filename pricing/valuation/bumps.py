"""The bumped copies of a network whose values give risk. Trades on the same firms share them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, cast

from pricing.answers.accuracy import EXACT
from pricing.calibration.fitter import Fitted, Fitter
from pricing.calibration.quotes import as_quoted_spread, quote_error
from pricing.common.errors import LimitError, Notice
from pricing.common.monitor import checked_often, checkpoint
from pricing.contracts.base import RECOVERY_BUMP
from pricing.credit.firms import NetworkFirm, Quote, QuotedFirm
from pricing.credit.intensity import Intensity
from pricing.credit.network import Network
from pricing.engines.engine import GradientEngine
from pricing.rates.models import RateModel
from pricing.valuation.moves import Move

BASIS_POINT = 1e-4
MOST_BUMPED_NUMBERS = 15_000_000  # each bump is a copy of the network's parameters
_FROM_NO_CORRELATION = "on this market it cannot be found from no correlation at all; give a small one, such as 0.01"
WHY_LEFT_OUT = {
    "spread_vega": _FROM_NO_CORRELATION,
    "correlation01": _FROM_NO_CORRELATION,
    "ir01_buckets": "it would take the request over a limit; give fewer trades, or fewer points on the curve",
}
Insured = tuple[tuple[int, ...], float]  # the firms that some contract insures, and the sign of its bump in recovery


class Bump(NamedTuple):
    figure: str  # in `risk`
    number: int  # of the firm, of the link among the network's, or of the curve's point
    scale: float = 1.0  # from the change in value to the figure: −1 for a bump that went down


class RiskScope(NamedTuple):
    """What is to be bumped, beyond what every question needs."""

    curve_until: float | None  # how far the curve's points are bumped one by one; None if they are not
    idle_spreads: bool = False  # whether spreads are bumped even where no price today can feel it
    moves_firms: bool = True  # or else their changes are found in another way


def curve_horizon(network: Network, horizon: float) -> float:
    """Until when rates matter to some claims, and to the fit behind them."""
    return max([horizon, *[cast(QuotedFirm, network.firms[firm]).rising_maturities[-1] for firm in network.quoted]])


def _bumped_points(rates: RateModel, until: float | None) -> list[float]:
    curve = rates.given_curve
    return curve.points_reaching(until) if curve and until is not None else []


def bump_counts(
    rates: RateModel, network: Network, curve_until: float | None, moves_firms: bool = True
) -> tuple[int, int]:
    """How many bumps keep the rate model, and how many move it or the spreads. Defaults count among the first."""
    of_rates = (3 if rates.volatility else 1) + len(_bumped_points(rates, curve_until))
    of_firms = network.derived(_copies_for_firms) if moves_firms else 0
    return of_firms + len(network.firms) + len(set(network.links)) + 1, of_rates + (2 if network.spreads else 0)


def _copies_for_firms(network: Network) -> int:
    count = sum(len(firm.quotes) for firm in network.firms if isinstance(firm, QuotedFirm)) + len(network.firms)
    copies = count + len(network.firms) + len(set(network.links))
    if copies * len(network.parameters()) > MOST_BUMPED_NUMBERS:
        message = f"risk would bump {copies:,} inputs, which is over the limit of memory on so large a market"
        raise LimitError(("include",), f"{message}; join links with '*' or give fewer quotes")
    return count


def wider(rates: RateModel, name: str, firm: QuotedFirm, position: int, scale: float = 1, shift: float = 0) -> Quote:
    """A quote with its spread scaled and then shifted. An upfront moves through its quoted spread."""
    quote = firm.quotes[position]
    if quote.par_spread is not None:
        return Quote(quote.term, par_spread=quote.par_spread * scale + shift)
    spread = quote.quoted_spread
    if spread is None:
        spread = float(as_quoted_spread(rates, quote, firm.recovery, quote.clean_upfront))
        if not spread >= 0:
            raise quote_error(name, firm, position, "no quoted spread stands for it, so its spread cannot be moved")
    return Quote(quote.term, quoted_spread=spread * scale + shift, coupon=quote.coupon)


def widened(rates: RateModel, name: str, firm: QuotedFirm, shift: float) -> QuotedFirm:
    return firm.with_quotes(tuple([wider(rates, name, firm, place, shift=shift) for place in range(len(firm.quotes))]))


def _bumped_firms(rates: RateModel, name: str, firm: NetworkFirm, size: float) -> Iterator[NetworkFirm]:
    if isinstance(firm, Intensity):
        yield firm._replace(base=firm.base.shifted(size))
        return
    yield (all_wider := widened(rates, name, firm, size))
    for position, quote in enumerate(all_wider.quotes):
        yield firm.with_quotes((*firm.quotes[:position], quote, *firm.quotes[position + 1 :]))


def firm_bumps(network: Network, scale: float = 1.0) -> list[Bump]:
    """Firm by firm. For a quoted one, all its quotes together and then each alone."""
    bumps = []
    for number in network.topology.firms:
        if isinstance(firm := network.firms[number], QuotedFirm):
            bumps += [Bump("cs01", number, scale)] * (1 + len(firm.quotes))
        else:
            bumps.append(Bump("intensity01", number, scale))
    return bumps


def firm_moves(rates: RateModel, network: Network, size: float) -> Iterator[Move]:
    """In the order of `firm_bumps`, and not yet fitted."""
    network.derived(_copies_for_firms)
    for number in network.topology.firms:
        checkpoint()
        for bumped in _bumped_firms(rates, str(network.names[number]), network.firms[number], size):
            yield Move(rates, network.with_firms({number: bumped}))


def _link_bumps(rates: RateModel, network: Network) -> Iterator[tuple[Bump, Move]]:
    for number, position in enumerate(dict.fromkeys(network.links)):
        checkpoint()
        jumps = [
            jump + BASIS_POINT if link == position else jump
            for jump, link in zip(network.jumps, network.links, strict=True)
        ]
        yield Bump("contagion01", number), Move(rates, replace(network, jumps=tuple(jumps)))


def _spread_bumps(rates: RateModel, network: Network) -> list[tuple[Bump, Move]]:
    factors = network.spreads.bumps(len(network.topology.firms)) if network.spreads else {}
    return [
        (Bump(figure, 0, sign), Move(rates, replace(network, spreads=moved)))
        for figure, (moved, sign) in factors.items()
    ]


def _needs_simulation(move: Move, fitted: Fitted) -> bool:
    """Whether it brings in a correlation, in a market on which `WeakCorrelation` cannot be trusted."""
    is_doubtful = fitted.accuracy != EXACT or fitted.network.topology.has_proportional
    return move.network.is_correlated and not fitted.network.is_correlated and is_doubtful


class Bumps:
    """The moves whose changes in value are risk. In all but the defaults, the quotes have been fitted afresh.

    `small` says what each change is. It begins with the firms' own bumps, which `moves` lacks if the scope does.
    """

    def __init__(
        self,
        fitter: Fitter,
        rates: RateModel,
        network: Network,
        fitted: Fitted,
        recoveries: Sequence[Insured],
        scope: RiskScope,
    ) -> None:
        """`network` still has its quotes."""
        bumps = list(_link_bumps(rates, network))
        bumps += [(Bump(figure, 0, sign), Move(moved, network)) for figure, (moved, sign) in rates.bumps.items()]
        self.left_out = []
        for bump, move in _spread_bumps(rates, network):
            if _needs_simulation(move, fitted):
                self.left_out.append(bump.figure)
            elif scope.idle_spreads or network.is_correlated or move.network.is_correlated:
                bumps.append((bump, move))
        self.curve_points = curve.points if (curve := rates.given_curve) else ()
        if self.curve_points and scope.curve_until is None:
            self.left_out.append("ir01_buckets")
        for time in checked_often(_bumped_points(rates, scope.curve_until), 1):
            move = Move(rates.with_point_shifted(time, BASIS_POINT), network)
            bumps.append((Bump("ir01_buckets", self.curve_points.index(time)), move))
        share = fitted.accuracy.share_of_bump if scope.moves_firms else 1.0
        self.small = [*firm_bumps(network, 1 / share), *[bump for bump, _ in bumps]]
        unfitted = list(firm_moves(rates, network, share * BASIS_POINT)) if scope.moves_firms else []
        unfitted += [move for _, move in bumps]
        count = len(unfitted)
        moves = refitted(
            fitter, fitted, unfitted + [Move(rates, _with_recoveries(network, *key)) for key in recoveries]
        )
        self.network = network
        self._stages = fitted.stages
        self.fitted = Move(rates, fitted.network)
        self.unmoved = self.fitted if fitted.network.noise is None else Move(rates, replace(fitted.network, noise=None))
        self.moves = moves[:count]
        self.recoveries = dict(zip(recoveries, moves[count:], strict=True))

    @cached_property
    def defaults(self) -> list[Move]:
        return [self.fitted.after_default(firm) for firm in checked_often(self.network.topology.firms, 5)]

    @cached_property
    def notices(self) -> list[Notice]:
        notices = [Notice("risk_left_out", f"{name} is left out, as {WHY_LEFT_OUT[name]}.") for name in self.left_out]
        for stage, group, fit in self._stages:
            if isinstance(engine := stage.engines[-1], GradientEngine):
                notices += engine.doubts_on_refits(group.problem(fit.firms))
        return notices


def refitted(fitter: Fitter, fitted: Fitted, moves: Sequence[Move]) -> list[Move]:
    networks = fitter.refit(fitted, [(move.rates, move.network) for move in moves])
    return [Move(move.rates, network) for move, network in zip(moves, networks, strict=True)]


def _with_recoveries(network: Network, insured: tuple[int, ...], sign: float) -> Network:
    """The recovery that the quotes of the insured firms assume moves with the contract's."""
    firms: dict[int, NetworkFirm] = {}
    for number in insured:
        if isinstance(firm := network.firms[number], QuotedFirm):
            moved = firm.recovery + sign * RECOVERY_BUMP
            firms[number] = replace(firm, recovery=moved if 0 <= moved < 1 else firm.recovery)
    return network.with_firms(firms)
