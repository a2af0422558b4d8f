"""What-ifs on a book."""

from typing import Annotated

from pydantic import Field

import pricing
from pricing.inputs.quantities import SCALE, SPREAD_SHIFT
from schemas.base import Schema
from schemas.curves import number_or
from schemas.firms import Name
from schemas.limits import at_most
from schemas.quantities import Rate, number

_Scales = Annotated[dict[Name, Annotated[float, number(SCALE)]], at_most("max_firms")]
_Shifts = Annotated[dict[Name, Annotated[float, number(SPREAD_SHIFT)]], at_most("max_firms")]


class Scenario(Schema):
    """Its moves are applied in the order of these fields."""

    name: Name = Field(description="Yours to choose. Each result and the totals give the change in value under it.")
    rate_shift: Rate = Field(0.0, description="Added to all rates: 0.01 is a rise of 100 bp.")
    spread_scale: Annotated[float | dict[str, float], number_or(number(SCALE), _Scales)] = Field(
        1.0, description="Multiplies the quotes of all firms, or by firm. Without quotes it moves `base_intensity`."
    )
    spread_shift: Annotated[float | dict[str, float], number_or(number(SPREAD_SHIFT), _Shifts)] = Field(
        0.0, description="Then added to the same. Quotes are fitted again."
    )
    defaults: Annotated[list[Name], at_most("max_firms")] | None = Field(
        None, description="Firms that default now. Survivors keep their fitted intensities, and the links come on."
    )

    def resolve(self) -> pricing.Scenario:
        return pricing.Scenario(self.name, self.rate_shift, self.spread_scale, self.spread_shift, self.defaults or ())
