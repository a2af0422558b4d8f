"""A trade's periods, each with its discount factor and the chance that it is paid."""

from collections.abc import Sequence

import numpy as np

from pricing.answers.answer import Figure, Figures
from pricing.claims.claims import Claims, Payments
from pricing.common.arrays import Array
from pricing.contracts.base import Periods
from pricing.rates.models import RateModel
from pricing.rates.moments import discount_factors
from pricing.valuation.valuer import amounts


def survival_claims(periods: Periods) -> Claims:
    """A leg for each period: that its payers are alive. Then the same for each role whose expectation is wanted."""
    ends = periods.schedule.ends
    watched = [periods.payers, *[(one.role,) for one in periods.expected]]
    count = len(ends)
    chances = [
        Payments(number * count + np.arange(count), np.ones(count), np.zeros(count), dict.fromkeys(roles, ends))
        for number, roles in enumerate(watched)
    ]
    return Claims(count * len(watched), chances)


def schedule_figures(rates: RateModel, periods: Periods, chances: Array) -> list[Figures]:
    """`chances` are the legs of `survival_claims`."""
    schedule = periods.schedule
    survival, *left = np.split(chances, 1 + len(periods.expected))
    columns: dict[str, Sequence[Figure]] = {
        "start": schedule.starts.tolist(),
        "end": schedule.ends.tolist(),
        "payment_time": schedule.paid.tolist(),
        "year_fraction": schedule.fractions.tolist(),
        "amount": amounts(periods.amounts),
        "discount_factor": discount_factors(rates, schedule.paid).tolist(),
        "survival": amounts(survival),
        **{name: amounts(values) for name, values in periods.more.items()},
    }
    for one, expected in zip(periods.expected, left, strict=True):
        columns[one.name] = amounts(np.maximum(one.offset + one.scale * expected, 0))
    columns.update(zip(("start_date", "end_date", "payment_date"), zip(*schedule.dates, strict=True), strict=False))
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
