"""Named requests that run as they are. OpenAPI shows them, and the workbench takes its presets from there."""

from typing import Any

Body = dict[str, Any]


def _example(summary: str, description: str, *parts: Body, **fields: Any) -> Body:
    body = {name: value for part in (*parts, fields) for name, value in part.items()}
    return {"summary": summary, "description": description, "value": body}


def _link(source: str, target: str, jump: float, decay: float | None = None) -> Body:
    link = {"source": source, "target": target, "jump": jump}
    return {"model": "constant", **link} if decay is None else {"model": "hyperbolic", **link, "decay": decay}


def _firm(base_intensity: float, rate_sensitivity: float) -> Body:
    return {"base_intensity": base_intensity, "rate_sensitivity": rate_sensitivity}


def _quoted(spreads: dict[str, float]) -> Body:
    cds = [{"maturity": tenor, "par_spread": spread} for tenor, spread in spreads.items()]
    return {"quotes": {"recovery": 0.4, "cds": cds}}


_VASICEK = {"model": "vasicek", "r0": 0.05, "mean_reversion": 0.3, "long_term_mean": 0.06, "volatility": 0.015}
_FRACTIONAL = _VASICEK | {"model": "fractional_vasicek", "hurst": 0.7}
_JUMPS = _VASICEK | {"model": "jump_vasicek", "jump_intensity": 0.5, "jump_size": 0.01}
_HISTORY = [{"at": at, "value": value} for at, value in {-3: 0.02, -2: 0.028, -1: 0.036, -0.5: 0.044}.items()]
_OIS = [{"at": at, "value": value} for at, value in {"1Y": 0.0384, "3Y": 0.0398, "5Y": 0.0406, "10Y": 0.0418}.items()]
_TWO_FIRMS = {"A": _firm(0.03, 0.4), "B": _firm(0.02, 0.3)}

_TRADER: Body = {
    "valuation_date": "2026-11-17",
    "currency": "USD",
    "rates": {"model": "deterministic", "curve": {"ois_rates": _OIS}},
    "firms": {"Acme": _quoted({"1Y": 0.012, "3Y": 0.016, "5Y": 0.02}), "Bank": _quoted({"1Y": 0.006, "5Y": 0.009})},
    "contagion": [_link("Bank", "Acme", 0.1)],
}
_LOOPING = {"rates": _FRACTIONAL, "firms": _TWO_FIRMS, "contagion": [_link("B", "A", 0.15), _link("A", "B", 0.25)]}
_ATTENUATING = _LOOPING | {"contagion": [_link("B", "A", 0.15, 0.8), _link("A", "B", 0.25, 1.5)]}
_SECONDARY = {"rates": _VASICEK, "firms": _TWO_FIRMS, "contagion": [_link("A", "B", -0.015, 0.015)]}
_THREE_FIRMS: Body = {
    "rates": _JUMPS,
    "firms": {"A": _firm(0.02, 0.2), "B": _firm(0.03, 0.3), "C": _firm(0.05, 0.4)},
    "contagion": [
        link
        for target, (one, other), (first, second, both) in (
            ("A", "BC", (0.05, 0.08, 0.07)),
            ("B", "AC", (0.06, 0.2, 0.1)),
            ("C", "AB", (0.04, 0.1, 0.15)),
        )
        for link in (
            _link(one, target, first),
            _link(other, target, second),
            {"model": "interaction", "sources": [one, other], "target": target, "jump": both},
        )
    ],
}

_STANDARD = {"reference": "Acme", "maturity": "5Y", "recovery": 0.4, "notional": 10_000_000, "coupon": 0.01}
_WRONG_WAY = _STANDARD | {"seller": "Bank"}
_PAPER_CDS = {"reference": "A", "seller": "B", "maturity": 5, "recovery": 0, "premium_frequency": "continuous"}
_DATED_BOND = {
    "issuer": "Acme",
    "maturity": "2031-03-15",
    "recovery": 0.4,
    "face": 100,
    "coupon": 0.06,
    "recovery_of": "par",
}
_MORTGAGE = {"borrower": "Acme", "principal": 500_000, "rate": 0.07, "maturity": 30, "recovery": 0.6}
_PAPER_LOAN = {
    "borrower": "A",
    "principal": 100,
    "rate": 0.08,
    "maturity": 10,
    "recovery": 0.6,
    "payment_frequency": "continuous",
    "prepayment_intensity": 0.06,
}
_NAMES = [f"Name{number}" for number in range(1, 11)]

