"""Seeded requests in which one size has grown to a share of its limit."""

import io
import math
import zipfile
from collections.abc import Callable, Iterable
from datetime import date, timedelta
from itertools import accumulate
from random import Random
from typing import Any

from benchmarks.varied import TENORS, Body, link

Grown = tuple[str, Body | bytes]
GROWN: dict[str, Callable[[Random, float], Grown]] = {}
FLAT = {"model": "deterministic", "curve": 0.04}
VASICEK = {"model": "vasicek", "mean_reversion": 0.1, "volatility": 0.01, "curve": 0.04}
SWAP = {"maturity": "5Y", "recovery": 0.4, "coupon": 0.01}
BANK = {"firm": "N0", "recovery": 0.4}


def grown(make: Callable[[Random, float], Grown]) -> Callable[[Random, float], Grown]:
    GROWN[make.__name__] = make
    return make


def quoted(draw: Random, tenors: Iterable[str] = ("5Y",)) -> Body:
    level = draw.uniform(0.005, 0.02)
    return {"quotes": {"recovery": 0.4, "cds": [{"maturity": tenor, "par_spread": level} for tenor in tenors]}}


def market(draw: Random, count: float, tenors: Iterable[str] = (), **more: Any) -> Body:
    firms = {
        f"N{number}": quoted(draw, tenors) if tenors else {"base_intensity": draw.uniform(0.005, 0.02)}
        for number in range(int(count))
    }
    return {"valuation_date": "2026-11-17", "rates": FLAT, "firms": firms, **more}


def swaps(draw: Random, count: float, names: int, **terms: Any) -> list[Body]:
    return [
        {"id": row, "type": "cds", "reference": f"N{draw.randrange(1, names)}", "notional": draw.uniform(1e6, 1e7)}
        | SWAP
        | terms
        for row in range(int(count))
    ]


def on_all(body: Body, **terms: Any) -> Body:
    return {"references": list(body["firms"]), **SWAP, **terms}


def pair_links(draw: Random, count: float, names: int, jump: Any = 1e-6) -> list[Body]:
    return [link(*[f"N{number}" for number in draw.sample(range(names), 2)], jump) for _ in range(int(count))]


def points(count: float) -> list[Body]:
    return [{"at": 30 * (k + 1) / count, "value": 0.04 + 0.001 * math.sin(k / 20)} for k in range(int(count))]


@grown
def cds_firms(draw: Random, share: float) -> Grown:
    links = [link("*", "N0", 1e-5, 1), link("N0", "*", 0.01, 1)]
    return "cds", market(draw, 2000 * share, TENORS, contagion=links, contract=SWAP | {"reference": "N1"})


@grown
def cds_firms_with_risk(draw: Random, share: float) -> Grown:
    return "cds", cds_firms(draw, share / 4)[1] | {"include": ["risk"]}


@grown
def cds_links(draw: Random, share: float) -> Grown:
    links = pair_links(draw, 50_000 * share, 2000)
    return "cds", market(draw, 2000, contagion=links, contract=SWAP | {"reference": "N1"}, method={"paths": 1000})


@grown
def cds_links_on_three_firms_with_risk(draw: Random, share: float) -> Grown:
    links = pair_links(draw, 20_000 * share, 3)
    return "cds", market(draw, 3, contagion=links, contract=SWAP | {"reference": "N1"}, include=["risk"])


@grown
def cds_curve_points_and_quotes(draw: Random, share: float) -> Grown:
    tenors = [f"{3 * quarter}M" for quarter in range(1, int(390 * share))]
    rates = VASICEK | {"curve": {"zero_rates": points(500 * share)}}
    return "cds", market(
        draw, 1, tenors, rates=rates, contract=SWAP | {"reference": "N0", "maturity": tenors[-1]}, include=["risk"]
    )


