"""Sensitivities. Each is the change in value when the request is bumped and priced again."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pricing.answer import Figures
from pricing.calibration.quotes import as_quoted_spread, quote_error
from pricing.contracts.base import RECOVERY_BUMP, Amount, Contract
from pricing.credit.firms import AnyFirm, DefaultedFirm, Firm, NthDefault, Party, Quote, QuotedFirm
from pricing.credit.links import EVERY_FIRM
from pricing.credit.wiring import named_firms
from pricing.jobs.valuer import Position
from pricing.market import Market

BASIS_POINT = 1e-4


class Scenario(NamedTuple):
    path: tuple[Any, ...]  # where its figure goes in the answer
    position: Position
    sign: float = 1.0


def bump_counts(position: Position) -> tuple[int, int]:
    """How many scenarios keep the rate model, and how many bump it."""
    system = position.problem.system
    quotes = sum(len(firm.quotes) for firm in system.firms if isinstance(firm, QuotedFirm))
    links = position.market.wiring.bearing_on(named_firms(position.parties))[1]
    return quotes + 2 * system.size + len(links) + 1, 1 + 2 * bool(position.market.rates.volatility)


class Bumps:
    """Bumped copies of the part of a market that bears on some firms. Trades on the same firms share them."""

    def __init__(self, market: Market, names: Sequence[str]) -> None:
        numbers, positions = market.wiring.bearing_on(names)
        links = [market.contagion[position] for position in positions]
        mentioned = {name for link in links for name in link.sources}
        kept = (
            [name for name in market.wiring.defaulted_at if name in mentioned or EVERY_FIRM in mentioned]
            if links
            else []
        )
        self.market = Market(market.rates, {name: market.firms[name] for name in (*numbers, *kept)}, links)
        self.link_count = len(market.contagion)
        self.markets: list[tuple[tuple[Any, ...], Market, float]] = []
        for name in numbers:
            self.markets += [(path, self.with_firms({name: firm}), 1) for path, firm in self._firm_bumps(name)]
        for figure, (rates, sign) in market.rates.bumps().items():
            self.markets.append(((figure,), replace(self.market, rates=rates), sign))
        for own, position in enumerate(positions):
            bumped = [*links[:own], replace(links[own], jump=links[own].jump + BASIS_POINT), *links[own + 1 :]]
            self.markets.append((("contagion01", position), replace(self.market, contagion=bumped), 1))

    def with_firms(self, firms: dict[str, AnyFirm]) -> Market:
        return Market(self.market.rates, {**self.market.firms, **firms}, self.market.contagion)

    def _firm_bumps(self, name: str) -> Iterator[tuple[tuple[Any, ...], AnyFirm]]:
        firm = self.market.firms[name]
        if isinstance(firm, Firm):
            yield ("intensity01", name), Firm(firm.steps.shifted(BASIS_POINT), firm.rate_sensitivity)
        elif isinstance(firm, QuotedFirm):
            wider = tuple([self._wider(name, firm, position) for position in range(len(firm.quotes))])
            yield ("cs01", name, "total"), replace(firm, quotes=wider)
            for position, quote in enumerate(wider):
                quotes = (*firm.quotes[:position], quote, *firm.quotes[position + 1 :])
                yield ("cs01", name, "buckets", position), replace(firm, quotes=quotes)

    def _wider(self, name: str, firm: QuotedFirm, position: int) -> Quote:
        quote = firm.quotes[position]
        if quote.par_spread is not None:
            return Quote(quote.maturity, par_spread=quote.par_spread + BASIS_POINT)
        spread = quote.quoted_spread
        if spread is None:
            spread = as_quoted_spread(self.market.rates, quote, firm.recovery, quote.upfront or 0.0)
            if not spread >= 0:
                raise quote_error(name, firm, position, "no quoted spread stands for it, so it has no cs01")
        return Quote(quote.maturity, quoted_spread=spread + BASIS_POINT, coupon=quote.coupon)


class Risk:
    """The scenarios of one valued position. They are valued elsewhere, with those of all other positions."""

    def __init__(self, base: Position, bumps: Bumps) -> None:
        self._base, self._bumps = base, bumps
        parties, claims = base.parties, base.problem.claims
        self.scenarios = [
            Scenario(path, base.following(market, parties, claims), sign) for path, market, sign in bumps.markets
        ]
        system = base.problem.system
        # A default is not a move in the quotes, so the survivors keep the intensities already fitted.
        fitted: dict[str, AnyFirm] = {
            name: firm for name, firm in zip(system.names, system.firms, strict=True) if name is not None
        }
        for name in fitted:
            market = bumps.with_firms(fitted | {name: DefaultedFirm(0)})
            self.scenarios.append(Scenario(("jump_to_default", name), self._after_default(market, name)))
        self._recoveries: dict[tuple[bytes, float], Position] = {}
        self._stacked: Any = None

    def _after_default(self, market: Market, name: str) -> Position:
        parties: list[Party] = list(self._base.parties)
        claims = self._base.problem.claims
        for role, party in enumerate(parties):
            if isinstance(party, NthDefault) and name in party.firms and party.nth > 1:
                parties[role] = NthDefault(tuple(other for other in party.firms if other != name), party.nth - 1)
            elif name in named_firms([party]):
                del parties[role]
                claims = claims.after_default(role)
                break
        return self._base.following(market, tuple(parties), claims)

    def recovery_position(self, contract: Contract) -> Position:
        """The contract's recovery is bumped, and with it the one assumed in the quotes of the firms it insures."""
        bumped, sign = contract.recovery_bumped()
        claims = bumped.claims()
        if (claims.key, sign) not in self._recoveries:
            firms: dict[str, AnyFirm] = {}
            for name in contract.insured():
                if isinstance(firm := self._bumps.market.firms[name], QuotedFirm):
                    moved = firm.recovery + sign * RECOVERY_BUMP
                    firms[name] = replace(firm, recovery=moved if 0 <= moved < 1 else firm.recovery)
            market = self._bumps.with_firms(firms)
            self._recoveries[claims.key, sign] = self._base.following(market, self._base.parties, claims)
        return self._recoveries[claims.key, sign]

    @property
    def positions(self) -> list[Position]:
        return [*[scenario.position for scenario in self.scenarios], *self._recoveries.values()]

    def figures(self, contract: Contract) -> Figures:
        base = self._base.amounts()
        coupon = contract.strike(base)
        value = contract.worth(base, coupon)
        if self._stacked is None:
            self._stacked = list(np.stack([scenario.position.amounts() for scenario in self.scenarios], axis=1))
        changes = contract.worth(self._stacked, coupon) - value
        bumped, sign = contract.recovery_bumped()
        risk: Figures = {
            "cs01": {},
            "intensity01": {},
            "ir01": 0.0,
            "recovery01": sign * (bumped.worth(self.recovery_position(contract).amounts(), coupon) - value),
            "contagion01": [0.0] * self._bumps.link_count,
            "vega": 0.0,
            "hurst01": 0.0,
            "jump_to_default": {},
        }
        for (path, _, sign), change in zip(
            self.scenarios, changes if changes.ndim > 1 else changes.tolist(), strict=True
        ):
            _put(risk, path, sign * change)
        return risk


def _put(risk: Figures, path: tuple[Any, ...], change: Amount) -> None:
    if path[0] == "cs01":
        figures = risk["cs01"].setdefault(path[1], {"total": change, "buckets": []})
        if path[2] == "buckets":
            figures["buckets"].append(change)
    elif len(path) == 1:
        risk[path[0]] = change
    else:
        risk[path[0]][path[1]] = change
