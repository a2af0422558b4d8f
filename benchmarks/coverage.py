"""Whether simulated figures are as good as their standard errors say, on random markets as uneven as a desk's.

python -m benchmarks.coverage [rounds] [first seed]

Each round draws a few netting sets for each kind of trial. A score is a figure's miss over the standard errors of both
sides. The run fails unless 99% of the scores are within 3, and all within 6.
"""

import math
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import app  # noqa: F401 - pins BLAS to one thread before NumPy loads, as in the service
from schemas.limits import Limits
from schemas.netting import CvaRequest
from tests.desks import CREDIT, Desk
from tests.nested import nested_figures
from tests.support import leaves

WANTED, WORST = 0.99, 6
ROUNDING = 1e-9  # of the gross notional. Two figures that are both smaller are no test of anything
EVERY_TYPE = *CREDIT, "rate_swap", "rate_swap"
Body = dict[str, Any]
Figures = dict[str, tuple[float, float]]  # by dotted path: a figure, and its standard error


class Score(NamedTuple):
    trial: str
    seed: int
    figure: str
    errors_out: float
    share: float  # its standard error, over the figure


def answered(body: Body, **method: Any) -> Figures:
    answer = CvaRequest.model_validate(body | {"method": body.get("method", {}) | method}).job(Limits()).run()
    errors = leaves(answer.standard_errors or {})
    figures = {path: figure for path, figure in leaves(answer.figures).items() if isinstance(figure, float)}
    return {path: (figure, errors.get(path, 0.0)) for path, figure in figures.items()}


def on_the_chain(desk: Desk, seed: int, method: Body) -> tuple[Body, Figures, Figures]:
    """Every figure of a steady market, against the exact ones."""
    has_pool, has_risk = desk.chance(0.25), desk.chance(0.1)
    body = desk.request(3 if has_pool or has_risk else 6, EVERY_TYPE, is_steady=True)
    if has_risk:
        body = body | {"include": ["risk"], "spreads": None}
    for trade in desk.with_a_pool(body)["trades"] if has_pool else body["trades"]:
        if "references" in trade:  # the chain takes no tranche of unlike recoveries
            trade["recovery"] = 0.4
    body = desk.with_dates(body) if desk.chance(0.4) else body
    return body, answered(body, **method), answered(body, engine="exact")


def in_a_crowd(desk: Desk, seed: int, method: Body) -> tuple[Body, Figures, Figures]:
    """The same where ten names infect one another."""
    body = desk.with_a_crowd(desk.request(3, ["cds", "rate_swap"], is_steady=True))
    return body, answered(body, **method), answered(body, engine="exact")


def nested(desk: Desk, seed: int, method: Body) -> tuple[Body, Figures, Figures]:
    """Moving spreads, random rates, fading links and margin periods, against a simulation inside a simulation."""
    body = desk.request(3, EVERY_TYPE, is_steady=False, longest=desk.draw.choice([1, 5, 10]))
    body["trades"] = [
        trade | ({} if trade["type"] == "rate_swap" else {"premium_frequency": "continuous"})
        for trade in body["trades"][:3]
    ]
    last = max(trade["maturity"] for trade in body["trades"])
    body["times"] = [round(last * desk.between(0.05, 0.8), 4)]
    return body, answered(body, **method), nested_figures(body, seed)


def _unsteady(desk: Desk, kinds: Iterable[str] = EVERY_TYPE) -> Body:
    body = desk.request(8, list(kinds), is_steady=False)
    if desk.chance(0.15):
        return desk.with_a_pool(body)
    return desk.with_a_crowd(body) if desk.chance(0.1) else body


def _of_the_set(figures: Figures) -> Figures:
    return {path: figure for path, figure in figures.items() if not path.startswith("trades")}


def index_and_names(desk: Desk, seed: int, method: Body) -> tuple[Body, Figures, Figures]:
    """An index is its names."""
    body = desk.request(8, EVERY_TYPE, is_steady=False)
    names = [name for name in body["firms"] if name != "Us"]
    terms = {"maturity": desk.between(1, 10), "coupon": 0.05, "side": desk.draw.choice(["buy", "sell"])}
    index = terms | {"id": "index", "type": "index", "references": names, "notional": 1e7 * len(names)}
    singles = [terms | {"id": name, "type": "cds", "reference": name, "notional": 1e7} for name in names]
    whole = answered(body | {"trades": [*body["trades"], index]}, **method)
    return (
        body,
        _of_the_set(whole),
        answered(body | {"trades": body["trades"] + singles}, **method | {"seed": seed + 1}),
    )


