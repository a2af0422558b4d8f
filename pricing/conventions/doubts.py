"""Warnings on a contract's dates."""

from pricing.common.errors import Notice
from pricing.conventions.dates import Dated, Maturity, holiday_years


def holidays_unknown(currency: str | None, known: range) -> Notice:
    message = f"{currency} holidays are known from {known[0]} to {known[-1]}. "
    return Notice("holidays_unknown", f"{message}Coupon dates outside those years are moved for weekends only.")


def maturity_notices(maturity: Maturity, subject: str = "The tenor") -> list[Notice]:
    if not isinstance(maturity, Dated):
        return []
    notices = []
    if maturity.tenor and maturity.tenor.months % 3:
        message = (
            f"{subject} {maturity.tenor} is not whole quarters, so it is counted from a roll date and "
            f"gives the maturity {maturity.maturity}. Give the date that you mean."
        )
        notices.append(Notice("nonstandard_tenor", message))
    known = holiday_years(maturity.currency)
    if known and not (maturity.valuation_date.year in known and maturity.maturity.year in known):
        notices.append(holidays_unknown(maturity.currency, known))
    return notices
