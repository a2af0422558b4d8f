"""The contracts."""

from typing import Annotated, Any, Literal

from pydantic import Field

import pricing
from pricing.common.errors import within
from pricing.contracts.rate_swap import read_roll
from pricing.conventions.schedules import AnyFrequency, Frequency
from pricing.conventions.swap_periods import Roll
from pricing.inputs.quantities import BALLOON, BOND_PRICE, FACTOR, NTH, REFERENCE_WEIGHT, SETTLEMENT_LAG
from schemas import hints
from schemas.base import ANY_CASE, Reader, Schema
from schemas.curves import CURVE_SIZED, RecoverySteps, resolve_steps
from schemas.firms import Name
from schemas.limits import at_most
from schemas.quantities import (
    INTENSITY,
    BusinessDays,
    Coupon,
    DayCount,
    Money,
    Rate,
    Sensitivity,
    Share,
    number,
    whole_number,
)
from schemas.times import Context, Currency, Day, Time

RECOVERY = "The share of the notional that is recovered on default, such as 0.4. Default: each reference's own."
ROW_TERMS = frozenset(["counterparty"])  # that only a row of a book or netting set has
Weights = Annotated[dict[Name, Annotated[float, number(REFERENCE_WEIGHT)]], at_most("max_firms")]
WEIGHTS = "By firm or group: its weight against the others, which is 1 if left out. For a pool, each member's."
NOTIONAL = "The amount insured, in currency units."


class _Contract(Schema):
    _elsewhere = hints.CONTRACT

    currency: Currency | None = Field(None, description="Refused if it is not the market's. Nothing is converted.")

    def _terms(self, schema: type[Schema], **resolved: Any) -> dict[str, Any]:
        """The given fields of `schema`, which `pricing` takes under the same names and with the same defaults."""
        return {name: getattr(self, name) for name in self.model_fields_set & (schema._names | ROW_TERMS)} | resolved


class _Swap(_Contract):
    maturity: Time = Field(
        description="Years: periods step back from it and the first may be short. A date or tenor: the market's "
        "standard contract, which needs `valuation_date`."
    )
    seller: Name | None = Field(None, description="The firm that sells protection. Left out, it cannot default.")
    coupon: Coupon | None = Field(None, description="Premium per year: 0.01 is 100 bp. With it comes a `value`.")
    side: Annotated[Literal["buy", "sell"], ANY_CASE] = Field("buy", description="Whose value and risk are reported.")
    premium_frequency: Annotated[AnyFrequency, ANY_CASE] = Field("quarterly", description="How often premium is paid.")
    accrual_on_default: bool = Field(
        True, description="Whether accrued premium is paid when the reference's default ends the premium."
    )
    settlement_lag: Annotated[float, number(SETTLEMENT_LAG)] = Field(
        0.0, description="Years from when protection falls due to when it is paid. The seller must outlive them."
    )


class _TwoSidedSwap(_Swap):
    buyer: Name | None = Field(None, description="The firm that buys protection. Left out, it cannot default.")
    premium_ends_on: list[Annotated[Literal["reference", "seller", "buyer"], ANY_CASE]] | None = Field(
        None,
        max_length=9,
        description="The first default among these ends the premium. Default: every party named. `[]`: always paid.",
    )
    protection_paid: Annotated[Literal["at_default", "at_maturity"], ANY_CASE] = Field(
        "at_default", description="When protection falls due. `settlement_lag` is added to that."
    )
    seller_survives_to: Annotated[Literal["payment", "maturity"], ANY_CASE] = Field(
        "payment", description="The seller pays only if alive at the payment, or at the later of that and maturity."
    )


class Cds(_TwoSidedSwap):
    """A credit default swap. Nothing is recovered from a seller or buyer that defaults."""

    reference: Name = Field(description="The firm whose default is insured.")
    recovery: Share | None = Field(None, description=RECOVERY)
    notional: Money = Field(1.0, description=NOTIONAL)
    factor: Annotated[float, number(FACTOR)] = Field(
        1.0, description="For an index that trades on its own curve: the share of the notional still outstanding."
    )
    start_date: Day | None = Field(
        None,
        description="For a standard contract: the first day of cover and of accrual, if later than the usual accrual "
        "start. A default before it ends the contract unpaid.",
    )

    def resolve(self, context: Context) -> pricing.Cds:
        return pricing.Cds(**self._terms(Cds, maturity=context.maturity(self.maturity, rolls=True)))


class Basket(_Swap):
    """A CDS on the nth default among some firms."""

    references: Annotated[list[Name], at_most("max_firms")] = Field(
        min_length=1, description="The firms, pools and groups in the basket."
    )
    nth: Annotated[int, whole_number(NTH)] = Field(description="Which default is insured: 1 is the first.")
    recovery: Share | None = Field(None, description=RECOVERY)
    notional: Money = Field(1.0, description=NOTIONAL)

    def resolve(self, context: Context) -> pricing.Basket:
        return pricing.Basket(**self._terms(Basket, maturity=context.maturity(self.maturity, rolls=True)))


