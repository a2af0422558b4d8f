"""Limits on the size of a request."""

from typing import Any

from pydantic import BaseModel, BeforeValidator, Field, ValidationInfo

from pricing.common.monitor import checkpoint
from schemas.base import invalid


class Limits(BaseModel):
    max_body_bytes: int = Field(16 * 2**20, ge=1)
    max_trades: int = Field(50_000, ge=1)
    max_firms: int = Field(2_000, ge=1)
    max_links: int = Field(50_000, ge=1)
    max_curve_points: int = Field(500, ge=1)
    max_history_points: int = Field(3_000, ge=1)
    max_series_points: int = Field(30_000, ge=1)
    max_book_bytes: int = Field(300_000_000, ge=1)
    # The tables for history reach 256 years.
    max_maturity_years: float = Field(100, gt=0, le=200)


DEFAULT_LIMITS = Limits()
# For work in the caller's own process, or that is sent on in parts.
NO_LIMITS = Limits(**dict.fromkeys(Limits.model_fields, 10**12) | {"max_maturity_years": 200})


def at_most(limit: str) -> BeforeValidator:
    """Refuses a list or object with too many entries before any is read. The validation context is the limits."""

    def check(entries: Any, info: ValidationInfo) -> Any:
        checkpoint()
        most = getattr(info.context or DEFAULT_LIMITS, limit)
        if isinstance(entries, list | dict) and len(entries) > most:
            message = f"{len(entries):,} entries are over the limit of {most:,} ({limit}); send fewer"
            raise invalid(message, "limit_exceeded")
        return entries

    return BeforeValidator(check)
