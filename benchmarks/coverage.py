"""Whether simulated figures are as good as their standard errors say, on varied markets that have an exact answer.

python -m benchmarks.coverage [seeds] [paths]
"""

import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import app  # noqa: F401 - pins BLAS to one thread before NumPy loads, as in the service
from pricing import (
    BandedLink,
    Basket,
    Cds,
    Collateral,
    ConstantLink,
    Counterparty,
    DefaultedFirm,
    DeterministicRates,
    Firm,
    Index,
    InteractionLink,
    Market,
    Method,
    Quote,
    QuotedFirm,
    Steps,
    Trade,
    cva,
    price,
)
from pricing.answers.answer import Answer

WANTED = 0.97
ROUNDING = 1e-7  # of the notional: the accuracy of the exact figure
NOTIONAL = 1e7
RATES = DeterministicRates(0.04)
BANK, US = Counterparty("Bank", 0.4), Counterparty("Us", 0.25)
PARTIES = {"Bank": Firm(0.015), "Us": Firm(0.01)}
TERMS: dict[str, Any] = {"recovery": 0.4, "notional": NOTIONAL}
TIMES = [0.6, 1.1, 2.7]
Question = Callable[[Method], Answer]


def netted(market: Market, contracts: list, **options: Any) -> Question:
    trades = [Trade(*row) for row in enumerate(contracts)]
    return lambda method: cva(market, trades, BANK, **{"times": TIMES} | options, method=method)


def swaps(names: list[str], coupon: float = 0.01) -> list[Cds]:
    sides = "buy", "buy", "sell"
    return [
        Cds(reference=name, maturity=5 - row % 3, coupon=coupon, side=sides[row % 3], **TERMS)
        for row, name in enumerate(names)
    ]


def names(count: int) -> dict[str, Firm]:
    return {f"N{number}": Firm(0.008 + 0.03 * (number * 0.618 % 1)) for number in range(count)}


def questions() -> dict[str, Question]:
    three, five, twelve = names(3), names(5), names(12)
    linked = Market(RATES, three | PARTIES, [ConstantLink("*", "*", 0.02)])
    stepped = {"A": Firm(Steps((0.01, 0.04), (2.0,))), "B": Firm(0.05), "Gone": DefaultedFirm(-0.5)}
    mixed = [ConstantLink("Bank", "A", 0.08), InteractionLink(["B", "Bank"], "A", 0.2), ConstantLink("Gone", "B", 0.01)]
    bands = BandedLink("Pool", "Pool", [(3, 0.004), (40, 0.015)])
    pool = Market(
        RATES, {"Pool": Firm(0.008, count=40), "Bank": Firm(0.012)}, [bands, ConstantLink("Pool", "Bank", 0.005)]
    )
    infected_pool = replace(pool, contagion=[bands, ConstantLink("Bank", "Pool", 0.005)])
    senior = Index(references=["Pool"], attachment=0.15, detachment=0.3, maturity=5, coupon=0.005, **TERMS)
    quotes = [Quote("3Y", 0.012), Quote("5Y", 0.016)]
    quoted = dict.fromkeys(("A", "B", "Bank"), QuotedFirm(quotes, 0.4))
    dated = Market(RATES, quoted, [ConstantLink("*", "*", 0.03)], "2026-11-17")
    standard = Cds(reference="A", maturity="5Y", coupon=0.01, **TERMS)
    baskets = Market(RATES, five | PARTIES, [ConstantLink("*", "*", 0.004)])
    third = Basket(references=list(five), nth=3, maturity=5, coupon=0.01, **TERMS)
    unlike = {name: replace(firm, recovery=0.2 + 0.1 * row) for row, (name, firm) in enumerate(five.items())}
    with_bank = Index(references=[*five, "Bank"], detachment=0.25, maturity=4, coupon=0.05, notional=NOTIONAL)
    return {
        "unlinked names": netted(Market(RATES, twelve | {"Bank": Firm(0.015)}), swaps(list(twelve), 0.013)),
        "linked names, with risk": netted(linked, swaps(list(three)), own=US, include=["risk"]),
        "two thresholds": netted(
            linked, swaps(list(three)), own=US, collateral=Collateral(2e5, 5e4, initial_margin=2e4)
        ),
        "full collateral": netted(Market(RATES, stepped | PARTIES, mixed), swaps(["A", "B"]), own=US, threshold=0),
        "senior tranche": netted(pool, [senior]),
        "tranche that the dealer infects": netted(
            infected_pool, [replace(senior, attachment=0.05, detachment=0.15, coupon=0.02)]
        ),
        "standard trade on quotes, with risk": netted(dated, [standard], include=["risk"]),
        "dealer in a tranche of unlike recoveries": netted(
            replace(baskets, firms=unlike | {"Bank": Firm(0.015, recovery=0.4)}), [with_bank]
        ),
        "risk of a third-to-default": lambda method: price(baskets, third, include=["risk"], method=method),
        "risk of a quoted CDS": lambda method: price(
            dated, replace(standard, seller="Bank"), include=["risk"], method=method
        ),
        "risk of a senior tranche": lambda method: price(pool, senior, include=["risk"], method=method),
    }


class Score(NamedTuple):
    question: str
    figure: str
    errors_out: float


def _figures(tree: Any, errors: Any, exact: Any, path: str = "") -> Iterator[tuple[str, float, float]]:
    """The path, miss and standard error of each figure."""
    if isinstance(errors, dict | list):
        for key in errors if isinstance(errors, dict) else range(len(errors)):
            yield from _figures(tree[key], errors[key], exact[key], f"{path}.{key}")
    elif errors or abs(tree - exact) > ROUNDING * NOTIONAL:
        yield path[1:], tree - exact, errors


@cache
def _exact(name: str) -> Answer:
    return questions()[name](Method("exact"))


def scores(name: str, seed: int, paths: int) -> list[Score]:
    drawn = questions()[name](Method("simulation", paths, seed))
    figures = _figures(drawn.figures, drawn.standard_errors, _exact(name).figures)
    return [Score(name, path, abs(miss) / (error + 1e-300) * (abs(miss) > 1e-9)) for path, miss, error in figures]


def share_within(measured: list[Score]) -> float:
    return sum(score.errors_out <= 3 for score in measured) / len(measured)


def main(seeds: int = 20, paths: int = 100_000) -> None:
    runs = [(name, seed, paths) for name in questions() for seed in range(seeds)]
    with ProcessPoolExecutor(2) as pool:
        measured = [score for part in pool.map(scores, *zip(*runs, strict=True)) for score in part]
    by_question = defaultdict(list)
    for score in measured:
        by_question[score.question].append(score)
    for name, part in by_question.items():
        worst = max(part, key=lambda score: score.errors_out)
        print(
            f"{name}: {share_within(part):.1%} of {len(part)}; the worst is {worst.figure}, "
            f"{worst.errors_out:.3g} errors out"
        )
    print(f"{share_within(measured):.2%} of {len(measured):,} figures lie within three standard errors")
    if share_within(measured) < WANTED:
        sys.exit(f"That is under {WANTED:.0%}.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
