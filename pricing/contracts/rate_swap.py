"""An interest-rate swap: a fixed rate against the compounded overnight rate, on the one curve."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Literal, Self, cast, get_args

import numpy as np

from pricing.answers.answer import Figures
from pricing.claims.claims import Claims, Payments
from pricing.common.arrays import Array
from pricing.common.errors import Location, Notice, require
from pricing.contracts.base import Amount, Contract, LeftOut, Periods, Sizes
from pricing.contracts.bond import BondDayCount
from pricing.contracts.floating import RUNNING_FIELDS, IndexGrowth, Running
from pricing.contracts.swap import ratio
from pricing.conventions.calendar import Calendar, GivenMaturity, known, read_maturity
from pricing.conventions.dates import Dated, add_weekdays, modified_following
from pricing.conventions.day_counts import DAY_COUNTS
from pricing.conventions.ois import OisConvention, convention_of
from pricing.conventions.schedules import Frequency
from pricing.conventions.spellings import Time, read_currency, read_time
from pricing.conventions.swap_periods import SwapPeriods, swap_periods
from pricing.conventions.tenors import Tenor
from pricing.credit.firms import NetworkFirm
from pricing.credit.roles import Party
from pricing.inputs.quantities import MONEY, RATE
from pricing.inputs.readers import Choice, Readers, copy_with, read_fields, read_name
from pricing.market.market import Market
from pricing.rates.models import RateModel

ANNUITY, INDEX_ADDED, INDEX_TAKEN = range(3)  # the legs, per unit of notional
FIELDS: Readers = {
    "maturity": read_maturity,
    "fixed_rate": RATE,
    "notional": MONEY,
    "side": Choice("pay", "receive"),
    "frequency": Choice(*get_args(Frequency)),
    "start_date": read_time,
    "day_count": Choice(*DAY_COUNTS),
    **RUNNING_FIELDS,
    "currency": read_currency,
    "counterparty": read_name,
}
USUAL_CONVENTION = OisConvention(2, "act/360")
CONVENTIONS_ASSUMED = Notice(
    "conventions_assumed",
    "No currency with known OIS conventions was given, so a dated swap starts in two weekdays and accrues act/360, "
    "unless it says otherwise. Give the currency, or the swap's start_date and day_count.",
)


@dataclass(frozen=True, kw_only=True)
class RateSwap(Contract):
    """`RateSwap(maturity="10Y", fixed_rate=0.04, notional=1e7)` pays the fixed rate; `side="receive"` receives it.

    Both legs pay at the `frequency`. Dated, it follows the conventions of the currency's OIS quotes: it starts on their
    spot date unless it has a `start_date`, from which a tenor runs, and has their `day_count`. Once it has started,
    give the current period's `fixing`, or the overnight rate `compounded_so_far`. Neither party can default: `cva`
    prices that.
    """

    maturity: GivenMaturity
    fixed_rate: float
    notional: float = 1.0
    side: Literal["pay", "receive"] = "pay"
    frequency: Frequency = "annual"
    start_date: Time | str | None = None
    day_count: BondDayCount | None = None
    fixing: float | None = None
    compounded_so_far: float | None = None
    currency: str | None = None
    counterparty: str | None = None

    per_trade = frozenset(("fixed_rate", "notional", "side", "counterparty"))

    def __post_init__(self) -> None:
        read_fields(self, FIELDS)
        self.running.check()
        if isinstance(self.maturity, float):
            require(
                self.day_count is None, "day_count", "only a dated swap takes this; give maturity as a date or tenor"
            )
        else:
            require(not isinstance(self.start_date, float), "start_date", "give a date or a tenor, as the maturity is")

    @property
    def sign(self) -> float:
        return 1.0 if self.side == "pay" else -1.0

    @property
    def running(self) -> Running:
        return Running(self.fixing, self.compounded_so_far)

    @cached_property
    def swap_periods(self) -> SwapPeriods:
        maturity = known(self.maturity)
        tenor = maturity.tenor if isinstance(maturity, Dated) else None
        start = cast("date | float | None", self.start_date)
        return swap_periods(maturity, tenor, self.frequency, start, self.day_count or USUAL_CONVENTION.day_count)

    @property
    def term(self) -> float:
        return self.swap_periods.schedule.maturity

    def in_market(self, market: Market) -> Self:
        """With its start and day count spelt out. It has no start if it has a running rate, and none was given."""
        start = cast("Time | None", self.start_date)
        has_started = start is None and self.running.rate is not None
        if isinstance(self.maturity, Dated):
            swap = self._with_conventions(market, self.maturity, has_started)
        else:
            swap = (
                self if has_started else replace(self, start_date=market.calendar.years(start or 0.0, ("start_date",)))
            )
        self.running.check(float(swap.swap_periods.schedule.starts[0]))
        return swap

    def _with_conventions(self, market: Market, term: Dated, has_started: bool) -> Self:
        convention = convention_of(market.rates.given_curve, self.currency or term.currency or market.currency)
        spot_lag, day_count = convention or USUAL_CONVENTION
        day_count = self.day_count or day_count
        start = self.start_date
        is_told = isinstance(start, date) or (has_started and not term.tenor)
        if not is_told:
            spot = add_weekdays(term.valuation_date, spot_lag)
            start = modified_following(Calendar(spot).date(start, ())) if isinstance(start, Tenor) else spot
        if not convention and not (is_told and self.day_count):
            day_count = LeftOut(day_count)
        swap = copy_with(self, start_date=start, day_count=day_count)
        vars(swap).pop("swap_periods", None)
        vars(swap).pop("_claims", None)
        return swap

    def notices(self, insured: Sequence[NetworkFirm]) -> list[Notice]:
        return [CONVENTIONS_ASSUMED] if isinstance(self.day_count, LeftOut) else []

    def parties(self) -> tuple[Party, ...]:
        return ()

    def named(self) -> Sequence[tuple[Location, str]]:
        return ()

    def insured(self) -> tuple[str, ...]:
        return ()

    def recovery_bumped(self) -> tuple[Self, float]:
        return self, 1

    def index_growth(self, periods: SwapPeriods) -> IndexGrowth:
        return IndexGrowth.of(periods.schedule, self.running, float(periods.schedule.fractions[0]), periods.gone)

    @cached_property
    def _claims(self) -> Claims:
        periods = self.swap_periods
        schedule = periods.schedule
        fixed = Payments.on_leg(ANNUITY, schedule.fractions, schedule.paid, {})
        floating = self.index_growth(periods).payments((INDEX_ADDED, INDEX_TAKEN), np.ones(len(schedule.paid)), [])
        return Claims(3, [fixed, *floating])

    def claims(self) -> Claims:
        return self._claims

    def sizes(self) -> dict[str, float]:
        return {"sign": self.sign, "notional": self.notional, "fixed_rate": self.fixed_rate}

    def worth(self, sizes: Sizes, legs: Sequence[Amount], strike: Amount) -> Amount:
        floating = legs[INDEX_ADDED] - legs[INDEX_TAKEN]
        return sizes["sign"] * sizes["notional"] * (floating - sizes["fixed_rate"] * legs[ANNUITY])

    def close_out_weights(self) -> Array:
        return self.sign * self.notional * np.array([-self.fixed_rate, 1, -1])

    def figures(self, sizes: Sizes, legs: Sequence[Amount], rates: RateModel) -> Figures:
        return {
            "value": self.worth(sizes, legs, 0.0),
            "par_rate": ratio(legs[INDEX_ADDED] - legs[INDEX_TAKEN], legs[ANNUITY]),
            "annuity": sizes["notional"] * legs[ANNUITY],
        }

    def periods(self, sizes: Sizes, rates: RateModel) -> Periods:
        periods = self.swap_periods
        fixed = np.multiply.outer(periods.schedule.fractions, sizes["notional"] * sizes["fixed_rate"])
        floating = np.multiply.outer(self.index_growth(periods).projected(rates), sizes["notional"])
        return Periods(periods.schedule, fixed, (), {"floating_amount": floating})
