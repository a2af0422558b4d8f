"""Where a figure goes, for the words that traders type in place of our fields; and which terms are not modelled."""

import re


def _for(words: str, hint: str) -> dict[str, str]:
    return dict.fromkeys(words.split(), hint)


_QUOTE = '{"recovery": 0.4, "cds": [{"maturity": 5, "par_spread": 0.01}]}'
_UPFRONT = '{"recovery": 0.4, "cds": [{"maturity": 5, "upfront": 0.02, "coupon": 0.01}]}'
_TENOR = _for("tenor term expiry maturity_date end_date", "a tenor, date or number of years goes in 'maturity'")
_RECOVERY = _for("recovery_rate rr", "the share recovered goes in 'recovery'")
_HAZARD_WORDS = "hazard_rate hazard intensity default_intensity"

CONTRACT = {
    **_TENOR,
    **_RECOVERY,
    **_for(_HAZARD_WORDS, "a hazard rate belongs to the firm: give it in firms, as that firm's base_intensity"),
    **_for("ccy", "that goes in 'currency'"),
    **_for("direction buy_sell position", "that goes in 'side': buy or sell"),
    **_for("index_factor", "on a CDS that goes in 'factor'; an index works it out from its defaulted references"),
    **_for("seniority tier restructuring doc_clause", "give each tier and clause as a firm, with its own quotes"),
    **_for("trade_date", "trades are valued as of the market's valuation_date; a later start goes in 'start_date'"),
    **_for(
        "upfront price",
        f"an upfront is a quote on the firm, and comes back in the answer: in firms, give it quotes of {_UPFRONT}",
    ),
    **_for(
        "spread par_spread quoted_spread",
        f"the market's spread goes in firms, as that firm's quotes: {_QUOTE}. A contract's own rate is its coupon",
    ),
}
RATE_SWAP = {
    **_TENOR,
    **_for("coupon rate strike", "that goes in 'fixed_rate'"),
    **_for("direction pay_receive", "that goes in 'side': pay or receive"),
    **_for("effective_date", "that goes in 'start_date'"),
    **_for("spread floating_spread", "a spread on the floating leg goes in 'margin'"),
    **_for("payment_delay pay_lag pay_delay", "that goes in 'payment_lag'"),
    **_for("roll_day roll_convention end_of_month eom", "that goes in 'roll': a day of the month, month_end or imm"),
    **_for("fixings", "the overnight rate's past belongs to the market: give it beside rates, as fixings"),
    **_for("index forward_curve projection_curve", "a second curve is not modelled: the swap pays the overnight rate"),
}
FLOATING = _for("spread quoted_margin", "that goes in 'margin'") | _for(
    "index", "a second curve is not modelled: every period that has not begun pays the overnight rate"
)
FIRM = {
    **_RECOVERY,
    **_for(_HAZARD_WORDS, "a hazard rate goes in 'base_intensity'"),
    **_for(
        "spread spreads par_spread quoted_spread tenor cds",
        f"that is part of 'quotes', as in {_QUOTE}",
    ),
    **_for("upfront", f"that is part of 'quotes', as in {_UPFRONT}"),
    **_for("volatility vol", "a firm's own goes in spread_volatility, and that of all firms in the market's spreads"),
}
QUOTES = _RECOVERY | _for(
    "spread spreads par_spread upfront tenor", f"that is part of a quote in the list cds, as in {_QUOTE}"
)
QUOTE = {
    **_TENOR,
    **_for("spread", "give 'par_spread', or else quoted_spread with the contract's coupon"),
    **_for(_HAZARD_WORDS, "a hazard rate is no quote: give it as the firm's base_intensity, in place of quotes"),
    **_for("recovery recovery_rate", "one recovery serves all of a firm's quotes: give it beside the list cds"),
}
COLLATERAL = (
    _for(
        "minimum_transfer minimum_transfer_amount mta rounding",
        "a minimum transfer is not modelled by itself; add it to threshold and own_threshold",
    )
    | _for("mpor margin_period_of_risk cure_period", "that goes in 'margin_period'")
    | _for("im independent_amount", "that goes in 'initial_margin'")
)
SPREADS = _for("vol sigma", "that goes in 'volatility'") | _for("rho", "that goes in 'correlation'")
POINT = _for("tenor date time maturity", "the time goes in 'at'") | _for("rate spread", "the figure goes in 'value'")


# Terms that real trades have. Each pattern matches whole words of a field's name.
NOT_MODELLED = {
    "an issuer's call": r"call(able|s)?|make whole|redeemable",
    "a holder's put": r"put(t?able|s)?",
    "a floor or cap on a rate": r"floor(ed)?|cap(ped)?|collar",
    "conversion into shares": r"conver(sion|tible)|coco",
    "a coupon that steps or is paid in kind": r"step ?(up|down)|pik|toggle",
    "an index to inflation": r"inflation|cpi|linker",
    "an option on the trade": r"option|strike|knock ?(in|out)|cancell?able|extend[ai]ble",
    "a second currency": r"fx|quanto",
    "a fee or penalty": r"fees?|penalty",
    "a revolving or undrawn amount": r"revolv(er|ing)|undrawn|commitment",
}
_NOT_MODELLED = {term: re.compile(rf"\b(?:{words})\b") for term, words in NOT_MODELLED.items()}


def not_modelled(name: str) -> str | None:
    """The term that a field or a column of this name gives, if it is one that no contract here has."""
    words = re.sub(r"[^a-z]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]).lower())
    return next((term for term, pattern in _NOT_MODELLED.items() if pattern.search(words)), None)
