"""Parts of a market as a request would give them."""

from collections.abc import Sequence

from pricing.answers.answer import Figure, Figures
from pricing.conventions.dates import Dated
from pricing.credit.firms import AnyFirm, DefaultedFirm, Firm, Quote, QuotedFirm, recovery_of


def _unless(default: Figure, holder: object, *fields: str) -> Figures:
    return {field: value for field in fields if (value := getattr(holder, field)) != default}


def quote_as_input(quote: Quote) -> Figures:
    term = quote.term
    maturity = str(term.tenor or term.maturity) if isinstance(term, Dated) else term
    return {"maturity": maturity, **_unless(None, quote, quote.field, "coupon")}


def firm_as_input(firm: AnyFirm, steps: Sequence[Figure] | None = None) -> Figures:
    """A quoted firm keeps its quotes, unless it is given its fitted `steps`. The last step goes on for ever."""
    recovery: Figures = {} if recovery_of(firm) is None else {"recovery": recovery_of(firm)}
    if isinstance(firm, DefaultedFirm):
        return {"defaulted_at": firm.years, **_unless(1, firm, "count"), **recovery}
    others = {"rate_sensitivity": firm.rate_sensitivity} | _unless(None, firm, "spread_volatility")
    others |= _unless(1, firm, "contagion_sensitivity", "count")
    if isinstance(firm, QuotedFirm) and steps is None:
        quotes: Figures = {"recovery": firm.recovery, "cds": list(map(quote_as_input, firm.quotes))}
        return {"quotes": quotes, **others, **({} if firm.own_recovery is None else recovery)}
    knots = firm.steps.knots
    ends = (*knots, max(knots, default=0) + 1 if isinstance(firm, Firm) else max(firm.maturities))
    listed = [{"until": until, "value": value} for until, value in zip(ends, steps or firm.steps.values, strict=True)]
    return {"base_intensity": listed, **others, **recovery}
