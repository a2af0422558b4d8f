"""The markets and terms that the examples share."""

from typing import Any

Body = dict[str, Any]


def example(summary: str, description: str, *parts: Body, **fields: Any) -> Body:
    body = {name: value for part in (*parts, fields) for name, value in part.items()}
    return {"summary": summary, "description": description, "value": body}


def link_of(source: str, target: str, jump: float, decay: float | None = None) -> Body:
    link = {"source": source, "target": target, "jump": jump}
    return {"model": "constant", **link} if decay is None else {"model": "hyperbolic", **link, "decay": decay}


def _firm(base_intensity: float, rate_sensitivity: float) -> Body:
    return {"base_intensity": base_intensity, "rate_sensitivity": rate_sensitivity}


def quoted_firm(spreads: dict[str, float]) -> Body:
    cds = [{"maturity": tenor, "par_spread": spread} for tenor, spread in spreads.items()]
    return {"quotes": {"recovery": 0.4, "cds": cds}}


_VASICEK = {"model": "vasicek", "r0": 0.05, "mean_reversion": 0.3, "long_term_mean": 0.06, "volatility": 0.015}
FRACTIONAL_RATES = _VASICEK | {"model": "fractional_vasicek", "hurst": 0.7}
JUMP_RATES = _VASICEK | {"model": "jump_vasicek", "jump_intensity": 0.5, "jump_size": 0.01}
RISING_HISTORY = [{"at": at, "value": value} for at, value in {-3: 0.02, -2: 0.028, -1: 0.036, -0.5: 0.044}.items()]
_OIS = [{"at": at, "value": value} for at, value in {"1Y": 0.0384, "3Y": 0.0398, "5Y": 0.0406, "10Y": 0.0418}.items()]
_TWO_FIRMS = {"A": _firm(0.03, 0.4), "B": _firm(0.02, 0.3)}

TRADER: Body = {
    "valuation_date": "2026-11-17",
    "currency": "USD",
    "rates": {"model": "deterministic", "curve": {"ois_rates": _OIS}},
    "firms": {
        "Acme": quoted_firm({"1Y": 0.012, "3Y": 0.016, "5Y": 0.02}),
        "Bank": quoted_firm({"1Y": 0.006, "5Y": 0.009}),
    },
    "contagion": [link_of("Bank", "Acme", 0.1)],
}
LOOPING = {
    "rates": FRACTIONAL_RATES,
    "firms": _TWO_FIRMS,
    "contagion": [link_of("B", "A", 0.15), link_of("A", "B", 0.25)],
}
ATTENUATING = LOOPING | {"contagion": [link_of("B", "A", 0.15, 0.8), link_of("A", "B", 0.25, 1.5)]}
SECONDARY = {"rates": _VASICEK, "firms": _TWO_FIRMS, "contagion": [link_of("A", "B", -0.015, 0.015)]}
THREE_FIRMS: Body = {
    "rates": JUMP_RATES,
    "firms": {"A": _firm(0.02, 0.2), "B": _firm(0.03, 0.3), "C": _firm(0.05, 0.4)},
    "contagion": [
        link
        for target, (one, other), (first, second, both) in (
            ("A", "BC", (0.05, 0.08, 0.07)),
            ("B", "AC", (0.06, 0.2, 0.1)),
            ("C", "AB", (0.04, 0.1, 0.15)),
        )
        for link in (
            link_of(one, target, first),
            link_of(other, target, second),
            {"model": "interaction", "sources": [one, other], "target": target, "jump": both},
        )
    ],
}

STANDARD_CDS = {"reference": "Acme", "maturity": "5Y", "recovery": 0.4, "notional": 10_000_000, "coupon": 0.01}
WRONG_WAY = STANDARD_CDS | {"seller": "Bank"}
PAPER_CDS = {"reference": "A", "seller": "B", "maturity": 5, "recovery": 0, "premium_frequency": "continuous"}
DATED_BOND = {
    "issuer": "Acme",
    "maturity": "2031-03-15",
    "recovery": 0.4,
    "face": 100,
    "coupon": 0.06,
    "recovery_of": "par",
}
MORTGAGE = {"borrower": "Acme", "principal": 500_000, "rate": 0.07, "maturity": 30, "recovery": 0.6}
PAPER_LOAN = {
    "borrower": "A",
    "principal": 100,
    "rate": 0.08,
    "maturity": 10,
    "recovery": 0.6,
    "payment_frequency": "continuous",
    "prepayment_intensity": 0.06,
}
HULL_WHITE = {"model": "vasicek", "curve": {"ois_rates": _OIS}, "mean_reversion": 0.05, "volatility": 0.01}
PAYER_SWAP = {"maturity": "10Y", "fixed_rate": 0.0418, "notional": 10_000_000}
TEN_NAMES = [f"Name{number}" for number in range(1, 11)]


def pool_market(*jumps: Any) -> Body:
    bands = [{"until": until, "jump": jump} for until, jump in zip((6, 14, 125), jumps, strict=True)]
    return TRADER | {
        "firms": {"Pool": quoted_firm({"5Y": 0.006}) | {"count": 125}},
        "contagion": [{"model": "banded", "source": "Pool", "target": "Pool", "bands": bands}],
    }


def tranche_terms(attachment: float, detachment: float) -> Body:
    terms = {name: value for name, value in STANDARD_CDS.items() if name != "reference"}
    return {"references": ["Pool"], **terms, "attachment": attachment, "detachment": detachment}


_UNLIKE = {f"Name{number}": quoted_firm({"5Y": round(0.003 * 1.1**number, 5)}) for number in range(1, 21)}
TWENTY_NAMES = TRADER | {"firms": _UNLIKE, "groups": {"Index": list(_UNLIKE)}, "contagion": []}
