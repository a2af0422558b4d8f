"""From a file of names and a screen of tranche quotes to a bespoke tranche and its hedges. The data is made up."""

import sys
from pathlib import Path
from typing import Any

import httpx

service = httpx.Client(base_url=sys.argv[1] if sys.argv[1:] else "http://127.0.0.1:8000", timeout=300)


def ask(route: str, **body: Any) -> Any:
    return service.post(f"/v1/{route}", json=body).raise_for_status().json()


def tranche(attachment: float, detachment: float) -> dict[str, Any]:
    terms = {"references": ["Index"], "maturity": "5Y", "coupon": 0.01, "notional": 10_000_000}
    return terms | {"attachment": attachment, "detachment": detachment}


# 1. Read the names.
firms = service.post("/v1/read/quotes", content=(Path(__file__).parent / "index_names.csv").read_bytes()).json()[
    "firms"
]
market = {
    "valuation_date": "2026-11-17",
    "currency": "USD",
    "rates": {"model": "deterministic", "curve": 0.04},
    "groups": {"Index": list(firms)},
    "method": {"engine": "fast"},
}

# 2. Scale them to the index.
index = [
    {"maturity": tenor, "quoted_spread": spread, "coupon": 0.01} for tenor, spread in (("3Y", 0.0041), ("5Y", 0.0058))
]
basis = ask("index-basis", **market, firms=firms, references=["Index"], quotes={"recovery": 0.4, "cds": index})
market["firms"] = basis["firms"]
print(f"5Y intrinsic {1e4 * basis['intrinsic'][1]:.1f} bp, scaled by {basis['scales'][1]:.3f}")

# 3. Fit a band to each tranche. The most senior is the index less the others, so it would say nothing new.
screen = {(0, 0.03): 0.315, (0.03, 0.07): 0.082, (0.07, 0.1): 0.0165, (0.1, 0.15): -0.0165}
bands = [{"until": until, "jump": {"solve": f"to {until}"}} for until in (3, 8, 24, 125)]
link = {"model": "banded", "source": "Index", "target": "Index", "proportional": True, "bands": bands}
targets = [
    {"type": "price", "trade": {"type": "index", **tranche(*points)}, "upfront": up} for points, up in screen.items()
]
fit = ask("imply", **market, contagion=[link], targets=targets)
market["contagion"] = fit["contagion"]
print("Jumps", ", ".join(f"{name}: {jump:.1f}" for name, jump in fit["solved"].items()))
print("Warnings:", *[warning["code"] for warning in fit["warnings"]])

# 4. Price a tranche that is not on the screen, and hedge each name with its own 5Y CDS.
bespoke = ask("index", **market, contract=tranche(0.05, 0.09), include=["risk"])
print(f"5-9%: {1e4 * bespoke['swap_rate']:.0f} bp")
cs01 = {name: figures["total"] for name, figures in bespoke["risk"]["cs01"].items()}
largest = sorted(cs01, key=cs01.__getitem__, reverse=True)[:3]
trades = [{"id": name, "type": "cds", "reference": name, "maturity": "5Y", "coupon": 0.01} for name in largest]
for hedge in ask("book", **market | {"contagion": []}, trades=trades, include=["risk"])["results"]:
    name = hedge["id"]
    notional = cs01[name] / hedge["risk"]["cs01"][name]["total"]
    print(f"Sell {notional / 1e6:.2f} million of protection on {name}")
