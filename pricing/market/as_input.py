"""A market and its parts, as a request would give them."""

from collections.abc import Sequence
from dataclasses import fields
from typing import cast

import numpy as np

from pricing.answers.answer import Figure, Figures
from pricing.conventions.dates import Dated
from pricing.conventions.ois import OisCurve
from pricing.credit.firms import AnyFirm, DefaultedFirm, Firm, Quote, QuotedFirm, recovery_of
from pricing.credit.links import Unknown
from pricing.inputs.readers import LEFT_OUT
from pricing.inputs.steps import Steps
from pricing.market.market import Market
from pricing.rates.curve import Curve
from pricing.rates.models import DeterministicRates, FractionalVasicek, JumpVasicek, RateModel, Vasicek

MODELS = {
    DeterministicRates: "deterministic",
    FractionalVasicek: "fractional_vasicek",
    JumpVasicek: "jump_vasicek",
    Vasicek: "vasicek",
}


def _unless(default: Figure, holder: object, *fields: str) -> Figures:
    return {field: value for field in fields if (value := getattr(holder, field)) != default}


def _listed(steps: Steps, values: Sequence[Figure] | None = None, last: float | None = None) -> Figure:
    ends = (*steps.knots, last or max(steps.knots, default=0) + 1)
    return [{"until": until, "value": value} for until, value in zip(ends, values or steps.values, strict=True)]


def quote_as_input(quote: Quote) -> Figures:
    term = quote.maturity
    maturity = (
        term if isinstance(term, float) else str((term.tenor or term.maturity) if isinstance(term, Dated) else term)
    )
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
    last = None if isinstance(firm, Firm) else max(firm.maturities)
    return {"base_intensity": _listed(firm.steps, steps, last), **others, **recovery}


def curve_as_input(curve: Curve) -> Figure:
    """As it was given. One that has been shifted since is written as zero rates."""
    if isinstance(curve, OisCurve):
        quotes: list[Figures] = [{"at": str(tenor), "value": rate} for tenor, rate in curve.rates]
        spot_lag, day_count, *_, holidays = curve.convention
        terms: Figures = {"ois_rates": quotes, "spot_lag": spot_lag, "day_count": day_count}
        return terms | {"conventions": "market"} if holidays else terms
    if not (curve.points or curve.forwards.knots):
        return curve.forwards.values[0]
    if curve.given:
        (kind, values), times = curve.given, curve.points
    else:
        times = tuple([time for time in curve.points if time > 0]) or (
            *curve.forwards.knots,
            curve.forwards.knots[-1] + 1,
        )
        kind, values = "zero_rates", tuple((curve.forwards.integral(np.array(times)) / times).tolist())
    return {kind: [{"at": time, "value": value} for time, value in zip(times, values, strict=True)]}


def rates_as_input(rates: RateModel) -> Figures:
    figures: Figures = {"model": next(name for kind, name in MODELS.items() if isinstance(rates, kind))}
    for name in [field.name for field in fields(cast(Vasicek, rates)) if field.init]:
        if isinstance(value := getattr(rates, name), Curve):
            figures[name] = curve_as_input(value)
        elif isinstance(value, Steps):
            figures[name] = _listed(value)
        elif name == "history" and value:
            figures[name] = [{"at": time, "value": rate} for time, rate in value]
        elif value not in (None, ()):
            figures[name] = value
    return figures


def market_as_input(market: Market) -> Figures:
    today, currency = market.calendar
    unknowns = {
        jump.solve: _unless(None, jump, "solve", "min", "max")
        for link in market.contagion
        for jump in link.jumps
        if isinstance(jump, Unknown)
    }
    spreads = vars(market.spreads) if market.spreads else {}
    figures: Figures = {
        "valuation_date": today and str(today),
        "currency": currency,
        "rates": rates_as_input(market.rates),
        "firms": {name: firm_as_input(firm) for name, firm in market.firms.items()},
        "groups": market.groups and {name: list(firms) for name, firms in market.groups.items()},
        "contagion": [link.as_input(unknowns) for link in market.contagion],
        "spreads": {name: value for name, value in spreads.items() if value is not LEFT_OUT} or None,
        "fixings": [{"at": str(day), "value": rate} for day, rate in (market.fixings or {}).items()] or None,
    }
    return {name: part for name, part in figures.items() if part is not None}
