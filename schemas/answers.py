"""The answer of each route, for OpenAPI. Tests hold real answers to these; the service does not pay to."""

from datetime import date
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field
from pydantic.json_schema import SkipJsonSchema

Absent = SkipJsonSchema[None]


def optional(description: str) -> Any:
    """A field that is sometimes left out, and never null."""
    return Field(default_factory=lambda: None, description=description)


class Part(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Fault(Part):
    loc: list[str | int] = Field(description="The path to the field at fault, in the request as it was sent.")
    msg: str = Field(description="What is wrong, and how to mend it.")
    type: str = Field(description="A code for the kind of fault.")


class ErrorAnswer(Part):
    detail: list[Fault] = Field(description="One entry for each fault found.")


class Notice(Part):
    code: str = Field(description="A stable code, such as `negative_intensity` or `contagion_has_no_effect`.")
    message: str = Field(description="What it means for these figures.")


class Answer(Part):
    engine: Literal["exact", "approximation", "simulation"] = Field(
        description="The engine that gave the figures. Only `method.engine: fast` gives an approximation."
    )
    warnings: list[Notice] = Field(description="Reasons to read the figures with care.")
    standard_errors: dict[str, Any] | Absent = optional(
        "One for each figure, in the same shape. An exact basket, or over three firms, has them as zeros."
    )


class Standard(Part):
    """Amounts are in currency units, and signed for the buyer whatever the `side`. They need a `coupon`."""

    maturity: date = Field(description="The last day of protection.")
    accrual_start: date = Field(description="The first day of the current premium period.")
    settlement_date: date = Field(
        description="Three weekdays from today, to which the upfront is carried. As in the ISDA model it skips no "
        "holidays, so cash may change hands later."
    )
    accrued: float | Absent = optional("Premium from the accrual start to step-in, paid to the buyer at settlement.")
    clean_upfront: float | Absent = optional("Cash settlement plus accrued; positive when the buyer pays.")
    cash_settlement: float | Absent = optional("What the buyer pays on the settlement date.")
    clean_price: float | Absent = optional("100 × (1 − clean upfront per unit outstanding).")
    quoted_spread: float | Absent = optional("The spread per year that stands for this upfront, by one flat hazard.")


class SwapFigures(Part):
    protection_leg: float = Field(description="Today's value of the protection, in currency units.")
    annuity: float = Field(description="Today's value of a coupon of 1 a year. Clean for a standard contract.")
    swap_rate: float = Field(description="The coupon per year at which the swap is worth nothing.")
    value: float | Absent = optional("With a coupon: protection_leg − coupon × annuity, negated for a seller.")
    factor: float | Absent = optional("For an index or tranche: the share of its notional outstanding today.")
    standard: Standard | Absent = optional("For a standard contract: its dates and settlement amounts.")


class MarketFigures(Part):
    """Of the `market_price`, as of settlement."""

    street_yield: float | Absent = optional("As the bond's own `street_yield`.")
    z_spread: float = Field(description="Over the riskless curve, continuously compounded.")
    basis: float = Field(description="That less the model price's z-spread. Above 0, the bond is cheap against CDS.")


class RateSwapFigures(Part):
    value: float = Field(description="Today's value to our side, in currency units, with all of the current period.")
    par_rate: float = Field(description="The fixed rate at which it is worth nothing.")
    annuity: float = Field(description="Today's value of a fixed rate of 1.")


class BondFigures(Part):
    price: float = Field(description="Today's value with accrued interest (dirty), in currency units.")
    default_free_price: float = Field(description="The same if the issuer could not default.")
    accrued: float = Field(description="Interest since the last coupon date, as of settlement, in currency units.")
    clean_price: float = Field(description="The price carried to settlement at the riskless rate, less accrued.")
    yield_: float = Field(alias="yield", description="Yield to maturity per year, continuously compounded.")
    credit_spread: float = Field(description="That yield less the default-free bond's.")
    street_yield: float | Absent = optional(
        "The yield as of settlement, compounded at the coupon frequency on the bond's day count. In the "
        "last period it is simple."
    )
    market: MarketFigures | Absent = optional("With a `market_price`.")


class LoanFigures(Part):
    value: float = Field(description="Today's value to the lender, in currency units: the sum of the next three.")
    instalments_value: float = Field(description="Today's value of the instalments.")
    prepayment_value: float = Field(description="Today's value of what prepayment brings.")
    recovery_value: float = Field(description="Today's value of what is recovered on default.")
    payment: float = Field(description="The next instalment, or a year's worth if they are continuous.")


class Period(Part):
    start: float = Field(description="Years from today to the period's start; negative if it has begun.")
    end: float = Field(description="Years to its end, which the payers must outlive.")
    payment_time: float = Field(description="Years to its payment.")
    year_fraction: float = Field(description="The share of a year's coupon that it accrues.")
    amount: float = Field(description="What is promised, in currency units. A swap with no coupon shows one of 1.")
    discount_factor: float = Field(description="Today's value of 1 at the payment time, without default.")
    survival: float = Field(description="The probability that nothing has ended the payments by its end.")
    expected_loss: float | Absent = optional("For an index or tranche: its mean loss by then, past defaults included.")
    floating_amount: float | Absent = optional("For a rate swap: the floating payment, on today's forward curve.")
    interest: float | Absent = optional("For a loan: the part of the amount that is interest.")
    principal: float | Absent = optional("For a loan: the part that repays the balance.")
    balance: float | Absent = optional("For a loan: what is owed after it.")
    start_date: date | Absent = optional("For a dated contract: the day on which accrual starts.")
    end_date: date | Absent = optional("A CDS's last accrued day, or the date of a coupon or instalment.")
    payment_date: date | Absent = optional("The day of payment.")


class Cs01(Part):
    total: float = Field(description="All the firm's quotes +1 bp together.")
    buckets: list[float] = Field(description="Each quote +1 bp alone, in the order given.")


class Risk(Part):
    """Changes in value, in currency units. A swap with no coupon is struck at its swap rate."""

    cs01: dict[str, Cs01] = Field(description="By quoted firm. An upfront quote moves through its quoted spread.")
    intensity01: dict[str, float] = Field(description="By firm without quotes: its base intensity +1 bp.")
    ir01: float = Field(description="Every rate given in `rates` +1 bp.")
    ir01_buckets: list[float] | Absent = optional("On a curve given by points: each one's rate +1 bp, in their order.")
    recovery01: float = Field(description="Recovery +0.01, in the contract and in its references' quotes.")
    contagion01: list[float] = Field(description="Each link's jump +1 bp, in the order of `contagion`.")
    vega: float = Field(description="Volatility +1 bp; 0 for deterministic rates.")
    hurst01: float = Field(description="Hurst index +0.01; 0 unless rates are fractional.")
    spread_vega: float | Absent = optional("With `spreads`: every spread volatility +0.01.")
    correlation01: float | Absent = optional("With `spreads`: their correlation +0.01.")
    jump_to_default: dict[str, float] = Field(
        description="By firm that bears on the trade: it defaults now, and the others keep their base intensities."
    )


class _TradeAnswer(Answer):
    schedule: list[Period] | Absent = optional("With `schedule`: each period.")
    counterparty_adjustment: float | Absent = optional(
        "With `counterparty`: the value less the value without counterparty risk, in currency units."
    )
    risk: Risk | Absent = optional("With `risk`: the sensitivities.")


WITHOUT = "With `counterparty`: the same figures, in the same market, if no seller or buyer could default on the trade."


class SwapAnswer(_TradeAnswer, SwapFigures):
    without_counterparty_risk: SwapFigures | Absent = optional(WITHOUT)


class BondAnswer(_TradeAnswer, BondFigures):
    without_counterparty_risk: BondFigures | Absent = optional(WITHOUT)


class LoanAnswer(_TradeAnswer, LoanFigures):
    without_counterparty_risk: LoanFigures | Absent = optional(WITHOUT)


class RateSwapAnswer(_TradeAnswer, RateSwapFigures):
    without_counterparty_risk: RateSwapFigures | Absent = optional(WITHOUT)


class SurvivalAnswer(Answer):
    survival: dict[str, list[float]] = Field(description="By living firm: the probability of outliving each time.")
    joint: list[float] = Field(description="The probability asked for by each entry of `joint`.")
    default_correlations: dict[str, dict[str, list[float]]] = Field(
        description="By firm, then by each other firm: the correlation of having defaulted by each time."
    )


class RatesAnswer(Answer):
    discount_factors: list[float] = Field(description="Today's value of 1 paid at each time.")
    zero_rates: list[float] = Field(description="The same as rates per year, continuously compounded.")
    short_rate_mean: list[float] = Field(description="The mean of the short rate at each time, per year.")
    short_rate_variance: list[float] = Field(description="Its variance.")
    integral_mean: list[float] = Field(description="The mean of the short rate's integral from today to each time.")
    integral_variance: list[float] = Field(description="Its variance.")


class FittedStep(Part):
    until: float = Field(description="Years to the end of the step. The last goes on for ever.")
    value: float = Field(description="Intensity, per year.")


class FittedFirm(Part):
    base_intensity: list[FittedStep] | Absent = optional("One step for each quote, or the steps that were given.")
    rate_sensitivity: float | Absent = optional("As given.")
    contagion_sensitivity: float | Absent = optional("As given, unless it is 1.")
    count: int | Absent = optional("As given, unless it is 1.")
    recovery: float | Absent = optional("The firm's own, or else that of its quotes.")
    spread_volatility: float | Absent = optional("As given.")
    defaulted_at: float | Absent = optional("As given, in years from today.")


class Repriced(Part):
    maturity: float = Field(description="Years to the quote's maturity.")
    quoted_as: Literal["par_spread", "quoted_spread", "upfront", "price"] = Field(
        description="The unit of the next three."
    )
    market: float = Field(description="The quote.")
    model: float = Field(description="The same figure from the fitted model, with contagion and random rates on.")
    error: float = Field(description="Model less market.")


class CalibrateAnswer(Answer):
    firms: dict[str, FittedFirm] = Field(description="Every firm, ready to be sent as `firms` in any request.")
    repricing: dict[str, list[Repriced]] = Field(description="By quoted firm: each quote, in the order given.")


class Health(Part):
    status: Literal["ok"] = Field(description="The worker is serving.")
    version: str = Field(description="The version of the service.")
