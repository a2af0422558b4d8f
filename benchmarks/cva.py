"""CVA: its speed, its errors and its growth."""

from dataclasses import replace
from statistics import NormalDist

import app  # noqa: F401 - pins BLAS to one thread before NumPy loads, as in the service
from benchmarks.bootstraps import case, case_row, growth, row
from benchmarks.over_http import Body
from pricing import Cds, Counterparty, DeterministicRates, Firm, Market, Spreads, Trade, cva, price


def more_trades(body: Body, copies: int) -> Body:
    """Each copy has maturities of its own, so that nothing is shared."""
    trades = [
        trade | {"maturity": trade["maturity"] - copy / 4 * (trade["maturity"] > 3)}
        for copy in range(copies)
        for trade in body["trades"]
    ]
    return body | {"trades": trades}


def spread_volatility(volatility: float, mean_reversion: float) -> float:
    """Black's volatility of a 5Y spread of 100 bp, from the option at the money in a year that its exposure is."""
    market = Market(
        DeterministicRates(0.04),
        {"A": Firm(0.0167), "Bank": Firm(0.02)},
        (),
        "2026-12-20",
        None,
        Spreads(volatility, mean_reversion),
    )
    forward = Cds(reference="A", maturity="2032-12-20", start_date="2027-12-20", recovery=0.4)
    legs = price(market, forward)
    trade = Trade(1, replace(forward, coupon=legs["swap_rate"]))
    (option,) = cva(market, [trade], Counterparty("Bank", 0.4), times=[1])["exposure"]["expected"]
    return 2 * NormalDist().inv_cdf((1 + option / legs["protection_leg"]) / 2)


def with_error(answer: Body, most: float | None = None) -> None:
    if answer["engine"] == "simulation":
        share = answer["standard_errors"]["cva"] / answer["cva"]
        verdict = "" if most is None else f" (at most {most:.1%}, {'met' if share <= most else 'MISSED'})"
        print(f"  standard error: {share:.2%} of the CVA{verdict}")


def among_linked_names(count: int) -> Body:
    """One CDS among quoted names, each of whose defaults raises all the others for a while."""
    tenors = {"6M": 0.5, "1Y": 0.55, "2Y": 0.65, "3Y": 0.8, "4Y": 0.9, "5Y": 1, "7Y": 1.15, "10Y": 1.25}
    firms = {}
    for number in range(count):
        cds = [{"maturity": tenor, "par_spread": share * (0.008 + 0.0008 * number)} for tenor, share in tenors.items()]
        firms[f"N{number}"] = {"quotes": {"recovery": 0.4, "cds": cds}}
    return {
        "valuation_date": "2026-11-17",
        "rates": {"model": "deterministic", "curve": 0.04},
        "firms": firms,
        "contagion": [{"model": "exponential", "source": "*", "target": "*", "jump": 0.01, "decay": 1}],
        "contract": {"reference": "N0", "seller": "N1", "maturity": "5Y", "notional": 1e7, "coupon": 0.01},
        "include": ["risk"],
    }


def more_names(body: Body, copies: int) -> Body:
    references = {trade["reference"] for trade in body["trades"]}
    firms = {f"{name}.{copy}": body["firms"][name] for name in references for copy in range(copies)}
    trades = [one | {"reference": f"{one['reference']}.{copy}"} for one in body["trades"] for copy in range(copies)]
    return body | {"firms": body["firms"] | firms, "trades": trades}


def main() -> None:
    for name, most in (
        ("bilateral", 50),
        ("netting_five_names", 300),
        ("fading_links_on_fractional", 3000),
        ("netting_eighty_names", 5000),
    ):
        with_error(case_row("cva", name, most))
    with_error(case_row("spreads", "correlated", 1000), 0.005)
    with_error(case_row("spreads", "twenty_names", 5000), 0.01)
    with_error(case_row("collateral", "margin_period_and_a_link", 3000), 0.01)
    case_row("spreads", "correlated", 5000, include=["risk"])
    row("Risk on one CDS among 20 quoted names with a fading link", "/v1/cds", among_linked_names(20), 10_000)
    for file, name in (("cva", "netting_five_names"), ("cva", "netting_eighty_names"), ("spreads", "twenty_names")):
        body = case(file, name)["request"]
        growth(f"ten times the trades of {name}", "/v1/cva", body, more_trades(body, 10))
    growth("ten times the names of twenty_names", "/v1/cva", body, more_names(body, 10))


if __name__ == "__main__":
    main()
