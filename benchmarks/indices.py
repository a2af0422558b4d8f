"""Tranches, and the jumps that they imply."""

from itertools import pairwise

from benchmarks.bootstraps import case, case_row, growth, row
from benchmarks.over_http import Body
from benchmarks.timing import check

ITRAXX, CDX = (0, 0.03, 0.06, 0.09, 0.12, 0.22, 1), (0, 0.03, 0.07, 0.1, 0.15, 1)
BANDS = [{"until": 6, "jump": 0.001}, {"until": 14, "jump": 0.003}, {"until": 125, "jump": 0.006}]


def tranche_book(market: Body, points: tuple[float, ...]) -> Body:
    terms = {"type": "index", "references": list(market["firms"]), "maturity": "5Y", "recovery": 0.4, "coupon": 0.01}
    trades = [
        {"id": f"{low:g}-{high:g}", "attachment": low, "detachment": high, "notional": 1e9 * (high - low), **terms}
        for low, high in pairwise(points)
    ]
    return {name: part for name, part in market.items() if name != "contract"} | {"trades": trades}


def unlike_names(count: int) -> Body:
    """From 25 to 400 bp, as in an investment-grade index. Wide names feel contagion more."""
    firms = {}
    for number in range(count):
        spread = 0.0025 * 16 ** ((number / (count - 1)) ** 2)
        cds = [{"maturity": "3Y", "par_spread": 0.7 * spread}, {"maturity": "5Y", "par_spread": spread}]
        firms[f"N{number}"] = {"quotes": {"recovery": 0.4, "cds": cds}, "contagion_sensitivity": spread / 0.008}
    bands = [band | {"jump": band["jump"] * 125 / count} for band in BANDS]
    link = {"model": "banded", "source": "*", "target": "*", "bands": bands}
    return case("indices", "quoted_pool_0_1")["request"] | {"firms": firms, "contagion": [link]}


def main() -> None:
    whole = case("indices", "quoted_pool_0_1")

    def adds_up(answer: Body) -> None:
        check("the tranches' sum", answer["totals"]["value"], 100 * whole["expect"]["value"][0], 100)

    row("Six tranches on a quoted pool", "/v1/book", tranche_book(whole["request"], ITRAXX), 30, adds_up)
    case_row("implied", "from_tranches", 3000)
    answer = row("Five tranches on 125 unlike names", "/v1/book", tranche_book(unlike_names(125), CDX), 20_000)
    errors = [
        f"{one['id']}: {one['swap_rate'] * 1e4:.1f} bp ± {one['standard_errors']['swap_rate'] / one['swap_rate']:.2%}"
        for one in answer["results"]
    ]
    print(f"  {', '.join(errors)}")
    books = [tranche_book(unlike_names(count), CDX) | {"method": {"paths": 10_000}} for count in (30, 300)]
    growth("30 to 300 unlike names, on 10,000 paths", "/v1/book", *books)


if __name__ == "__main__":
    main()
