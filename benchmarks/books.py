"""Books over HTTP: their time against a QuantLib loop, and their memory."""

import random
import statistics
import time
from datetime import date, timedelta

from benchmarks.bootstraps import growth, row
from benchmarks.in_process import DESK, RATE, SPREADS, TODAY
from benchmarks.over_http import Body, post
from benchmarks.servers import service
from benchmarks.timing import check, duration, report, tick


def standard_book(count: int, names: int = 100) -> Body:
    """Trades on quoted names, at 20 maturities and two coupons."""
    draw, x = random.Random(1), tick()
    firms = {
        f"N{name}": {
            "quotes": {
                "recovery": 0.4,
                "cds": [
                    {"maturity": f"{m}M", "par_spread": s * x * (1 + 2 * name / names)} for m, s in SPREADS.items()
                ],
            }
        }
        for name in range(names)
    }
    trades = [
        {
            "id": number,
            "type": "cds",
            "reference": draw.choice(list(firms)),
            "maturity": f"{draw.randrange(2027, 2037)}-{draw.choice(['06', '12'])}-20",
            "recovery": 0.4,
            "notional": draw.randrange(1, 100) * 1e5,
            "coupon": draw.choice([0.01, 0.05]),
        }
        for number in range(count)
    ]
    rates = {"model": "deterministic", "curve": RATE}
    return {"valuation_date": str(TODAY), "rates": rates, "firms": firms, "trades": trades}


def quantlib_book(body: Body) -> list[float]:
    engines = {
        name: DESK.fitted_engine(dict(zip(SPREADS, [q["par_spread"] for q in firm["quotes"]["cds"]], strict=True)), 0.4)
        for name, firm in body["firms"].items()
    }
    return [
        DESK.value(
            engines[trade["reference"]], date.fromisoformat(trade["maturity"]), trade["coupon"], trade["notional"]
        )
        for trade in body["trades"]
    ]


def unlike_loans(count: int) -> Body:
    """Monthly mortgages on 100 borrowers, each with its own rate and a term of 5 to 30 years."""
    draw, body = random.Random(2), standard_book(0)
    trades = [
        {
            "id": number,
            "type": "loan",
            "borrower": f"N{draw.randrange(100)}",
            "principal": draw.randrange(50, 900) * 1e3,
            "rate": round(draw.uniform(0.02, 0.09), 6),
            "maturity": draw.randrange(60, 361) / 12,
            "recovery": 0.6,
        }
        for number in range(count)
    ]
    return body | {"trades": trades}


def dated_loans(count: int) -> Body:
    """The same, maturing on any day."""
    draw, body = random.Random(3), unlike_loans(count)
    days = [str(TODAY + timedelta(draw.randrange(5 * 365, 30 * 365))) for _ in range(count)]
    return body | {"trades": [trade | {"maturity": day} for trade, day in zip(body["trades"], days, strict=True)]}


def with_schedules(count: int) -> Body:
    body = standard_book(count)
    return body | {"trades": [trade | {"maturity": "7Y"} for trade in body["trades"]], "include": ["schedule"]}


def with_own_links(count: int) -> Body:
    """On 2,000 quoted names. Each trade has a link of its own, from one of ten sellers."""
    draw, body = random.Random(4), standard_book(count, 2000)
    for trade in body["trades"]:
        reference, seller = f"N{draw.randrange(10, 2000)}", f"N{draw.randrange(10)}"
        link = {"model": "constant", "source": seller, "target": reference, "jump": draw.uniform(0.005, 0.03)}
        trade.update(reference=reference, seller=seller, contagion=[link])
    return body


def by_dealer(body: Body) -> Body:
    trades = [trade | {"counterparty": f"D{trade['id'] % 50}"} for trade in body["trades"]]
    return body | {"trades": trades, "group_by": ["counterparty", "reference"]}


def against_quantlib() -> None:
    seconds: dict[str, list[float]] = {"plain": [], "risk": [], "grouped": [], "QuantLib": []}
    with service() as server:
        for _ in range(9):
            seconds["risk"].append(post(server, "/v1/book", standard_book(10_000) | {"include": ["risk"]})[0])
            seconds["grouped"].append(post(server, "/v1/book", by_dealer(standard_book(10_000)))[0])
            took, answer = post(server, "/v1/book", body := standard_book(10_000))
            seconds["plain"].append(took)
            started = time.perf_counter()
            values = quantlib_book(body)
            seconds["QuantLib"].append(time.perf_counter() - started)
    for trade, result, value in zip(body["trades"], answer["results"], values, strict=True):
        # QuantLib's knots fall a day or more after each quote's maturity, which is worth a few hundred per ten million.
        check(f"trade {trade['id']}", result["value"], value, 5e-5 * trade["notional"])
    plain, risk, grouped, theirs = map(statistics.median, seconds.values())
    report("10,000 trades over HTTP", plain, "a QuantLib loop", theirs, 0.25)
    report("The same with group_by", grouped, "that loop", theirs, 0.25)
    report("The same with risk", risk, "that loop, which has none", theirs, 1.5)


def all_priced(answer: Body) -> None:
    check("the trades left out", answer["totals"]["left_out"], 0, 0)


def memory(name: str, body: Body) -> None:
    with service() as server:
        seconds, answer = post(server, "/v1/book", body)
        all_priced(answer)
        peak = server.megabytes("VmHWM")
    print(f"{name}: {duration(seconds)}, peak {peak:.0f} MB (at most 600, {'met' if peak <= 600 else 'MISSED'})")


def main() -> None:
    against_quantlib()
    row("15,000 unlike mortgages", "/v1/book", unlike_loans(15_000), 5000, all_priced)
    row("The same with dates", "/v1/book", dated_loans(15_000), None, all_priced)
    memory("25,000 7Y trades with schedules", with_schedules(25_000))
    memory("20,000 trades with their own links", with_own_links(20_000))
    growth("5,000 to 50,000 trades", "/v1/book", standard_book(5000), standard_book(50_000))


if __name__ == "__main__":
    main()
