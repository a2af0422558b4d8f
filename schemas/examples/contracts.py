"""A request for each kind of contract."""

from schemas.examples.parts import (
    ATTENUATING,
    DATED_BOND,
    LOOPING,
    MORTGAGE,
    PAPER_CDS,
    PAPER_LOAN,
    PAYER_SWAP,
    SECONDARY,
    STANDARD_CDS,
    TEN_NAMES,
    THREE_FIRMS,
    TRADER,
    TWENTY_NAMES,
    WRONG_WAY,
    example,
    link_of,
    pool_market,
    tranche_terms,
)

CDS = {
    "wrong_way": example(
        "A trader's wrong-way CDS",
        "Standard 5Y protection on Acme, from a bank whose own default would hurt Acme. Both are fitted to quotes.",
        TRADER,
        contract=WRONG_WAY,
        include=["counterparty"],
    ),
    "isda_standard": example(
        "The ISDA standard model",
        "No contagion and a quoted spread: the upfront on a trader's screen, with the periods behind it.",
        TRADER,
        firms={
            "Acme": {"quotes": {"recovery": 0.4, "cds": [{"maturity": "5Y", "quoted_spread": 0.02, "coupon": 0.01}]}}
        },
        contagion=[],
        contract=STANDARD_CDS,
        include=["schedule", "risk"],
    ),
    "hao_liu_wang_2014": example(
        "Hao, Liu and Wang (2014)",
        "Looping default on fractional rates. The premium is always paid, and protection is paid at maturity.",
        LOOPING,
        contract=PAPER_CDS | {"protection_paid": "at_maturity", "premium_ends_on": []},
    ),
    "gu_liu_hao_2016": example(
        "Gu, Liu and Hao (2016)",
        "Contagion that wears off. The premium ends when the reference defaults.",
        ATTENUATING,
        contract=PAPER_CDS | {"protection_paid": "at_maturity", "premium_ends_on": ["reference"]},
    ),
    "wang_ye_2013": example(
        "Wang and Ye (2013)",
        "Three firms on rates that jump. The paper has no settlement lag; without one, no link can move this price.",
        THREE_FIRMS,
        contract=PAPER_CDS | {"reference": "C", "buyer": "A", "settlement_lag": 0.25},
    ),
    "simulated": example(
        "A check by simulation",
        "The wrong-way trade from the second engine, with standard errors.",
        TRADER,
        contract=WRONG_WAY,
        method={"engine": "simulation", "paths": 100_000, "seed": 1},
    ),
}
BOND = {
    "dated": example(
        "A dated coupon bond",
        "Accrued interest and clean price, with the issuer fitted to its CDS quotes.",
        TRADER,
        contract=DATED_BOND,
    ),
    "floating": example(
        "A floating-rate note",
        "140 bp over the overnight rate. Its market price adds a z-spread, and the basis against CDS.",
        TRADER,
        contract=DATED_BOND
        | {"coupon": 0, "coupon_frequency": "quarterly", "market_price": 98.1}
        | {"floating": {"margin": 0.014, "compounded_so_far": 0.038}},
    ),
    "hao_liu_wang_2014": example(
        "Hao, Liu and Wang (2014)",
        "A zero-coupon bond under looping default.",
        LOOPING,
        contract={"issuer": "B", "maturity": 5, "recovery": 0},
    ),
    "wang_ye_2013": example(
        "Wang and Ye (2013)",
        "C's zero-coupon bond, half a year after A has defaulted.",
        THREE_FIRMS,
        firms=THREE_FIRMS["firms"] | {"A": {"defaulted_at": -0.5}},
        contract={"issuer": "C", "maturity": 5, "recovery": 0},
    ),
}
LOAN = {
    "mortgage": example(
        "A 30-year monthly mortgage",
        "The borrower suffers if its bank defaults.",
        TRADER,
        contract=MORTGAGE | {"prepayment_intensity": 0.08},
    ),
    "liu_hao_wang_2016": example(
        "Liu, Hao and Wang (2016)",
        "The secondary firm's loan, with continuous instalments.",
        SECONDARY,
        contract=PAPER_LOAN | {"borrower": "B"},
    ),
}
LOAN_CDS = {
    "liu_hao_wang_2016": example(
        "Liu, Hao and Wang (2016)",
        "Protection on the primary firm's loan, sold by the secondary firm. The paper's c is swap rate × principal.",
        SECONDARY,
        contract={
            "loan": PAPER_LOAN,
            "seller": "B",
            "maturity": 5,
            "premium_frequency": "continuous",
            "premium_ends_on": ["reference"],
            "seller_survives_to": "maturity",
            "premium_on": "principal",
        },
    ),
}
BASKET = {
    "third_of_ten": example(
        "Third to default of ten",
        "Each default adds 5% a year to every other firm's intensity.",
        rates={"model": "deterministic", "curve": 0.05},
        firms={name: {"base_intensity": 0.02} for name in TEN_NAMES},
        contagion=[link_of("*", "*", 0.05)],
        contract={"references": TEN_NAMES, "nth": 3, "maturity": 5, "recovery": 0.4},
    ),
}
INDEX = {
    "tranche": example(
        "A 3% to 7% tranche",
        "On a pool of 125 names fitted to the index spread. Later defaults are more contagious than the first few.",
        pool_market(0.002, 0.006, 0.01),
        contract=tranche_terms(0.03, 0.07),
    ),
    "unlike_names": example(
        "A tranche on unlike names",
        "Each default adds a multiple of every survivor's own intensity. The `fast` engine needs no simulation.",
        TWENTY_NAMES,
        contagion=[link_of("Index", "Index", 1.5) | {"proportional": True}],
        contract=tranche_terms(0.03, 0.07) | {"references": ["Index"]},
        method={"engine": "fast"},
    ),
}
RATE_SWAP = {
    "payer": example(
        "A 10Y payer swap",
        "At the curve's own 10Y quote it is worth nothing, and all its risk is in that point.",
        TRADER,
        firms={},
        contagion=[],
        contract=PAYER_SWAP,
        include=["risk"],
    ),
}
