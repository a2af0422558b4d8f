"""Seeded random requests, of every route and for every engine."""

import math
from collections.abc import Callable
from itertools import accumulate
from random import Random
from typing import Any

Body = dict[str, Any]
Request = tuple[str, Body]
TENORS = {"6M": 0.5, "1Y": 1, "2Y": 2, "3Y": 3, "4Y": 4, "5Y": 5, "7Y": 7, "10Y": 10}


def rates(draw: Random, random: bool | None = None) -> Body:
    points = [{"at": 30 * (k / 25) ** 2, "value": 0.04 + 0.002 * math.sin(k)} for k in range(1, 26)]
    curve = draw.choice([0.04, {"zero_rates": points[::6]}, {"zero_rates": points}])
    if not (draw.random() < 0.6 if random is None else random):
        return {"model": "deterministic", "curve": curve}
    shared = {"mean_reversion": draw.choice([0.05, 0.3, 2]), "volatility": 0.01}
    own = {"r0": 0.04, "long_term_mean": 0.05}
    drift = draw.choice([own, {"curve": curve}])
    history = [{"at": -day / 252, "value": 0.04 + 1e-4 * math.sin(day)} for day in range(1, draw.choice([20, 900]))]
    return shared | draw.choice(
        [
            {"model": "vasicek", **drift},
            {"model": "fractional_vasicek", "hurst": draw.choice([0.3, 0.7]), **drift},
            {"model": "fractional_vasicek", "hurst": 0.6, "history": history, **own},
            {"model": "jump_vasicek", "jump_intensity": 0.5, "jump_size": 0.01, **drift},
        ]
    )


def market(draw: Random, firms: int, sensitive: bool = False, quoted: bool | None = None) -> Body:
    tenors = draw.choice([["5Y"], ["1Y", "3Y", "5Y"], list(TENORS)])
    quoted = draw.random() < 0.6 if quoted is None else quoted

    def firm() -> Body:
        level, slope = draw.uniform(0.01, 0.03), {"rate_sensitivity": 0.1 if sensitive else 0}
        cds = [{"maturity": tenor, "par_spread": level * (1 + TENORS[tenor] / 30)} for tenor in tenors]
        return slope | ({"quotes": {"recovery": 0.4, "cds": cds}} if quoted else {"base_intensity": level})

    return {
        "valuation_date": "2026-11-17",
        "rates": rates(draw, True if sensitive else None),
        "firms": {f"N{number}": firm() for number in range(firms)},
        "method": {"paths": draw.choice([2000, 20_000, 100_000])},
    }


def link(source: str, target: str, jump: float, decay: float = 0) -> Body:
    pair = {"source": source, "target": target, "jump": jump}
    return pair | ({"model": "hyperbolic", "decay": decay} if decay else {"model": "constant"})


def extras(draw: Random) -> Body:
    return {"include": draw.choice([[], [], ["risk"], ["counterparty", "schedule"]])}


def swap(draw: Random, **terms: Any) -> Body:
    maturity = draw.choice(["1Y", "5Y", "10Y", 7.3])
    return {"maturity": maturity, "recovery": 0.4, "coupon": 0.01, "settlement_lag": draw.choice([0, 0, 0.1]), **terms}


def loan(draw: Random, borrower: str) -> Body:
    terms = {
        "rate": draw.uniform(0.02, 0.09),
        "maturity": draw.randrange(5, 31),
        "prepayment_intensity": draw.choice([0, 0.05]),
    }
    return {"borrower": borrower, "principal": 1e5, "recovery": 0.6, **terms}


def contract(draw: Random, name: str = "N0", seller: str | None = "N1") -> Request:
    bond = {"issuer": name, "maturity": draw.uniform(1, 20), "recovery": 0.4, "coupon": 0.05, "recovery_of": "par"}
    cds = "cds", swap(draw, reference=name, seller=seller)
    protection = {"loan": loan(draw, name), "maturity": 5, "seller": seller}
    return draw.choice([cds, cds, ("bond", bond), ("loan", loan(draw, name)), ("loan-cds", protection)])


def single(draw: Random, body: Body, links: list[Body]) -> Request:
    route, terms = contract(draw)
    return route, body | {"contagion": links, "contract": terms} | extras(draw)


def orders(draw: Random) -> Request:
    return single(draw, market(draw, draw.choice([2, 3]), True), [link("*", "*", 0.02, draw.choice([0, 1, 20]))])


def chain(draw: Random) -> Request:
    firms = draw.choice([4, 7, 10, 13])
    body = market(draw, firms)
    return single(draw, body, [link("*", "*", 0.1 / firms * (1 if "quotes" in body["firms"]["N0"] else 30))])


def hub(draw: Random, firms: int) -> Body:
    decay = draw.choice([0, 1, 20])
    return market(draw, firms) | {"contagion": [link("*", "N1", 0.05 / firms, decay), link("N1", "*", 0.03, decay)]}


def folding(draw: Random) -> Request:
    body = hub(draw, draw.choice([20, 100, 600]))
    return single(draw, body, body["contagion"])


def simulation(draw: Random) -> Request:
    firms = draw.choice([4, 12, 60])
    sensitive = draw.random() < 0.5
    return single(
        draw, market(draw, firms, sensitive), [link("*", "*", 0.1 / firms, draw.choice([not sensitive, 2]) + 0.0)]
    )


