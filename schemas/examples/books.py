"""Requests with several trades: books and netting sets."""

from schemas.examples.parts import (
    ATTENUATING,
    DATED_BOND,
    HULL_WHITE,
    MORTGAGE,
    PAYER_SWAP,
    STANDARD_CDS,
    TRADER,
    WRONG_WAY,
    example,
    quoted_firm,
)

BOOK = {
    "mixed": example(
        "A small mixed book",
        "A bond and a loan, hedged with protection from a bank that can default.",
        TRADER,
        trades=[
            {"id": "hedge", "type": "cds", **WRONG_WAY},
            {"id": "bond", "type": "bond", **DATED_BOND, "face": 5_000_000},
            {"id": "loan", "type": "loan", **MORTGAGE, "maturity": 5},
        ],
        include=["risk", "counterparty"],
    ),
    "scenarios": example(
        "Under scenarios",
        "The hedge works if Acme fails, and not if the bank does.",
        TRADER,
        trades=[
            {"id": "hedge", "type": "cds", **WRONG_WAY},
            {"id": "bond", "type": "bond", **DATED_BOND, "face": 1e7},
        ],
        scenarios=[
            {"name": "wider", "spread_scale": 1.5, "rate_shift": -0.005},
            {"name": "Acme fails", "defaults": ["Acme"]},
            {"name": "Bank fails", "defaults": ["Bank"]},
        ],
    ),
}
_STILL = {"volatility": 0}
_BANK = {"firm": "Bank", "recovery": 0.4}
CVA = {
    "wrong_way": example(
        "Wrong-way CVA, with full collateral",
        "Acme's spread jumps at the very moment when the bank stops posting, so collateral leaves most of the loss.",
        TRADER,
        counterparty=_BANK,
        trades=[{"id": "hedge", "type": "cds", **STANDARD_CDS}],
        collateral={"threshold": 0, "margin_period": 0},
        spreads=_STILL,
    ),
    "moving_spreads": example(
        "Moving spreads, and a margin period",
        "Protection near par has exposure only because spreads move. Two weeks of that get past full collateral.",
        TRADER,
        counterparty=_BANK,
        trades=[{"id": "hedge", "type": "cds", **STANDARD_CDS, "coupon": 0.02}],
        spreads={"volatility": 0.6, "mean_reversion": 0.1, "correlation": 0.4},
        collateral={"threshold": 0, "margin_period": "14D"},
        times=["1Y", "3Y"],
        contagion=[],
        method={"paths": 20_000},
    ),
    "netting": example(
        "A netting set, with DVA and risk",
        "Protection bought for five years and sold for three. Each trade gets its share of the CVA.",
        TRADER,
        firms=TRADER["firms"] | {"Us": quoted_firm({"5Y": 0.007})},
        counterparty=_BANK,
        own={"firm": "Us", "recovery": 0.4},
        trades=[
            {"id": "bought", "type": "cds", **STANDARD_CDS},
            {"id": "sold", "type": "cds", **STANDARD_CDS, "maturity": "3Y", "side": "sell", "notional": 15_000_000},
        ],
        times=["1Y", "2Y", "3Y", "4Y"],
        include=["risk"],
        spreads=_STILL,
    ),
    "rate_swap": example(
        "Wrong-way risk on a swap",
        "We pay fixed, so the bank owes most when rates are high. That is also when it is likeliest to fail.",
        TRADER,
        rates=HULL_WHITE,
        firms={"Bank": TRADER["firms"]["Bank"] | {"rate_sensitivity": 0.2}},
        contagion=[],
        counterparty=_BANK,
        trades=[{"id": "payer", "type": "rate_swap", **PAYER_SWAP}],
        times=["2Y", "5Y", "8Y"],
        method={"paths": 20_000},
    ),
    "simulated": example(
        "On fractional rates, with links that fade",
        "No chain takes this market, so it is simulated.",
        ATTENUATING,
        counterparty={"firm": "B", "recovery": 0.4},
        trades=[{"id": 1, "type": "cds", **STANDARD_CDS, "reference": "A", "maturity": 5, "coupon": 0.03}],
        spreads={"volatility": 0.5},
        method={"paths": 20_000},
    ),
}
