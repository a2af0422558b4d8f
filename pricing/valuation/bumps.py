"""The bumped copies of a network whose values give risk. Trades on the same firms share them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, cast

from pricing.answers.accuracy import APPROXIMATE, EXACT
from pricing.calibration.fitter import Fitted, Fitter
from pricing.calibration.quotes import as_quoted_spread, quote_error
from pricing.common.errors import LimitError, Notice
from pricing.common.monitor import checked_often, checkpoint
from pricing.contracts.base import RECOVERY_BUMP
from pricing.credit.firms import NetworkFirm, Quote, QuotedFirm
from pricing.credit.intensity import Intensity
from pricing.credit.network import Network
from pricing.rates.models import RateModel
from pricing.valuation.moves import Move

BASIS_POINT = 1e-4
FIRST_ORDER_SHARE = 0.001  # of a bump, where its refit is only right to first order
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
    move: Move
    scale: float = 1.0  # from the change in value to the figure: −1 for a bump that went down


class RiskScope(NamedTuple):
    """What is to be bumped, beyond what every question needs."""

    curve_until: float | None  # how far the curve's points are bumped one by one; None if they are not
    idle_spreads: bool = False  # whether spreads are bumped even where no price today can feel it


def curve_horizon(network: Network, horizon: float) -> float:
    """Until when rates matter to some claims, and to the fit behind them."""
    return max([horizon, *[cast(QuotedFirm, network.firms[firm]).rising_maturities[-1] for firm in network.quoted]])


def _bumped_points(rates: RateModel, until: float | None) -> list[float]:
    curve = rates.given_curve
    return curve.points_reaching(until) if curve and until is not None else []


def bump_counts(rates: RateModel, network: Network, curve_until: float | None) -> tuple[int, int]:
    """How many bumps keep the rate model, and how many move it or the spreads."""
    of_rates = (3 if rates.volatility else 1) + len(_bumped_points(rates, curve_until))
    return network.derived(_credit_bump_count), of_rates + (2 if network.spreads else 0)


def _credit_bump_count(network: Network) -> int:
    quotes = sum(len(firm.quotes) for firm in network.firms if isinstance(firm, QuotedFirm))
    count = quotes + 2 * len(network.firms) + len(set(network.links)) + 1
    if count * len(network.parameters()) > MOST_BUMPED_NUMBERS:
        message = f"risk would bump {count:,} inputs, which is over the limit of memory on so large a market"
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


def _firm_bumps(rates: RateModel, name: str, firm: NetworkFirm, size: float) -> Iterator[tuple[str, NetworkFirm]]:
    """For a quoted firm, all its quotes together and then each alone."""
    if isinstance(firm, Intensity):
        yield "intensity01", firm._replace(base=firm.base.shifted(size))
        return
    quotes = tuple([wider(rates, name, firm, position, shift=size) for position in range(len(firm.quotes))])
    yield "cs01", firm.with_quotes(quotes)
    for position, quote in enumerate(quotes):
        yield "cs01", firm.with_quotes((*firm.quotes[:position], quote, *firm.quotes[position + 1 :]))


def _credit_bumps(rates: RateModel, network: Network, share: float) -> Iterator[Bump]:
    """Firms are bumped by a `share` of a basis point."""
    for number, (name, firm) in enumerate(zip(network.names, network.firms, strict=True)):
        checkpoint()
        for figure, bumped in _firm_bumps(rates, name, firm, share * BASIS_POINT) if name is not None else ():
            yield Bump(figure, number, Move(rates, network.with_firms({number: bumped})), 1 / share)
    for number, position in enumerate(dict.fromkeys(network.links)):
        checkpoint()
        jumps = [
            jump + BASIS_POINT if link == position else jump
            for jump, link in zip(network.jumps, network.links, strict=True)
        ]
        yield Bump("contagion01", number, Move(rates, replace(network, jumps=tuple(jumps))))


def _spread_bumps(rates: RateModel, network: Network) -> list[Bump]:
    factors = network.spreads.bumps(len(network.topology.firms)) if network.spreads else {}
    return [
        Bump(figure, 0, Move(rates, replace(network, spreads=moved)), sign) for figure, (moved, sign) in factors.items()
    ]


def _can_matter(bump: Bump, network: Network) -> bool:
    """To a price today."""
    return network.is_correlated or bump.move.network.is_correlated


def _needs_simulation(bump: Bump, fitted: Fitted) -> bool:
    """Whether it brings in a correlation, in a market on which `WeakCorrelation` cannot be trusted."""
    is_doubtful = fitted.accuracy != EXACT or fitted.network.topology.has_proportional
    return bump.move.network.is_correlated and not fitted.network.is_correlated and is_doubtful


class Bumps:
    """The moves whose changes in value are risk. In all but the defaults, the quotes have been fitted afresh."""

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
        bumps = list(_credit_bumps(rates, network, FIRST_ORDER_SHARE if fitted.accuracy == APPROXIMATE else 1))
        bumps += [Bump(figure, 0, Move(moved, network), sign) for figure, (moved, sign) in rates.bumps.items()]
        spread_bumps = _spread_bumps(rates, network)
        self.left_out = [bump.figure for bump in spread_bumps if _needs_simulation(bump, fitted)]
        bumps += [
            bump
            for bump in spread_bumps
            if bump.figure not in self.left_out and (scope.idle_spreads or _can_matter(bump, network))
        ]
        self.curve_points = curve.points if (curve := rates.given_curve) else ()
        if self.curve_points and scope.curve_until is None:
            self.left_out.append("ir01_buckets")
        for time in checked_often(_bumped_points(rates, scope.curve_until), 1):
            move = Move(rates.with_point_shifted(time, BASIS_POINT), network)
            bumps.append(Bump("ir01_buckets", self.curve_points.index(time), move))
        unfitted = [bump.move for bump in bumps] + [Move(rates, _with_recoveries(network, *key)) for key in recoveries]
        networks = fitter.refit(fitted, [(move.rates, move.network) for move in unfitted])
        moves = [Move(move.rates, refitted) for move, refitted in zip(unfitted, networks, strict=True)]
        self.network = network
        self.fitted = Move(rates, fitted.network)
        self.unmoved = self.fitted if fitted.network.noise is None else Move(rates, replace(fitted.network, noise=None))
        self.small = [bump._replace(move=move) for bump, move in zip(bumps, moves, strict=False)]
        self.recoveries = dict(zip(recoveries, moves[len(bumps) :], strict=True))
        self.defaults = [self.fitted.after_default(firm) for firm in network.topology.firms]

    @property
    def notices(self) -> list[Notice]:
        return [
            Notice("risk_left_out", f"{figure} is left out, as {WHY_LEFT_OUT[figure]}.") for figure in self.left_out
        ]


def _with_recoveries(network: Network, insured: tuple[int, ...], sign: float) -> Network:
    """The recovery that the quotes of the insured firms assume moves with the contract's."""
    firms: dict[int, NetworkFirm] = {}
    for number in insured:
        if isinstance(firm := network.firms[number], QuotedFirm):
            moved = firm.recovery + sign * RECOVERY_BUMP
            firms[number] = replace(firm, recovery=moved if 0 <= moved < 1 else firm.recovery)
    return network.with_firms(firms)