class Index(_Swap):
    """An index CDS, or a tranche of it. Each default pays the rise in its loss, and premium runs on what is left."""

    references: Annotated[list[Name], at_most("max_firms")] = Field(
        min_length=1, description="The firms, pools and groups. Some may have defaulted."
    )
    weights: Weights | None = Field(None, description=WEIGHTS)
    recovery: Share | None = Field(None, description=RECOVERY)
    attachment: Share = Field(0.0, description="The share of the pool that is lost before the tranche is touched.")
    detachment: Share = Field(1.0, description="The share of the pool that is lost when the tranche is used up.")
    notional: Money = Field(1.0, description="The tranche's own, at inception, in currency units.")

    def resolve(self, context: Context) -> pricing.Index:
        return pricing.Index(**self._terms(Index, maturity=context.maturity(self.maturity, rolls=True)))


FIXING = "The index for the whole of the period that is under way, such as 0.043."
SO_FAR = (
    "Or else the overnight rate compounded over that period up to today, as a simple rate. Default: from `fixings`."
)


class Floating(Schema):
    """Each period pays the compounded overnight rate and a margin."""

    _elsewhere = hints.FLOATING
    margin: Rate = Field(description="Over the index, per year: 0.014 is 140 bp.")
    fixing: Rate | None = Field(None, description=FIXING)
    compounded_so_far: Rate | None = Field(None, description=SO_FAR)

    def resolve(self) -> pricing.Floating:
        return within(("floating",), pricing.Floating, self.margin, self.fixing, self.compounded_so_far)


class Redemption(Schema):
    at: Day = Field(description="A coupon date. One that has passed is no part of today's face.")
    value: Share = Field(description="The share of today's face that is repaid then.")


class Bond(_Contract):
    """A bond with a fixed or floating coupon. Coupon dates step back from maturity."""

    issuer: Name = Field(description="The firm that owes the payments.")
    maturity: Time = Field(description="Years, or a date or tenor; then coupon dates step back by calendar months.")
    recovery: Share | None = Field(None, description="The share recovered; see `recovery_of`. Default: the issuer's.")
    face: Money = Field(1.0, description="The amount repaid at maturity, in currency units.")
    coupon: Coupon = Field(0.0, description="Interest per year on the face: 0.05 is 5%.")
    coupon_frequency: Annotated[Frequency, ANY_CASE] = Field("semiannual", description="How often coupons are paid.")
    recovery_of: Annotated[Literal["treasury", "par"], ANY_CASE] = Field(
        "treasury", description="`treasury`: a share of each remaining payment, when due. `par`: of face, at default."
    )
    side: Annotated[Literal["buy", "sell"], ANY_CASE] = Field(
        "buy", description="`sell` turns the sign of its risk, and of its part in a book's totals."
    )
    day_count: DayCount | None = Field(
        None,
        description="Sizes a dated bond's coupons and accrued. `act/act` is ICMA's and `30/360` the US rule. "
        "Default: `act/act`, or if it floats that of the currency's overnight rate.",
    )
    issue_date: Day | None = Field(None, description="The first coupon runs from this day, short or long.")
    first_coupon_date: Day | None = Field(
        None, description="One of the coupon dates, for a long first coupon. Default: the first after issue."
    )
    settlement_days: BusinessDays = Field(
        0,
        description="Business days to settlement. Payments up to then are left out, and `accrued`, `clean_price` and "
        "`street_yield` are as of then.",
    )
    ex_dividend_days: BusinessDays = Field(
        0, description="Settlement from so many business days before a coupon leaves it out, and `accrued` is negative."
    )
    end_of_month: bool | None = Field(
        None,
        description="Whether a month-end maturity makes month-end coupons. Default: it does, unless "
        "`first_coupon_date` or `last_coupon_date` shows otherwise.",
    )
    last_coupon_date: Day | None = Field(
        None, description="The last regular coupon, from which dates step back. An odd period runs on to maturity."
    )
    redemptions: Annotated[list[Redemption], CURVE_SIZED] | None = Field(
        None, description="A sinking fund's early repayments."
    )
    market_price: Annotated[float, number(BOND_PRICE)] | None = Field(
        None,
        description="Clean, per 100 of the face left at settlement. It adds `market`: its yield, z-spread and basis.",
    )
    floating: Floating | None = Field(None, description="In place of `coupon`.")

    def resolve(self, context: Context) -> pricing.Bond:
        context.check_spans(self, "issue_date", "first_coupon_date", "last_coupon_date")
        terms = self._terms(Bond, maturity=context.maturity(self.maturity))
        if self.redemptions:
            terms["redemptions"] = [(point.at, point.value) for point in self.redemptions]
        if self.floating:
            terms["floating"] = self.floating.resolve()
        return pricing.Bond(**terms)


