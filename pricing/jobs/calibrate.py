"""Fits every quoted firm of a market, and reports how closely each quote is repriced."""

import math

from pricing.answer import Answer, Figures, Job, answer_from
from pricing.calibration.group import Group
from pricing.calibration.quotes import as_quoted_spread, strip_of
from pricing.conventions.dates import years
from pricing.credit.firms import DefaultedFirm, Firm, QuotedFirm
from pricing.jobs.valuer import Position, Valuer
from pricing.market import Market
from pricing.method import AUTO


class CalibrateJob(Job):
    """`calibrate`, in two steps: `work()` says how long `run()` will take."""

    def __init__(self, market: Market) -> None:
        self._market, self._valuer, self._work = market, Valuer(AUTO), 0.0
        quoted = [name for name, firm in market.firms.items() if isinstance(firm, QuotedFirm)]
        self._groups = [Group(market.rates, system) for system in self._valuer.fitter.groups(market, quoted)]
        self._positions = [self._valuer.open(market, group.names, group.problem().claims) for group in self._groups]

    def work(self, limit: float = math.inf) -> float:
        self._work = self._work or sum(map(self._valuer.work, self._positions))
        return self._work

    def _answer(self) -> Answer:
        self._valuer.value(self._positions)
        given = self._market.firms.items()
        firms = {name: _as_input(firm) for name, firm in given if not isinstance(firm, QuotedFirm)}
        repricing: Figures = {}
        for group, position in zip(self._groups, self._positions, strict=True):
            repricing |= _repricing(group, position)
            for name, quoted, fitted in zip(group.names, group.firms, position.problem.system.firms, strict=False):
                firms[name] = _as_input(Firm(fitted.steps, fitted.rate_sensitivity), max(quoted.maturities))
        figures = {"firms": {name: firms[name] for name in self._market.firms}, "repricing": repricing}
        warnings = dict.fromkeys(notice for position in self._positions for notice in position.notices)
        return answer_from(figures, False, list(warnings), ("firms",))


def _as_input(firm: Firm | DefaultedFirm, last: float | None = None) -> Figures:
    """The firm as a request would give it. The last step goes on for ever, whatever its `until`."""
    if isinstance(firm, DefaultedFirm):
        return {"defaulted_at": firm.defaulted_at}
    steps = firm.steps
    ends = (*steps.knots, last or max(steps.knots, default=0) + 1)
    listed = [{"until": until, "value": value} for until, value in zip(ends, steps.values, strict=True)]
    return {"base_intensity": listed, "rate_sensitivity": firm.rate_sensitivity}


def _repricing(group: Group, position: Position) -> Figures:
    """Each quote as the fitted model sees it, in the quote's own terms and in the order given."""
    position.amounts()  # raises if the fit failed
    legs = zip(*[part.tolist() for part in strip_of(group.firms).read(position.legs)], strict=True)
    report: Figures = {}
    for name, firm in zip(group.names, group.firms, strict=True):
        rows: dict[int, Figures] = {}
        for place, (protection, annuity, factor) in zip(firm.order, legs, strict=False):
            quote, protection = firm.quotes[place], protection * (1 - firm.recovery)
            model = protection / annuity if quote.coupon is None else (protection - quote.coupon * annuity) / factor
            if quote.quoted_spread is not None:
                model = as_quoted_spread(group.rates, quote, firm.recovery, model)
            market = getattr(quote, quote.field)
            rows[place] = {
                "maturity": years(quote.maturity),
                "quoted_as": quote.field,
                "market": market,
                "model": model,
                "error": model - market,
            }
        report[name] = [rows[place] for place in sorted(rows)]
    return report


def calibrate(market: Market) -> Answer:
    """`firms` has every firm with its `base_intensity`; `repricing` sets each quote beside the model's figure."""
    return CalibrateJob(market).run()