@grown
def cds_history_and_paths(draw: Random, share: float) -> Grown:
    history = [{"at": -day / 252, "value": 0.04 + draw.gauss(0, 1e-4)} for day in range(1, int(3000 * share))]
    rates = VASICEK | {"model": "fractional_vasicek", "hurst": 0.7, "curve": None, "r0": 0.04, "long_term_mean": 0.04}
    method = {"engine": "simulation", "paths": int(1e6 * share)}
    return "cds", market(
        draw, 2, rates=rates | {"history": history}, contract=SWAP | {"reference": "N1"}, method=method
    )


@grown
def bond_maturity_on_three_firms(draw: Random, share: float) -> Grown:
    body = market(draw, 3, rates=VASICEK | {"mean_reversion": 0.5}, contagion=[link("*", "*", 0.05, 2)])
    body["firms"] = {name: firm | {"rate_sensitivity": 0.1} for name, firm in body["firms"].items()}
    bond = {"issuer": "N0", "maturity": 100 * share, "coupon": 0.05, "coupon_frequency": "monthly", "recovery": 0.4}
    return "bond", body | {"contract": bond, "include": ["risk", "schedule"]}


@grown
def loan_cds_recovery_steps(draw: Random, share: float) -> Grown:
    steps = [{"until": point["at"], "value": draw.uniform(0.3, 0.6)} for point in points(500 * share)]
    loan = {
        "borrower": "N0",
        "principal": 1e6,
        "rate": 0.05,
        "maturity": 100,
        "recovery": steps,
        "prepayment_intensity": 0.05,
    }
    contract = {"loan": loan, "maturity": 100, "seller": "N1", "premium_frequency": "monthly"}
    return "loan-cds", market(
        draw, 2, contagion=[link("*", "*", 0.05)], contract=contract, include=["risk", "schedule"]
    )


@grown
def basket_references(draw: Random, share: float) -> Grown:
    body = market(draw, 2000 * share, contagion=[link("*", "*", 1e-5)], method={"paths": 20_000})
    return "basket", body | {"contract": on_all(body, nth=20)}


@grown
def index_pools(draw: Random, share: float) -> Grown:
    body = market(draw, 2000 * share)
    body["firms"] = {name: firm | {"count": 10_000} for name, firm in body["firms"].items()}
    return "index", body | {"contract": on_all(body)}


@grown
def index_pool_members_and_bands(draw: Random, share: float) -> Grown:
    bands = [{"until": 10 * band, "jump": 1e-6} for band in range(1, int(500 * share))]
    body = market(draw, 1, ["5Y"], contagion=[{"model": "banded", "source": "N0", "target": "N0", "bands": bands}])
    body["firms"]["N0"]["count"] = int(10_000 * share)
    return "index", body | {"contract": on_all(body, attachment=0.03, detachment=0.07)}


@grown
def index_names_with_risk(draw: Random, share: float) -> Grown:
    body = market(draw, 1000 * share, ["3Y", "5Y"], include=["risk"])
    return "index", body | {"contract": on_all(body)}


@grown
def book_trades_with_risk(draw: Random, share: float) -> Grown:
    return "book", market(draw, 2000 * share, TENORS, trades=swaps(draw, 50_000 * share, 200), include=["risk"])


@grown
def book_scenarios_with_long_names(draw: Random, share: float) -> Grown:
    scenarios = [{"name": draw.randbytes(50).hex(), "spread_scale": draw.uniform(0.5, 2)} for _ in range(500)]
    return "book", market(draw, 10, trades=swaps(draw, 15_000 * share, 10), scenarios=scenarios)


@grown
def book_scenarios_of_many_defaults(draw: Random, share: float) -> Grown:
    body = market(draw, 1000)
    scenarios = [{"name": str(k), "defaults": draw.sample(list(body["firms"]), 400)} for k in range(int(20 * share))]
    return "book", body | {"trades": [{"id": 1, "type": "index", **on_all(body)}], "scenarios": scenarios}


@grown
def book_mortgages_with_schedules(draw: Random, share: float) -> Grown:
    loan = {"type": "loan", "borrower": "N0", "principal": 3e5, "maturity": 30, "recovery": 0.6}
    trades = [loan | {"id": row, "rate": draw.uniform(0.03, 0.08)} for row in range(int(3000 * share))]
    return "book", market(draw, 1, trades=trades, include=["schedule"])