class Loan(_Contract):
    """A loan that is paid in instalments. The claim on default or prepayment is the balance plus interest."""

    borrower: Name = Field(description="The firm that owes the instalments.")
    principal: Money = Field(description="The balance after the latest instalment, in currency units.")
    rate: Rate | None = Field(None, description="Interest per year, compounded at the payment frequency. May be 0.")
    maturity: Time = Field(
        description="Years, as whole payment periods; or any date or tenor, from which instalments step back."
    )
    recovery: RecoverySteps | None = Field(
        None, description="The share of the claim recovered on default: a number or steps. Default: the borrower's."
    )
    payment_frequency: Annotated[AnyFrequency, ANY_CASE] = Field("monthly", description="How often instalments fall.")
    prepayment_intensity: Annotated[float, INTENSITY] = Field(0.0, description="Intensity of prepayment, per year.")
    prepayment_rate_sensitivity: Sensitivity = Field(
        0.0, description="That intensity rises by this multiple of the short rate; negative for refinancing."
    )
    balloon: Annotated[float, number(BALLOON)] = Field(
        0.0, description="What is left to repay with the last instalment. The whole principal makes a bullet loan."
    )
    amortisation: Annotated[Literal["level", "equal_principal"], ANY_CASE] = Field(
        "level", description="`level`: equal instalments. `equal_principal`: each repays the same, down to the balloon."
    )
    floating: Floating | None = Field(None, description="In place of `rate`, with `equal_principal`.")

    def resolve(self, context: Context) -> pricing.Loan:
        floating = self.floating.resolve() if self.floating else None
        recovery = None if self.recovery is None else resolve_steps(self.recovery, context, "recovery")
        return pricing.Loan(
            **self._terms(Loan, maturity=context.maturity(self.maturity), recovery=recovery, floating=floating)
        )


class LoanCds(_TwoSidedSwap):
    """Pays (1 − recovery) × the claim if the borrower defaults. Prepayment ends both legs, with no accrued premium."""

    loan: Loan = Field(description="The loan that is insured. Its borrower is the reference.")
    maturity: Time = Field(description="When protection ends: years, a tenor or a date, not past the loan's maturity.")
    premium_on: Annotated[Literal["balance", "principal"], ANY_CASE] = Field(
        "balance", description="What the premium runs on: the balance at each period's start, or the principal."
    )

    def resolve(self, context: Context) -> pricing.LoanCds:
        loan = within(("loan",), self.loan.resolve, context)
        return pricing.LoanCds(**self._terms(LoanCds, loan=loan, maturity=context.maturity(self.maturity)))


ROLLS = {"anyOf": [{"type": "integer", "minimum": 1, "maximum": 31}, {"type": "string", "enum": ["month_end", "imm"]}]}


class RateSwap(_Contract):
    """A fixed rate against the compounded overnight rate, on the one curve, between parties that cannot default."""

    _elsewhere = hints.RATE_SWAP

    maturity: Time = Field(
        description="Years: periods step back from it. A date, or a tenor from the start: the currency's conventions."
    )
    fixed_rate: Rate = Field(description="Per year: 0.04 is 4%.")
    notional: Money = Field(1.0, description="In currency units.")
    side: Annotated[Literal["pay", "receive"], ANY_CASE] = Field(
        "pay", description="Whether we pay or receive the fixed rate."
    )
    frequency: Annotated[Frequency, ANY_CASE] = Field("annual", description="How often both legs are paid.")
    start_date: Time | None = Field(
        None, description="When it starts or started. A tenor is from spot. Default: spot, or in years today."
    )
    day_count: DayCount | None = Field(
        None, description="Of a dated swap's fixed leg. Default: the currency's. Here `act/act` is ISDA's."
    )
    margin: Rate = Field(0.0, description="Added to the floating rate, per year, and not compounded.")
    payment_lag: BusinessDays | None = Field(
        None, description="Business days from a period's end to its payment. Default: the currency's."
    )
    roll: Annotated[Roll, Reader(read_roll, ROLLS)] | None = Field(
        None, description="The day of the month on which periods end. Default: the one that fits both dates."
    )
    fixing: Rate | None = Field(None, description=FIXING)
    compounded_so_far: Rate | None = Field(None, description=SO_FAR)

    def resolve(self, context: Context) -> pricing.RateSwap:
        context.check_spans(self, "start_date", "maturity")
        return pricing.RateSwap(**self._terms(RateSwap))
