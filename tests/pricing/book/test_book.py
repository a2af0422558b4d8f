import random
import tracemalloc

import pytest

from benchmarks.books import standard_book
from pricing.engines.orders.integrand import Integrand
from schemas.books import BookRequest
from schemas.limits import DEFAULT_LIMITS
from tests.support import changed, leaves, trader

EXTRAS = ["risk", "counterparty", "schedule"]
OWN_LINKS = [{"model": "exponential", "source": "Acme", "target": "Plain", "jump": 0.3, "decay": 1}]


def market():
    more = {"firms.Plain": {"base_intensity": 0.03, "rate_sensitivity": 0.2}, "firms.Other": {"base_intensity": 0.04}}
    return changed(trader(method={"paths": 2000}), more)


def random_trade(draw, number):
    name, maturity = draw.choice(["Acme", "Plain", "Other"]), draw.choice(["3Y", "3Y", 2.0])
    size, recovery = draw.randrange(1, 9) * 1e5, draw.choice([0.25, 0.4])
    swap = {"maturity": maturity, "coupon": draw.choice([None, 0.01, 0.05]), "side": draw.choice(["buy", "sell"])}
    swap |= draw.choice([{}, {"seller": "Bank", "settlement_lag": 0.1}])
    loan = {"borrower": name, "principal": size, "rate": 0.06, "maturity": 4, "recovery": recovery}
    cds = {"type": "cds", "reference": name, "recovery": recovery, "notional": size, **swap}
    kinds = [
        {
            "type": "bond",
            "issuer": name,
            "maturity": maturity,
            "recovery": recovery,
            "face": size,
            "coupon": size / 1e7,
        },
        {"type": "loan", **loan},
        {"type": "loan_cds", "loan": loan, **swap},
        {"type": "basket", "references": ["Plain", "Other"], "nth": 1, "recovery": recovery, "notional": size, **swap},
    ]
    return {"id": number, **draw.choice([cds, cds, cds, *kinds]), **draw.choice([{}, {}, {}, {"contagion": OWN_LINKS}])}


@pytest.mark.parametrize(
    ("count", "include", "engine"),
    [(150, [], "auto"), (40, EXTRAS, "auto"), (8, EXTRAS, "simulation")],
)
def test_every_row_equals_its_single_request(answer, count, include, engine):
    draw = random.Random(count)
    trades, shared = [random_trade(draw, number) for number in range(count)], market() | {"include": include}
    shared["method"]["engine"] = engine
    book = answer("book", shared | {"trades": trades})
    for trade, row in zip(trades, book["results"], strict=True):
        contract = {name: value for name, value in trade.items() if name not in ("id", "type", "contagion")}
        body = shared | {"contract": contract, "contagion": trade.get("contagion", shared["contagion"])}
        single = {"id": trade["id"], **answer(trade["type"].replace("_", "-"), body)}
        assert leaves(row) == pytest.approx(leaves(single), abs=2e-6), trade

    rows, totals = book["results"], book["totals"]
    assert (totals["priced"], totals["left_out"]) == (count, 0)
    simulated = any(row["engine"] == "simulation" for row in rows)
    assert book["engine"] == ("simulation" if simulated else "exact")
    assert totals["value"] == pytest.approx(sum(row.get("value", row.get("price", 0)) for row in rows))
    assert (book["standard_errors"]["totals"]["value"] > 0) == simulated
    for path, total in leaves(totals.get("risk", {})).items():
        counted = [
            row for row, trade in zip(rows, trades, strict=True) if "contagion" not in trade or "contagion" not in path
        ]
        assert total == pytest.approx(sum(leaves(row["risk"]).get(path, 0) for row in counted), abs=1e-6), path


def test_a_bad_trade_or_name_spoils_only_its_own_rows(answer):
    good = {"id": "good", "type": "cds", "reference": "Plain", "maturity": 5, "recovery": 0.4, "coupon": 0.01}
    bad = [
        (good | {"recovery": 40}, ["trades", 1, "recovery"]),
        (good | {"reference": "Nobody"}, ["trades", 2, "reference"]),
        (good | {"reference": "Acme"}, ["firms", "Acme", "quotes", "cds", 2, "par_spread"]),
        (good | {"type": "swaption"}, ["trades", 4, "type"]),
        (good | {"contagion": [OWN_LINKS[0] | {"source": "Nobody"}]}, ["trades", 5, "contagion", 0, "source"]),
        (good | {"contagion": [OWN_LINKS[0] | {"source": "Other", "jump": -1}]}, ["trades", 6, "contagion"]),
        (good | {"maturity": "2020-01-01"}, ["trades", 7, "maturity"]),
        (good | {"id": None}, ["trades", 8, "id"]),
        ("not a trade", ["trades", 9]),
    ]
    body = changed(
        market(), {"firms.Acme.quotes.cds.2.par_spread": 0.001, "trades": [good, *[one for one, _ in bad], good]}
    )
    for include in ([], ["risk"]):
        book = answer("book", body | {"include": include})
        first, *failed, last = book["results"]
        assert [row["error"][0]["loc"] for row in failed] == [where for _, where in bad]
        assert first == last
        assert (book["totals"]["value"], book["totals"]["left_out"]) == (2 * first["value"], len(bad))
        assert book["warnings"][0]["code"] == "trades_left_out"


def test_an_empty_book_is_worth_nothing(answer):
    assert answer("book", market() | {"trades": []})["totals"] == {"value": 0, "priced": 0, "left_out": 0}


def run(body):
    return BookRequest.model_validate(body).job(DEFAULT_LIMITS).run()


def test_the_calls_to_an_engine_do_not_grow_with_the_names(monkeypatch):
    calls, legs = [], Integrand.legs
    monkeypatch.setattr(Integrand, "legs", lambda self, values: calls.append(len(values)) or legs(self, values))
    run(standard_book(2000, names=400))
    assert len(calls) < 100


def test_ten_times_the_trades_take_at_most_ten_times_the_memory():
    def peak(count):
        body = standard_book(count)
        tracemalloc.start()
        run(body)
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(100)
    assert peak(5000) < 10 * peak(500)


def test_rows_that_share_their_terms_are_still_judged_one_by_one(answer):
    first = {
        "id": 0,
        "type": "cds",
        "reference": "Plain",
        "seller": "Other",
        "maturity": 1,
        "recovery": 0.4,
        "notional": 5,
    }
    changes = [
        {"reference": "Other"},
        {},
        {"reference": "Acme", "notional": "7"},
        {"reference": "Other"},
        {"reference": 3},
        {"reference": "Nobody"},
        {"notional": True},
        {"notional": -1},
        {"maturity": True},
        {"id": 1.5},
    ]
    for trades in ([first | change for change in changes], [first | change for change in changes[1:]]):
        together = answer("book", market() | {"trades": trades})["results"]
        for trade, row in zip(trades, together, strict=True):
            (alone,) = answer("book", market() | {"trades": [trade]})["results"]
            for fault in row.get("error", ()):
                fault["loc"][1] = 0
            assert leaves(row) == pytest.approx(leaves(alone), abs=1e-12), trade
        assert sum("error" not in row for row in together) == 2
