"""Currencies as files name them: by code, or by a symbol that several share."""

import re
from collections.abc import Sequence

CODES = frozenset(
    """USD EUR GBP JPY CHF AUD CAD NZD SEK NOK DKK HKD SGD CNY CNH KRW TWD INR IDR MYR THB PHP BRL MXN CLP COP PEN ARS
    ZAR TRY RUB PLN CZK HUF RON ILS AED SAR QAR KWD EGP NGN ISK""".split()  # noqa: SIM905
)
# The first is taken, unless the row names another of them.
SYMBOLS = {
    "$": ("USD", "AUD", "CAD", "NZD", "HKD", "SGD", "MXN", "TWD", "CLP", "COP", "ARS"),
    "€": ("EUR",),
    "£": ("GBP",),
    "¥": ("JPY", "CNY", "CNH"),
}
PREFIXED = {"us$": "USD", "a$": "AUD", "c$": "CAD", "nz$": "NZD", "hk$": "HKD", "s$": "SGD", "r$": "BRL"}
# With each one's number in ISO 4217.
_NAMES = {
    "USD": "840 usdollar unitedstatesdollar",
    "EUR": "978 euro",
    "GBP": "826 sterling poundsterling poundssterling britishpound ukpound",
    "JPY": "392 yen japaneseyen",
    "CHF": "756 swissfranc",
    "AUD": "36 australiandollar",
    "CAD": "124 canadiandollar",
}
NAMES = {name: code for code, names in _NAMES.items() for name in names.split()}
CURRENCY = "|".join([*map(re.escape, [*PREFIXED, *SYMBOLS]), *sorted(map(str.lower, CODES))])


def currency_named(text: str) -> str:
    """A code or a symbol stays as it is. Raises a KeyError for what is no currency."""
    if re.fullmatch(f"[a-z]{{3}}|{CURRENCY}", word := text.lower()) and word != "yen":
        return text
    return NAMES[re.sub("[^a-z0-9]", "", word).lstrip("0").removesuffix("s")]


def currencies_meant(text: str) -> tuple[str, ...]:
    """The codes that a code or a symbol can stand for."""
    word = text.strip().lower()
    return SYMBOLS.get(word) or (PREFIXED.get(word, word.upper()),)


def one_currency(statements: Sequence[str]) -> str | None:
    """The currency that agrees with all that a row says, if one does."""
    first, *others = map(currencies_meant, statements)
    return next((code for code in first if all(code in codes for codes in others)), None)
