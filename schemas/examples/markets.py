"""Requests about the market itself: its curves, fits and estimates."""

from schemas.examples.parts import (
    FRACTIONAL_RATES,
    JUMP_RATES,
    LOOPING,
    RISING_HISTORY,
    TRADER,
    TWENTY_NAMES,
    example,
    link_of,
    pool_market,
    tranche_terms,
)

SURVIVAL = {
    "hao_liu_wang_2014": example(
        "Hao, Liu and Wang (2014)",
        "Survival curves, default correlation, and the probability that A outlives one year and B four.",
        LOOPING,
        times=[1, 3, 5],
        joint=[{"A": 1, "B": 4}],
    ),
}
RATES = {
    "history": example(
        "Fractional rates with a rising history",
        "With a Hurst index above one half, the rise tends to go on.",
        rates=FRACTIONAL_RATES | {"history": RISING_HISTORY},
        times=[0.25, 1, 5, 10],
    ),
    "fitted": example(
        "Rates that jump, fitted to a curve",
        "The model reprices the curve it is given.",
        rates={name: value for name, value in JUMP_RATES.items() if name not in ("r0", "long_term_mean")}
        | {"curve": 0.04},
        times=[1, 5, 10],
    ),
}
CALIBRATE = {
    "two_names": example(
        "Two names in a loop",
        "Each can infect the other, so both are fitted together.",
        TRADER,
        contagion=[link_of("Bank", "Acme", 0.1), link_of("Acme", "Bank", 0.5, 2)],
    ),
}
IMPLY = {
    "view": example(
        "From a trader's view",
        "If the bank fails, Acme goes to 600 bp.",
        TRADER,
        contagion=[{"model": "constant", "source": "Bank", "target": "Acme", "jump": {"solve": "x"}}],
        targets=[
            {"type": "spread_after_default", "firm": "Acme", "defaulter": "Bank", "maturity": "5Y", "value": 0.06}
        ],
    ),
    "tranches": example(
        "From tranche quotes",
        "Three upfronts settle three bands.",
        pool_market({"solve": "first"}, {"solve": "next"}, {"solve": "rest"}),
        targets=[
            {"type": "price", "trade": {"type": "index", **tranche_terms(*points)}, "upfront": upfront}
            for points, upfront in (((0, 0.03), 0.55), ((0.03, 0.07), 0.102), ((0.07, 0.15), -0.01))
        ],
    ),
}
INDEX_BASIS = {
    "twenty_names": example(
        "An index that trades inside its names",
        "The names are worth about 90 bp, and the index trades at 85.",
        TWENTY_NAMES,
        references=["Index"],
        quotes={"recovery": 0.4, "cds": [{"maturity": "5Y", "quoted_spread": 0.0085, "coupon": 0.01}]},
    ),
}

# Made up: five years of month ends, in basis points.
_MONTH_ENDS = """
312 335 371 364 398 431 419 447 462 428 405 417 389 352 361 338 349 381 402 394 436 458 441 409 377 386 355 329 343 367
401 388 421 452 473 446 418 429 396 371 383 350 336 362 394 385 413 440 427 398 410 379 358 372 391 422 408 387 399 384
"""
ESTIMATE = {
    "vasicek": example(
        "Vasicek from month ends",
        "Sixty made-up points. A real estimate wants hundreds.",
        model="vasicek",
        series=[
            {"at": round(month / 12, 4), "value": int(rate) / 1e4} for month, rate in enumerate(_MONTH_ENDS.split())
        ],
    ),
}
