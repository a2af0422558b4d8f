"""Prices a small book and prints its risk.

python examples/book_risk.py http://127.0.0.1:8000
"""

import sys

import httpx


def quoted(one_year: float, five_years: float) -> dict[str, object]:
    cds = [{"maturity": "1Y", "par_spread": one_year}, {"maturity": "5Y", "par_spread": five_years}]
    return {"quotes": {"recovery": 0.4, "cds": cds}}


hedge = {"reference": "Acme", "seller": "Bank", "maturity": "5Y", "notional": 10_000_000, "coupon": 0.01}
bond = {"issuer": "Acme", "maturity": "2031-12-15", "face": 10_000_000, "coupon": 0.06, "recovery_of": "par"}
book = {
    "valuation_date": "2026-11-17",
    "rates": {"model": "deterministic", "curve": 0.04},
    "firms": {"Acme": quoted(0.012, 0.02), "Bank": quoted(0.006, 0.009)},
    "contagion": [{"model": "constant", "source": "Bank", "target": "Acme", "jump": 0.1}],
    "trades": [
        {"id": "bond", "type": "bond", "recovery": 0.4, **bond},
        {"id": "hedge", "type": "cds", "recovery": 0.4, **hedge},
    ],
    "include": ["risk"],
}

service = sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000"
reply = httpx.post(f"{service}/v1/book", json=book, timeout=60)
if reply.is_error:
    sys.exit(reply.text)
answer = reply.json()

print(f"{'':6}{'value':>14}{'CS01 Acme':>14}{'IR01':>14}{'Acme fails':>14}{'Bank fails':>14}")
for row in [*answer["results"], {"id": "total", **answer["totals"]}]:
    if "error" in row:
        print(f"{row['id']:6}{row['error'][0]['msg']}")
        continue
    risk, value = row["risk"], row.get("value", row.get("price"))
    figures = value, risk["cs01"]["Acme"]["total"], risk["ir01"], *map(risk["jump_to_default"].get, ("Acme", "Bank"))
    print(f"{row['id']:6}" + "".join(f"{figure:14,.0f}" for figure in figures))
