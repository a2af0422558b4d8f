"""What an engine is asked to value."""

from typing import NamedTuple

from pricing.claims import Claims
from pricing.credit.network import System
from pricing.rates.models import RateModel


class Problem(NamedTuple):
    """A firm that is still quoted stands with its first guess, which is enough to estimate work."""

    rates: RateModel
    system: System
    claims: Claims