def always_an_asset(desk: Desk, seed: int, method: Body) -> tuple[Body, Figures, Figures]:
    """Free protection, and swaps that receive far more than any rate, never net. So their figures add up."""
    body = _unsteady(desk)
    body.pop("collateral", None)
    for trade in body["trades"]:
        is_swap = trade["type"] == "rate_swap"
        trade |= {"side": "receive", "fixed_rate": 0.25} if is_swap else {"side": "buy", "coupon": 0}
    parts = [
        answered(body | {"trades": [trade]}, **method | {"seed": seed + 1 + row})
        for row, trade in enumerate(body["trades"])
    ]
    paths = [path for path in parts[0] if path == "cva" or "expected" in path or "at_default" in path]
    sums = {path: (sum(one[path][0] for one in parts), math.hypot(*[one[path][1] for one in parts])) for path in paths}
    return body, answered(body, **method), sums | {f"trades.{row}.cva": one["cva"] for row, one in enumerate(parts)}


def other_times(desk: Desk, seed: int, method: Body) -> tuple[Body, Figures, Figures]:
    """More `times` change no figure. Neither do more paths, on which any bias of the regression is smaller."""
    body = _unsteady(desk, ["rate_swap"] if desk.chance(0.3) else EVERY_TYPE)
    last = max(trade["maturity"] for trade in body["trades"])
    more = body | {"times": body["times"] + [last * desk.draw.random() for _ in range(20)]}
    return body, answered(body, **method), answered(more, **method | {"seed": seed + 1, "paths": 2 * method["paths"]})


Trial = Callable[[Desk, int, Body], tuple[Body, Figures, Figures]]
# Each with how many sets it takes in a round.
TRIALS: dict[Trial, int] = {
    on_the_chain: 8,
    in_a_crowd: 1,
    nested: 2,
    index_and_names: 1,
    always_an_asset: 2,
    other_times: 2,
}


def scores(trial: Trial, seed: int, paths: int = 100_000) -> list[Score]:
    desk = Desk(f"{trial.__name__} {seed}")
    body, found, wanted = trial(desk, seed, {"engine": "simulation", "paths": paths, "seed": seed})
    rounding = ROUNDING * sum(trade["notional"] for trade in body["trades"])
    measured = []
    for path in found.keys() & wanted.keys():
        (figure, error), (reference, its_error) = found[path], wanted[path]
        is_simulated = error or abs(figure - reference) > rounding
        if is_simulated and max(abs(figure), abs(reference)) > rounding and "exposure.times" not in path:
            errors_out = abs(figure - reference) / math.hypot(error, its_error, rounding)
            measured.append(Score(trial.__name__, seed, path, errors_out, error / max(abs(figure), abs(reference))))
    return measured


def runs(rounds: int, first_seed: int = 0) -> Iterator[tuple[Trial, int]]:
    for number in range(first_seed, first_seed + rounds):
        yield from [(trial, count * number + turn) for trial, count in TRIALS.items() for turn in range(count)]


def share_within(measured: list[Score]) -> float:
    return sum(score.errors_out <= 3 for score in measured) / len(measured)


def main(rounds: int = 15, first_seed: int = 0) -> None:
    with ProcessPoolExecutor(2) as pool:
        measured = [one for part in pool.map(scores, *zip(*runs(rounds, first_seed), strict=True)) for one in part]
    by_trial = defaultdict(list)
    for score in measured:
        by_trial[score.trial].append(score)
    for name, part in [*by_trial.items(), ("all", measured)]:
        worst = max(part, key=lambda score: score.errors_out)
        median = sorted(score.share for score in part)[len(part) // 2]
        print(
            f"{name}: {share_within(part):.2%} of {len(part):,} within 3 standard errors, which are {median:.1%} at "
            f"the median. The worst is {worst.figure} of {worst.trial} {worst.seed}, {worst.errors_out:.3g} errors out"
        )
    if share_within(measured) < WANTED or max(score.errors_out for score in measured) > WORST:
        sys.exit(f"Under {WANTED:.0%} lie within three standard errors, or one is beyond {WORST}.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