CDS = {
    "wrong_way": _example(
        "A trader's wrong-way CDS",
        "Standard 5Y protection on Acme, from a bank whose own default would hurt Acme. Both are fitted to quotes.",
        _TRADER,
        contract=_WRONG_WAY,
        include=["counterparty"],
    ),
    "isda_standard": _example(
        "The ISDA standard model",
        "No contagion and a quoted spread: the upfront on a trader's screen, with the periods behind it.",
        _TRADER,
        firms={
            "Acme": {"quotes": {"recovery": 0.4, "cds": [{"maturity": "5Y", "quoted_spread": 0.02, "coupon": 0.01}]}}
        },
        contagion=[],
        contract=_STANDARD,
        include=["schedule", "risk"],
    ),
    "hao_liu_wang_2014": _example(
        "Hao, Liu and Wang (2014)",
        "Looping default on fractional rates. The premium is always paid, and protection is paid at maturity.",
        _LOOPING,
        contract=_PAPER_CDS | {"protection_paid": "at_maturity", "premium_ends_on": []},
    ),
    "gu_liu_hao_2016": _example(
        "Gu, Liu and Hao (2016)",
        "Contagion that wears off. The premium ends when the reference defaults.",
        _ATTENUATING,
        contract=_PAPER_CDS | {"protection_paid": "at_maturity", "premium_ends_on": ["reference"]},
    ),
    "wang_ye_2013": _example(
        "Wang and Ye (2013)",
        "Three firms on rates that jump. The paper has no settlement lag; without one, no link can move this price.",
        _THREE_FIRMS,
        contract=_PAPER_CDS | {"reference": "C", "buyer": "A", "settlement_lag": 0.25},
    ),
    "simulated": _example(
        "A check by simulation",
        "The wrong-way trade from the second engine, with standard errors.",
        _TRADER,
        contract=_WRONG_WAY,
        method={"engine": "simulation", "paths": 100_000, "seed": 1},
    ),
}
BOND = {
    "dated": _example(
        "A dated coupon bond",
        "Accrued interest and clean price, with the issuer fitted to its CDS quotes.",
        _TRADER,
        contract=_DATED_BOND,
    ),
    "hao_liu_wang_2014": _example(
        "Hao, Liu and Wang (2014)",
        "A zero-coupon bond under looping default.",
        _LOOPING,
        contract={"issuer": "B", "maturity": 5, "recovery": 0},
    ),
    "wang_ye_2013": _example(
        "Wang and Ye (2013)",
        "C's zero-coupon bond, half a year after A has defaulted.",
        _THREE_FIRMS,
        firms=_THREE_FIRMS["firms"] | {"A": {"defaulted_at": -0.5}},
        contract={"issuer": "C", "maturity": 5, "recovery": 0},
    ),
}
LOAN = {
    "mortgage": _example(
        "A 30-year monthly mortgage",
        "The borrower suffers if its bank defaults.",
        _TRADER,
        contract=_MORTGAGE | {"prepayment_intensity": 0.08},
    ),
    "liu_hao_wang_2016": _example(
        "Liu, Hao and Wang (2016)",
        "The secondary firm's loan, with continuous instalments.",
        _SECONDARY,
        contract=_PAPER_LOAN | {"borrower": "B"},
    ),
}
LOAN_CDS = {
    "liu_hao_wang_2016": _example(
        "Liu, Hao and Wang (2016)",
        "Protection on the primary firm's loan, sold by the secondary firm. The paper's c is swap rate × principal.",
        _SECONDARY,
        contract={
            "loan": _PAPER_LOAN,
            "seller": "B",
            "maturity": 5,
            "premium_frequency": "continuous",
            "premium_ends_on": ["reference"],
            "seller_survives_to": "maturity",
            "premium_on": "principal",
        },
    ),
}
BASKET = {
    "third_of_ten": _example(
        "Third to default of ten",
        "Each default adds 5% a year to every other firm's intensity.",
        rates={"model": "deterministic", "curve": 0.05},
        firms={name: {"base_intensity": 0.02} for name in _NAMES},
        contagion=[_link("*", "*", 0.05)],
        contract={"references": _NAMES, "nth": 3, "maturity": 5, "recovery": 0.4},
    ),
}
SURVIVAL = {
    "hao_liu_wang_2014": _example(
        "Hao, Liu and Wang (2014)",
        "Survival curves, default correlation, and the probability that A outlives one year and B four.",
        _LOOPING,
        times=[1, 3, 5],
        joint=[{"A": 1, "B": 4}],
    ),
}
RATES = {
    "history": _example(
        "Fractional rates with a rising history",
        "With a Hurst index above one half, the rise tends to go on.",
        rates=_FRACTIONAL | {"history": _HISTORY},
        times=[0.25, 1, 5, 10],
    ),
    "fitted": _example(
        "Rates that jump, fitted to a curve",
        "The model reprices the curve it is given.",
        rates={name: value for name, value in _JUMPS.items() if name not in ("r0", "long_term_mean")} | {"curve": 0.04},
        times=[1, 5, 10],
    ),
}
CALIBRATE = {
    "two_names": _example(
        "Two names in a loop",
        "Each can infect the other, so both are fitted together.",
        _TRADER,
        contagion=[_link("Bank", "Acme", 0.1), _link("Acme", "Bank", 0.5, 2)],
    ),
}
BOOK = {
    "mixed": _example(
        "A small mixed book",
        "A bond and a loan, hedged with protection from a bank that can default.",
        _TRADER,
        trades=[
            {"id": "hedge", "type": "cds", **_WRONG_WAY},
            {"id": "bond", "type": "bond", **_DATED_BOND, "face": 5_000_000},
            {"id": "loan", "type": "loan", **_MORTGAGE, "maturity": 5},
        ],
        include=["risk", "counterparty"],
    ),
    "scenarios": _example(
        "Under scenarios",
        "The hedge works if Acme fails, and not if the bank does.",
        _TRADER,
        trades=[
            {"id": "hedge", "type": "cds", **_WRONG_WAY},
            {"id": "bond", "type": "bond", **_DATED_BOND, "face": 1e7},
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
    "wrong_way": _example(
        "Wrong-way CVA, with full collateral",
        "Acme's spread jumps at the very moment when the bank stops posting, so collateral leaves most of the loss.",
        _TRADER,
        counterparty=_BANK,
        trades=[{"id": "hedge", "type": "cds", **_STANDARD}],
        collateral={"threshold": 0},
        spreads=_STILL,
    ),
    "moving_spreads": _example(
        "Moving spreads, and a margin period",
        "Protection near par has exposure only because spreads move. Two weeks of that get past full collateral.",
        _TRADER,
        counterparty=_BANK,
        trades=[{"id": "hedge", "type": "cds", **_STANDARD, "coupon": 0.02}],
        spreads={"volatility": 0.6, "mean_reversion": 0.1, "correlation": 0.4},
        collateral={"threshold": 0, "margin_period": "14D"},
        times=["1Y", "3Y"],
        contagion=[],
        method={"paths": 20_000},
    ),
    "netting": _example(
        "A netting set, with DVA and risk",
        "Protection bought for five years and sold for three. Each trade gets its share of the CVA.",
        _TRADER,
        firms=_TRADER["firms"] | {"Us": _quoted({"5Y": 0.007})},
        counterparty=_BANK,
        own={"firm": "Us", "recovery": 0.4},
        trades=[
            {"id": "bought", "type": "cds", **_STANDARD},
            {"id": "sold", "type": "cds", **_STANDARD, "maturity": "3Y", "side": "sell", "notional": 15_000_000},
        ],
        times=["1Y", "2Y", "3Y", "4Y"],
        include=["risk"],
        spreads=_STILL,
    ),
    "simulated": _example(
        "On fractional rates, with links that fade",
        "No chain takes this market, so it is simulated.",
        _ATTENUATING,
        counterparty={"firm": "B", "recovery": 0.4},
        trades=[{"id": 1, "type": "cds", **_STANDARD, "reference": "A", "maturity": 5, "coupon": 0.03}],
        spreads={"volatility": 0.5},
        method={"paths": 20_000},
    ),
}


def _pool(*jumps: Any) -> Body:
    bands = [{"until": until, "jump": jump} for until, jump in zip((6, 14, 125), jumps, strict=True)]
    return _TRADER | {
        "firms": {"Pool": _quoted({"5Y": 0.006}) | {"count": 125}},
        "contagion": [{"model": "banded", "source": "Pool", "target": "Pool", "bands": bands}],
    }


def _tranche(attachment: float, detachment: float) -> Body:
    terms = {name: value for name, value in _STANDARD.items() if name != "reference"}
    return {"references": ["Pool"], **terms, "attachment": attachment, "detachment": detachment}


INDEX = {
    "tranche": _example(
        "A 3% to 7% tranche",
        "On a pool of 125 names fitted to the index spread. Later defaults are more contagious than the first few.",
        _pool(0.002, 0.006, 0.01),
        contract=_tranche(0.03, 0.07),
    ),
}
IMPLY = {
    "view": _example(
        "From a trader's view",
        "If the bank fails, Acme goes to 600 bp.",
        _TRADER,
        contagion=[{"model": "constant", "source": "Bank", "target": "Acme", "jump": {"solve": "x"}}],
        targets=[
            {"type": "spread_after_default", "firm": "Acme", "defaulter": "Bank", "maturity": "5Y", "value": 0.06}
        ],
    ),
    "tranches": _example(
        "From tranche quotes",
        "Three upfronts settle three bands.",
        _pool({"solve": "first"}, {"solve": "next"}, {"solve": "rest"}),
        targets=[
            {"type": "price", "trade": {"type": "index", **_tranche(*points)}, "upfront": upfront}
            for points, upfront in (((0, 0.03), 0.55), ((0.03, 0.07), 0.102), ((0.07, 0.15), -0.01))
        ],
    ),
}

# Made up: five years of month ends, in basis points.
_MONTH_ENDS = """
312 335 371 364 398 431 419 447 462 428 405 417 389 352 361 338 349 381 402 394 436 458 441 409 377 386 355 329 343 367
401 388 421 452 473 446 418 429 396 371 383 350 336 362 394 385 413 440 427 398 410 379 358 372 391 422 408 387 399 384
"""
ESTIMATE = {
    "vasicek": _example(
        "Vasicek from month ends",
        "Sixty made-up points. A real estimate wants hundreds.",
        model="vasicek",
        series=[
            {"at": round(month / 12, 4), "value": int(rate) / 1e4} for month, rate in enumerate(_MONTH_ENDS.split())
        ],
    ),
}