def day(ahead: int) -> str:
    return str(date(2026, 11, 17) + timedelta(ahead))


@grown
def book_monthly_swaps_and_fixings(draw: Random, share: float) -> Grown:
    swap = {"type": "rate_swap", "fixed_rate": 0.04, "frequency": "monthly"}
    trades = [
        swap | {"id": row, "start_date": day(-draw.randrange(999)), "maturity": day(draw.randrange(30_000, 36_000))}
        for row in range(int(50_000 * share))
    ]
    fixings = [{"at": day(-age), "value": 0.04} for age in range(int(30_000 * share))]
    return "book", market(draw, 0, trades=trades, fixings=fixings, currency="USD")


@grown
def book_monthly_bonds(draw: Random, share: float) -> Grown:
    bond = {"type": "bond", "issuer": "N0", "recovery": 0.4, "coupon": 0.04, "coupon_frequency": "monthly"}
    trades = [bond | {"id": row, "maturity": day(draw.randrange(30_000, 36_000))} for row in range(int(50_000 * share))]
    return "book", market(draw, 1, trades=trades)


@grown
def book_alike_schedules(draw: Random, share: float) -> Grown:
    return "book", market(draw, 100, trades=swaps(draw, 50_000 * share, 100, maturity="7Y"), include=["schedule"])


@grown
def book_own_links(draw: Random, share: float) -> Grown:
    trades = [
        trade | {"contagion": [link("N0", trade["reference"], draw.uniform(0.01, 0.05))], "seller": "N0"}
        for trade in swaps(draw, 20_000 * share, 2000)
    ]
    return "book", market(draw, 2000, ["5Y"], trades=trades)


@grown
def book_bad_rows(draw: Random, share: float) -> Grown:
    return "book", market(draw, 40, trades=swaps(draw, 50_000 * share, 40, reference="Unknown", colour="red"))


@grown
def cva_trades(draw: Random, share: float) -> Grown:
    return "cva", market(draw, 4, trades=swaps(draw, 50_000 * share, 4), counterparty=BANK)


@grown
def cva_simulated_trades(draw: Random, share: float) -> Grown:
    return "cva", cva_trades(draw, share)[1] | {"rates": VASICEK, "method": {"paths": 1000}}


@grown
def cva_names_and_times(draw: Random, share: float) -> Grown:
    names, times = int(2000 * share), [5 * k / 500 / share for k in range(int(500 * share))]
    body = market(draw, names, trades=swaps(draw, names, names), counterparty=BANK, times=times)
    return "cva", body | {"contagion": [link("*", "*", 1e-5)], "method": {"paths": 2000}}


@grown
def imply_links(draw: Random, share: float) -> Grown:
    view = {
        "type": "spread_after_default",
        "firm": "N0",
        "defaulter": "N1",
        "maturity": 5,
        "value": 0.06,
        "recovery": 0.4,
    }
    return "imply", market(draw, 2, contagion=pair_links(draw, 50_000 * share, 2, {"solve": "x"}), targets=[view])


@grown
def imply_targets_and_unknowns(draw: Random, share: float) -> Grown:
    names = [f"N{number}" for number in range(1, int(500 * share))]
    view = {"type": "spread_after_default", "defaulter": "N0", "maturity": 5, "value": 0.06, "recovery": 0.4}
    links = [link("N0", name, {"solve": name}) for name in names]
    return "imply", market(draw, len(names) + 1, contagion=links, targets=[view | {"firm": name} for name in names])


@grown
def survival_firms_and_joint(draw: Random, share: float) -> Grown:
    body = market(draw, 2000 * share, times=[1, 5], correlations=False, method={"paths": 1000})
    return "survival", body | {"joint": [dict.fromkeys(body["firms"], 1 + k / 500) for k in range(int(300 * share))]}


@grown
def survival_pairs(draw: Random, share: float) -> Grown:
    return "survival", market(draw, 195 * share, times=[5])


