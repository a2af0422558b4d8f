"""Day counts: the share of a year between two days, on whole arrays of days as in `rolls`."""

import re
from collections.abc import Callable
from typing import Literal, get_args

import numpy as np

from pricing.common.arrays import Array
from pricing.common.errors import PricingError
from pricing.conventions.rolls import FIRST_DAYS, are_month_ends, days_of_month, months_of
from pricing.inputs.readers import shown

# `act/act` by itself is ICMA's on a bond and ISDA's on a swap. `30/360` is the US rule.
DayCount = Literal[
    "act/act", "act/act icma", "act/act isda", "30/360", "30/360 bond basis", "30e/360", "act/360", "act/365"
]
ICMA, ISDA, BOND_BASIS = "act/act icma", "act/act isda", "30/360 bond basis"
FEBRUARY = 1  # as a month's remainder by 12
# Without spaces or signs, and with "actual" as "act". `30/360 ISDA` is not here, as pricers differ on what it means.
SPELLINGS = {
    "act/act": "actact aa",
    ICMA: "actacticma actactisma actactbond",
    ISDA: "actactisda actacthistorical",
    "30/360": "30360 30360us 30u360 30360sia",
    BOND_BASIS: "30360bondbasis bondbasis 360360",
    "30e/360": "30e360 30e360eurobondbasis eurobondbasis 30360european 30360icma 30360isma",
    "act/360": "act360 a360",
    "act/365": "act365 act365f act365fixed a365 a365f a365fixed",
}
_BY_SPELLING = {spelling: name for name, spellings in SPELLINGS.items() for spelling in spellings.split()}


def read_day_count(value: object) -> str:
    if isinstance(value, str):
        if value in SPELLINGS:
            return value
        if name := _BY_SPELLING.get(re.sub(r"[\s/()_.,-]+", "", value[:60].lower()).replace("actual", "act")):
            return name
    raise PricingError((), f"give one of {', '.join(get_args(DayCount))}, not {shown(value)}")


def _actual_actual_isda(days: Array) -> Array:
    years = months_of(days) // 12
    firsts = FIRST_DAYS[12 * years]
    gone = (days - firsts) / (FIRST_DAYS[12 * years + 12] - firsts)
    return np.asarray(years[1] - years[0] + gone[1] - gone[0])


def _thirty(days: Array, counts_february: bool, is_european: bool) -> Array:
    months = months_of(days)
    first, last = days_of_month(days, months)
    if counts_february:
        starts_there, ends_there = are_month_ends(days, months) & (months % 12 == FEBRUARY)
        first = np.where(starts_there, 30, first)
        last = np.where(starts_there & ends_there, 30, last)
    last = np.where((last == 31) & ((first >= 30) | is_european), 30, last)
    return np.asarray((30 * (months[1] - months[0]) + last - np.minimum(first, 30)) / 360)


_FRACTIONS: dict[str, Callable[[Array], Array]] = {
    "act/act": _actual_actual_isda,
    ISDA: _actual_actual_isda,
    "30/360": lambda days: _thirty(days, counts_february=True, is_european=False),
    BOND_BASIS: lambda days: _thirty(days, counts_february=False, is_european=False),
    "30e/360": lambda days: _thirty(days, counts_february=False, is_european=True),
    "act/360": lambda days: (days[1] - days[0]) / 360,
    "act/365": lambda days: (days[1] - days[0]) / 365,
}


def year_fractions(day_count: str, days: Array) -> Array:
    """`days` is [2, periods]: their starts and their ends. ICMA's count needs the regular dates, and is not here."""
    return _FRACTIONS[day_count](days)