def baskets(draw: Random) -> Request:
    firms = draw.choice([3, 6, 12, 40])
    body, nth = market(draw, firms, draw.random() < 0.3), draw.choice([1, 2, 3])
    links = draw.choice([[], [link("*", "*", 0.1 / firms)]])
    return "basket", body | {
        "contagion": links,
        "contract": swap(draw, references=list(body["firms"]), nth=nth),
    } | extras(draw)


def pool(draw: Random, *jumps: Any) -> Body:
    """One pool, or as many names of their own."""
    count, is_pool = draw.choice([10, 40, 125]), draw.random() < 0.7
    body = market(draw, 1 if is_pool else count)
    body["firms"]["N0"]["count"] = count if is_pool else 1
    sizes = jumps or [draw.uniform(0.02, 0.15) / count, draw.uniform(0.1, 0.4) / count]
    bands = [{"until": until, "jump": jump} for until, jump in zip((count // 10, count), sizes, strict=True)]
    return body | {"contagion": [{"model": "banded", "source": "*", "target": "*", "bands": bands}]}


def indices(draw: Random) -> Request:
    body, (low, high) = pool(draw), draw.choice([(0, 1), (0, 0.03), (0.07, 0.15)])
    terms = swap(draw, references=list(body["firms"]), attachment=low, detachment=high)
    return "index", body | {"contract": terms} | extras(draw)


def implied(draw: Random) -> Request:
    if draw.random() < 0.5:
        view = {"type": "spread_after_default", "firm": "N0", "defaulter": "N1", "maturity": "5Y", "recovery": 0.4}
        links = [link("*", "*", 0, draw.choice([0, 1])) | {"jump": {"solve": "x"}}]
        body = market(draw, draw.choice([2, 3, 8]), draw.random() < 0.3)
        return "imply", body | {"contagion": links, "targets": [view | {"value": draw.uniform(0.045, 0.06)}]}
    body = pool(draw, {"solve": "x"}, {"solve": "y"})
    terms = {"type": "index", "references": list(body["firms"]), "maturity": "5Y", "recovery": 0.4}
    quotes = {(0, 0.1): draw.uniform(0.1, 0.2), (0.1, 0.25): draw.uniform(0.01, 0.03)}
    targets = [
        {"type": "price", "trade": terms | {"attachment": low, "detachment": high}, "swap_rate": quote}
        for (low, high), quote in quotes.items()
    ]
    return "imply", body | {"targets": targets}


def books(draw: Random) -> Request:
    firms = draw.choice([5, 50, 300])
    body = draw.choice([market(draw, firms, draw.random() < 0.3), hub(draw, firms)])
    seller, one_kind = draw.choice([None, "N1"]), draw.choice([None, "cds", "loan", "bond"])
    trades: list[Body] = []
    for _ in range(draw.choice([30, 1000, 20_000])):
        route, terms = contract(draw, f"N{draw.randrange(2, firms)}", seller)
        if one_kind in (None, route):
            trades.append({"id": len(trades), "type": route.replace("-", "_"), **terms})
    return "book", body | {"trades": trades} | extras(draw)


def cva(draw: Random) -> Request:
    firms = draw.choice([3, 8, 12, 60])
    body, names = market(draw, firms, draw.random() < 0.3), [f"N{number}" for number in range(2, firms)]
    trades = [
        {"id": row, "type": "cds", **swap(draw, reference=draw.choice(names), settlement_lag=0)}
        for row in range(draw.choice([1, 10, 100]))
    ]
    parties = {
        "counterparty": {"firm": "N0", "recovery": 0.4},
        "own": draw.choice([None, {"firm": "N1", "recovery": 0.4}]),
    }
    terms = {"collateral": draw.choice([None, {"threshold": 0}]), "include": draw.choice([[], [], ["risk"]])}
    return "cva", body | parties | terms | {"contagion": [link("*", "*", 0.1 / firms)], "trades": trades}


def any_market(draw: Random) -> Body:
    return {
        name: part
        for name, part in draw.choice([orders, chain, folding, simulation])(draw)[1].items()
        if name not in ("contract", "include")
    }


def survival(draw: Random) -> Request:
    return "survival", any_market(draw) | {
        "times": list(range(1, draw.choice([2, 11]))),
        "correlations": draw.random() < 0.5,
    }


def calibration(draw: Random) -> Request:
    return "calibrate", draw.choice([any_market(draw), market(draw, draw.choice([30, 1000]), quoted=True)])


def term_structure(draw: Random) -> Request:
    method = {"engine": draw.choice(["auto", "simulation"]), "paths": draw.choice([10_000, 300_000])}
    count = draw.choice([1, 10, 200])
    return "rates", {"rates": rates(draw), "times": [10 * k / count for k in range(1, count + 1)], "method": method}


def estimation(draw: Random) -> Request:
    rates = accumulate(
        [draw.gauss(0, 3e-4) for _ in range(draw.choice([100, 2500, 25_000]))], lambda x, z: 0.99 * x + z
    )
    series = [{"at": day / 252, "value": 0.04 + rate} for day, rate in enumerate(rates)]
    return "estimate", {"model": draw.choice(["vasicek", "fractional_vasicek"]), "series": series}


ON_TRADES = orders, chain, folding, simulation, baskets, indices, books, cva
KINDS: dict[str, Callable[[Random], Request]] = {
    kind.__name__: kind for kind in (*ON_TRADES, survival, calibration, implied, term_structure, estimation)
}
