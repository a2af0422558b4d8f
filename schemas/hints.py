"""Where a figure goes, for the words that traders type in place of our fields."""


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
    **_for(
        "upfront",
        f"an upfront is a quote on the firm, and comes back in the answer: in firms, give it quotes of {_UPFRONT}",
    ),
    **_for(
        "spread par_spread quoted_spread",
        f"the market's spread goes in firms, as that firm's quotes: {_QUOTE}. A contract's own rate is its coupon",
    ),
}
FIRM = {
    **_for(_HAZARD_WORDS, "a hazard rate goes in 'base_intensity'"),
    **_for(
        "spread spreads par_spread quoted_spread tenor cds recovery recovery_rate",
        f"that is part of 'quotes', as in {_QUOTE}",
    ),
    **_for("upfront", f"that is part of 'quotes', as in {_UPFRONT}"),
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
POINT = _for("tenor date time maturity", "the time goes in 'at'") | _for("rate spread", "the figure goes in 'value'")
