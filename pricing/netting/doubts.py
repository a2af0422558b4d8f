"""Warns of inputs whose absence changes a CVA severalfold. An explicit 0 says that it is meant."""

from collections.abc import Iterator, Sequence
from typing import cast

from pricing.common.errors import Notice
from pricing.contracts.base import Contract
from pricing.contracts.rate_swap import RateSwap
from pricing.credit.firms import LivingFirm
from pricing.credit.roles import named_firms
from pricing.exposure.collateral import Csa
from pricing.inputs.readers import LEFT_OUT
from pricing.market.market import Market
from pricing.rates.models import DeterministicRates

NO_SPREAD_CORRELATION = Notice(
    "no_spread_correlation",
    "The references' spreads move independently here, so their moves mostly cancel, and the CVA of an index or of many "
    'names may be many times too low. Give spreads a correlation, such as "correlation": 0.4; or 0, if this is meant.',
)
NO_RATE_VOLATILITY = Notice(
    "no_rate_volatility",
    "Rates are known here, so a rate swap struck near par shows almost no exposure, and the CVA may be far too low. "
    'Give the rates the model "vasicek", with the same curve and a volatility such as 0.01; or 0, if this is meant.',
)
NO_MARGIN_PERIOD = Notice(
    "no_margin_period",
    "The close-out comes at the very moment of default here, so collateral covers nearly all, and the CVA may be far "
    'too low. Give the collateral a margin_period, such as "14D"; or 0, if this is meant.',
)


def _no_spread_volatility(name: str) -> Notice:
    return Notice(
        "no_spread_volatility",
        f"The spread of {name!r} cannot move here but through rates and defaults, so a trade struck near par shows "
        'almost no exposure, and the CVA may be far too low. Give spreads a volatility, such as {"volatility": 0.6}; '
        "or 0, if this is meant.",
    )


def missing_inputs(market: Market, contracts: Sequence[Contract], csa: Csa) -> Iterator[Notice]:
    spreads = market.moving_spreads
    names = dict.fromkeys(name for contract in contracts for name in named_firms(contract.parties()))
    references = {name: cast(LivingFirm, market.firms[name]) for name in names}
    unstated = [name for name, firm in references.items() if firm.spread_volatility is None]
    if unstated and market.spreads is None:
        yield _no_spread_volatility(unstated[0])
    moving = {name: firm for name, firm in references.items() if spreads and spreads.volatility_of(firm)}
    # A contract that names a pool by itself, as a CDS does, is on one member of it.
    pooled = set(named_firms([party for one in contracts for party in one.parties() if not isinstance(party, str)]))
    members = sum(firm.count if name in pooled else 1 for name, firm in moving.items())
    if members > 1 and spreads and spreads.correlation is LEFT_OUT:
        yield NO_SPREAD_CORRELATION
    if isinstance(market.rates, DeterministicRates) and any(isinstance(one, RateSwap) for one in contracts):
        yield NO_RATE_VOLATILITY
    if csa.is_posted and csa.margin_period is LEFT_OUT:
        yield NO_MARGIN_PERIOD
