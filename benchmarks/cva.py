"""CVA: its speed, its growth with the trades, and the bias of the simulation against the exact chain.

python -m benchmarks.cva bias [paths]
"""

import sys

import app  # noqa: F401 - pins BLAS to one thread before NumPy loads, as in the service
from benchmarks.bootstraps import case, case_row, find, growth
from benchmarks.over_http import Body
from schemas.limits import DEFAULT_LIMITS
from schemas.netting import CvaRequest

FIGURES = "cva", "dva", "exposure.expected.1", "exposure.potential.1", "exposure.at_default.1"


def more_trades(body: Body, copies: int) -> Body:
    """Each copy has maturities of its own, so that nothing is shared."""
    trades = [
        trade | {"maturity": trade["maturity"] - copy / 4 * (trade["maturity"] > 3)}
        for copy in range(copies)
        for trade in body["trades"]
    ]
    return body | {"trades": trades}


def bias(paths: int = 1_000_000) -> None:
    for name in (
        "wrong_way",
        "bilateral",
        "we_sold",
        "full_collateral",
        "threshold",
        "netting_five_names",
        "senior_tranche",
    ):
        body = case("cva", name)["request"] | {"times": [1.1, 2.4]}
        exact, drawn = (
            CvaRequest.model_validate(body | {"method": method}).job(DEFAULT_LIMITS).run()
            for method in ({"engine": "exact"}, {"engine": "simulation", "paths": paths})
        )
        misses = [
            f"{path} {find(drawn.figures, path) / value - 1:+.2%} ± {find(drawn.standard_errors, path) / value:.2%}"
            for path in FIGURES
            if (value := find(exact.figures, path)) > 1000
        ]
        print(f"{name}: {', '.join(misses)}", flush=True)


def main() -> None:
    for name, most in (
        ("bilateral", 50),
        ("netting_five_names", 300),
        ("fading_links_on_fractional", 3000),
        ("netting_eighty_names", 5000),
    ):
        answer = case_row("cva", name, most)
        if answer["engine"] == "simulation":
            print(f"  standard error: {answer['standard_errors']['cva'] / answer['cva']:.2%} of the CVA")
    for name in ("netting_five_names", "netting_eighty_names"):
        body = case("cva", name)["request"]
        growth(f"ten times the trades of {name}", "/v1/cva", body, more_trades(body, 10))


if __name__ == "__main__":
    bias(*map(int, sys.argv[2:])) if sys.argv[1:2] == ["bias"] else main()
