"""FinancePy's five tranches on 125 names by a Gaussian copula, beside ours by contagion. Only the times compare."""

import time
from collections.abc import Callable
from itertools import pairwise

from financepy.market.curves.cds_curve import CDSCurve
from financepy.market.curves.flat_discount_curve import FlatDiscountCurve
from financepy.products.credit.cds import CDS
from financepy.products.credit.cds_tranche import CDSTranche
from financepy.utils.date import Date

from benchmarks.bootstraps import moved
from benchmarks.indices import CDX, TERM_STRUCTURE, one_tranche, real_index, spreads_5y
from benchmarks.timing import duration
from schemas.books import BookRequest
from schemas.limits import Limits
from schemas.requests import IndexRequest

TODAY, MATURITY, CORRELATION = Date(17, 11, 2026), Date(20, 12, 2031), 0.4
DISCOUNT = FlatDiscountCurve(TODAY, 0.04)


def curve(spread: float, shift: float = 0) -> CDSCurve:
    swaps = [CDS(TODAY.add_days(1), tenor, spread * share + shift) for tenor, share in TERM_STRUCTURE.items()]
    return CDSCurve(TODAY, swaps, DISCOUNT, 0.4)


def tranche(curves: list[CDSCurve], low: float, high: float) -> float:
    contract = CDSTranche(TODAY.add_days(1), MATURITY, low, high)
    return contract.value_bc(TODAY, curves, 0.0, 0.01, CORRELATION, CORRELATION)[0]


def five_tranches() -> list[float]:
    curves = list(map(curve, spreads_5y(125)))
    return [tranche(curves, *points) for points in pairwise(CDX)]


def deltas() -> list[float]:
    """One for each name, with all its quotes moved together."""
    curves = list(map(curve, spreads := spreads_5y(125)))
    return [
        tranche([*curves[:name], curve(spread, 1e-4), *curves[name + 1 :]], *CDX[1:3])
        for name, spread in enumerate(spreads)
    ]


def timed(work: Callable[[], object]) -> str:
    started = time.perf_counter()
    work()
    return duration(time.perf_counter() - started)


def main() -> None:
    book = real_index()

    def ours() -> object:
        return BookRequest.model_validate(moved(book), context=Limits()).job(Limits()).run()

    def our_risk() -> object:
        body = moved(one_tranche(book, 1)) | {"include": ["risk"]}
        return IndexRequest.model_validate(body, context=Limits()).job(Limits()).run()

    five_tranches()  # Numba compiles on the first call
    ours()
    print(f"Five tranches with their fits: ours {timed(ours)}, FinancePy {timed(five_tranches)}")
    print(f"One tranche: all our risk {timed(our_risk)}, FinancePy's 125 deltas {timed(deltas)}")


if __name__ == "__main__":
    main()
