"""What a cell's number format says about its number: that it is a date, or has a unit or a currency.

The codes are those of ECMA-376, part 1, section 18.8.31.
"""

import re
from datetime import datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from schemas.files.currencies import CURRENCY, SYMBOLS
from schemas.files.headers import IS_CURRENCY, TIME_UNITS
from schemas.files.numbers import MONEY_UNITS, RATE_UNITS
from schemas.files.sheet import Cell

PERCENT_FORMATS = {9: "0%", 10: "0.00%"}
DATE_FORMATS = dict.fromkeys((*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59)), "yyyy-mm-dd")
BUILT_IN = PERCENT_FORMATS | DATE_FORMATS
# Quoted text, an escaped sign, a currency, padding or fill by the next sign, a colour or condition, and all else.
TOKEN = re.compile(
    r'"(?P<text>[^"]*)"|\\(?P<escaped>.)|\[\$(?P<money>[^\]-]*)-?(?P<locale>[^\]]*)\]'
    r"|[_*].|\[[^\]]*\]|(?P<code>.)"
)
# Whose dollar or yen a format means, by its locale: as Windows numbers it, or by its country.
_LOCALES = {
    **{"aud": "c09 au", "cad": "1009 c0c ca", "nzd": "1409 nz", "sgd": "1004 4809 sg"},
    **{"hkd": "c04 3c09 hk", "mxn": "80a mx", "twd": "404 tw", "cny": "804 cn"},
}
LOCALES = {locale: code for code, locales in _LOCALES.items() for locale in locales.split()}
WORD = re.compile(rf"{CURRENCY}|[a-z]+|%")
SCALING = re.compile(r"[0#?](,+)(?![0#?,])")  # each comma after the digits shows a thousandth
BY_POWER = {3: "k", 6: "mm", 9: "bn"}
DAY_ZERO, DAY_ZERO_ON_OLD_MACS = datetime(1899, 12, 30), datetime(1904, 1, 1)


class NumberFormat(NamedTuple):
    is_date: bool = False
    power: int = 0  # of ten, from the number stored to the one shown
    unit: str = ""
    currency: str = ""

    def cell(self, number: float, day_zero: datetime) -> Cell:
        """A number with a unit becomes text, as if the unit had been typed."""
        if self.is_date:
            return _day(number, day_zero)
        if not (self.unit or self.currency):
            return number
        shown = Decimal(repr(number)).scaleb(self.power)
        # With no decimal mark, which could be read as one for thousands.
        digits = f"{shown:.0f}" if shown == shown.to_integral_value() else f"{shown.scaleb(20):.0f}e-20"
        return f"{self.currency} {digits}{self.unit}".strip()


PLAIN = NumberFormat()


def _day(serial: float, day_zero: datetime) -> Cell:
    try:
        moment = day_zero + timedelta(seconds=round(86_400 * serial))
    except (OverflowError, ValueError):
        return serial
    return moment.date() if moment.time() == moment.min.time() else moment.isoformat()


def read_format(code: str) -> NumberFormat:
    """By its first section, which is that for positive numbers."""
    codes, literals = "", ""
    for token in TOKEN.finditer(code[:255].lower()):
        if token["code"] == ";":
            break
        codes += token["code"] or ""
        literals += token["text"] or token["escaped"] or (token["code"] if token["code"] in SYMBOLS else "")
        if money := token["money"]:
            local = LOCALES.get(token["locale"].rpartition("-")[2].lstrip("0"), "")
            literals += f" {local if local.upper() in SYMBOLS.get(money, ()) else money} "
    if re.search("[dmyhs]", codes.replace("general", "")):
        return NumberFormat(is_date=True)
    if "%" in codes:
        return NumberFormat(power=2, unit="%")
    words = WORD.findall(literals)
    power = 3 * len(scaling[1]) if (scaling := SCALING.search(codes)) else 0
    units = [word for word in words if word in RATE_UNITS or word in MONEY_UNITS or word in TIME_UNITS]
    currency = next(filter(IS_CURRENCY.fullmatch, words), "").upper()
    if power in BY_POWER:
        return NumberFormat(False, -power, BY_POWER[power], currency)
    return NumberFormat(False, 0, units[0] if units else "", currency)