@grown
def rates_times(draw: Random, share: float) -> Grown:
    rates = VASICEK | {"model": "fractional_vasicek", "hurst": 0.3}
    return "rates", {
        "rates": rates,
        "times": [point["at"] for point in points(500 * share)],
        "method": {"engine": "simulation"},
    }


@grown
def calibrate_quotes(draw: Random, share: float) -> Grown:
    return "calibrate", market(draw, 2000 * share, [f"{6 * half}M" for half in range(1, 61)])


@grown
def estimate_points(draw: Random, share: float) -> Grown:
    rates = accumulate(
        [draw.gauss(0, 3e-4) for _ in range(int(30_000 * share))], lambda level, shock: 0.99 * level + shock
    )
    series = [{"at": day / 252, "value": 0.04 + rate} for day, rate in enumerate(rates)]
    return "estimate", {"model": "fractional_vasicek", "series": series}


@grown
def json_nested_lists(draw: Random, share: float) -> Grown:
    return "cds", b'{"rates": [' + b"[[]]," * int(3_200_000 * share) + b"0]}"


@grown
def csv_in_windows_1252(draw: Random, share: float) -> Grown:
    row = "Société Générale,5Y,10000000,0.01," + "a note on café prices " * 11 + "\r\n"
    return "read/trades", ("Reference,Maturity,Notional,Coupon,Notes\r\n" + row * int(50_000 * share)).encode("cp1252")


@grown
def csv_cells(draw: Random, share: float) -> Grown:
    tenors = range(1, 500)
    rows = [",".join([f"N{row}", *[f"{draw.randrange(50, 300)}" for _ in tenors]]) for row in range(int(2000 * share))]
    return "read/quotes", "\n".join([",".join(["Name", *[f"{months}M (bp)" for months in tenors]]), *rows]).encode()


@grown
def csv_of_one_line(draw: Random, share: float) -> Grown:
    return "read/curve", b"1," * int(8_000_000 * share)


@grown
def csv_series_rows(draw: Random, share: float) -> Grown:
    days = [date(1900, 1, 1) + timedelta(day % 180_000) for day in range(int(900_000 * share))]
    return "read/series", "\n".join(f"{day:%d/%m/%Y},{'.' if at else 0.03}" for at, day in enumerate(days)).encode()


def workbook(rows: str = "", strings: str = "", styles: str = "", merged: str = "") -> bytes:
    def relations(*targets: tuple[str, str]) -> str:
        listed = "".join(f'<Relationship Id="{kind}" Type="x/{kind}" Target="{name}"/>' for kind, name in targets)
        return f"<Relationships>{listed}</Relationships>"

    own = [("worksheet", "sheet.xml"), ("sharedStrings", "strings.xml"), ("styles", "styles.xml")]
    parts = {
        "_rels/.rels": relations(("officeDocument", "book.xml")),
        "_rels/book.xml.rels": relations(*own),
        "book.xml": '<workbook><sheet name="A" id="worksheet"/></workbook>',
        "sheet.xml": f"<worksheet><sheetData>{rows}</sheetData>{merged}</worksheet>",
        "strings.xml": f"<sst>{strings}</sst>",
        "styles.xml": f"<styleSheet><cellXfs>{styles}</cellXfs></styleSheet>",
    }
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return file.getvalue()


@grown
def xlsx_cells_in_one_row(draw: Random, share: float) -> Grown:
    return "read/trades", workbook(
        f"<row>{'<c/>' * int(3e6 * share)}</row><row>{'<c><v>1</v></c>' * int(3e6 * share)}</row>"
    )


@grown
def xlsx_strings_and_styles(draw: Random, share: float) -> Grown:
    strings = "".join(f"<si><t>text {number}</t></si>" for number in range(int(2e6 * share)))
    return "read/trades", workbook(strings=strings, styles='<xf numFmtId="9"/>' * int(9e5 * share))


@grown
def xlsx_merged_cells(draw: Random, share: float) -> Grown:
    rows = "<row><c><v>1</v></c></row>" * int(5e5 * share)
    return "read/quotes", workbook(rows, merged='<mergeCell ref="A1:XFD1000000"/>' * int(1e5 * share))
