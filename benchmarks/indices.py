"""Tranches, and the jumps that they imply."""

import math
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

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


TERM_STRUCTURE = {"6M": 0.3, "1Y": 0.38, "2Y": 0.52, "3Y": 0.68, "4Y": 0.84, "5Y": 1, "7Y": 1.3, "10Y": 1.55}
AVALANCHE = {3: 1.0, 8: 5.0, 16: 2.0, 24: 0.5, 125: 125.0}


def spreads_5y(count: int) -> list[float]:
    """From 20 to 300 bp, around a mean of 60."""
    return [0.002 * 15 ** (0.45 * share + 0.55 * share**5.5) for share in np.linspace(0, 1, count).tolist()]


def real_index(count: int = 125, as_pool: bool = False) -> Body:
    """Eight quotes on each name, or six on a pool, with proportional bands that end in an avalanche."""

    def firm(spread: float, tenors: Iterable[str]) -> Body:
        cds = [{"maturity": tenor, "par_spread": spread * TERM_STRUCTURE[tenor]} for tenor in tenors]
        return {"quotes": {"recovery": 0.4, "cds": cds}}

    firms = {f"N{number}": firm(spread, TERM_STRUCTURE) for number, spread in enumerate(spreads_5y(count))}
    if as_pool:
        firms = {"Pool": firm(0.006, ("1Y", "2Y", "3Y", "5Y", "7Y", "10Y")) | {"count": count}}
    bands = [{"until": math.ceil(until * count / 125), "jump": jump * 125 / count} for until, jump in AVALANCHE.items()]
    link = {"model": "banded", "source": "*", "target": "*", "bands": bands, "proportional": True}
    market = case("indices", "quoted_pool_0_1")["request"] | {"firms": firms, "contagion": [link]}
    return tranche_book(market, CDX) | {"method": {"engine": "fast"}}


def one_tranche(book: Body, number: int) -> Body:
    contract = {name: term for name, term in book["trades"][number].items() if name not in ("id", "type")}
    return {name: part for name, part in book.items() if name != "trades"} | {"contract": contract}


def with_own_recoveries(book: Body) -> Body:
    """As in CDX IG, one name recovers 25%. Four bands, and the four tranches that settle them."""
    firms = book["firms"] | {"N100": {"quotes": book["firms"]["N100"]["quotes"] | {"recovery": 0.25}}}
    (link,) = book["contagion"]
    trades = [{name: term for name, term in trade.items() if name != "recovery"} for trade in book["trades"][:4]]
    return book | {
        "firms": firms,
        "contagion": [link | {"bands": [*link["bands"][:3], link["bands"][4]]}],
        "trades": trades,
    }


def whole_index(count: int) -> Body:
    """For ten years, so that all eight quotes bear on it, and with no links."""
    body = one_tranche(real_index(count), 0)
    return body | {"contagion": [], "contract": body["contract"] | {"detachment": 1, "maturity": "10Y"}}


def bands_to_imply(book: Body, answer: Body) -> Body:
    """The book's bands as unknowns, and its answer's swap rates as their targets."""
    (link,) = book["contagion"]
    bands = [{"until": band["until"], "jump": {"solve": f"to {band['until']}"}} for band in link["bands"]]
    pairs = zip(book["trades"], answer["results"], strict=True)
    targets = [{"type": "price", "trade": trade, "swap_rate": result["swap_rate"]} for trade, result in pairs]
    market = {name: part for name, part in book.items() if name != "trades"}
    return market | {"contagion": [link | {"bands": bands}], "targets": targets}


def targets_met(answer: Body) -> None:
    for target in answer["targets"]:
        check("a tranche's swap rate", target["model"], target["given"], 2e-3 * target["given"])


def on_a_real_index() -> None:
    names, pool = real_index(), real_index(as_pool=True)
    on_names = row("Five tranches on 125 names, fast", "/v1/book", names, 2000)
    for number in (1, 4):
        body = one_tranche(names, number) | {"include": ["risk"]}
        row(f"The {names['trades'][number]['id']} tranche with all its risk", "/v1/index", body, 4500)
    on_pool = row("Five tranches on a pool, with an avalanche", "/v1/book", pool)
    row("Five bands from five tranches, on the pool", "/v1/imply", bands_to_imply(pool, on_pool), 5000, targets_met)
    row("The same on the names", "/v1/imply", bands_to_imply(names, on_names), 60_000, targets_met)
    own = with_own_recoveries(names)
    four = bands_to_imply(own, row("Four tranches on names with their own recoveries", "/v1/book", own))
    row("Four bands from those", "/v1/imply", four, 20_000, targets_met, repeats=0)
    row("A whole index on 440 names, with risk", "/v1/index", whole_index(440) | {"include": ["risk"]}, 10_000)
    growth("30 to 300 names, fast", "/v1/book", real_index(30), real_index(300))


def main() -> None:
    on_a_real_index()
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
