"""The words that desks, vendors and funds use for our fields and their values."""

from collections.abc import Mapping
from typing import get_args

from pricing.answers.answer import Figure
from schemas.contracts import Loan
from schemas.files.columns import Quantity
from schemas.files.headers import key_of
from schemas.trades import AnyTrade

# Desks' files have such headers for their own ends, so they are read only on the kinds of trade that have the field.
EVERYDAY = (
    "counterparty", "fixed_rate", "frequency", "fixing", "compounded_so_far", "market_price", "amortisation",
    "redemptions", "end_of_month", "ex_dividend_days", "last_coupon_date", "weights", "margin", "payment_lag", "roll",
)  # fmt: skip
_NESTED = {"loan", "contagion", "floating", "loan.floating"}
_OWN = {name for kind in get_args(AnyTrade) for name in kind.model_fields} | {
    f"loan.{name}" for name in Loan.model_fields
}
FIELDS = {key_of(name): name for name in sorted(_OWN - _NESTED - set(EVERYDAY))}
# Beside a side that is long or short, these say of what.
PROTECTION_SIDE, RISK_SIDE = "protection", "risk"


def _keys(words: str) -> tuple[str, ...]:
    return tuple([key_of(word) for word in words.split(",")])


# Each means its field wherever it stands. Two that disagree are an error.
SYNONYMS = {
    **{field: _keys(field) for field in EVERYDAY if field != "roll"},
    "counterparty": _keys("counterparty, counterparty name, cpty, dealer"),
    "fixed_rate": _keys("fixed rate, fixed rate-leg 1, swap rate"),
    "margin": _keys("floating.margin, loan.floating.margin, margin, quoted margin, floating spread, float spread"),
    "payment_lag": _keys("payment lag, pay lag, payment delay, pay delay"),
    "fixing": _keys("fixing, floating.fixing, loan.floating.fixing, current fixing"),
    "compounded_so_far": _keys("compounded_so_far, floating.compounded_so_far, loan.floating.compounded_so_far"),
    "market_price": _keys("market price, clean price"),
    "amortisation": _keys("amortisation, amortization"),
    "side": _keys(
        "buy/sell, sell/buy, b/s, direction, protection, protection side, buy/sell protection, buy sell indicator,"
        "bought/sold, long/short, l/s, pay/receive, pay/rec, trade side"
    ),
    "notional": _keys(
        "notional amount, notional amt, nominal, nominal amount, notional amount-leg 1, notional value, trade notional"
    ),
    "face": _keys("par value, par, par amount, face value, face amount, nominal value, par/shares, shares/par"),
    "principal": _keys(
        "principal amount, principal balance, current balance, outstanding balance, outstanding principal, balance,"
        "upb, current upb, current actual upb, out_prncp"
    ),
    "coupon": _keys(
        "coupon rate, cpn, running coupon, fixed coupon, premium rate, deal spread,contract spread, running spread"
    ),
    "rate": _keys("interest rate, int_rate, note rate, curr_rate, current interest rate"),
    "maturity": _keys(
        "maturity date, end date, expiration date, expiry, expiry date, termination date, scheduled termination date,"
        "final maturity"
    ),
    "recovery": _keys("recovery rate, rr, assumed recovery"),
    "reference": _keys("reference entity, reference entity name, ref entity, legal entity id, cds index id, obligor"),
    "issuer": _keys("issuer name"),
    "borrower": _keys("borrower name"),
    "currency": _keys("ccy, curr, notional currency, notional currency-leg 1, notional ccy, trade currency"),
    "factor": _keys("index factor, current factor"),
    "attachment": _keys("attachment point, attach"),
    "detachment": _keys("detachment point, detach"),
    "coupon_frequency": _keys("coupon freq, cpn freq"),
    "day_count": _keys("day count convention, day count fraction, day count basis"),
}
# Each may mean something else, so the first of them is read only where a row has nothing better.
FALLBACKS = {
    "id": _keys("trade id, deal id, loan id, position id, dissemination identifier, trade ref"),
    "type": _keys("trade type, strata trade type, product type, product, instrument type, security type, asset class"),
    "reference": _keys("underlying asset name, underlying, entity, index name, name, security name, holdings, ticker"),
    "notional": _keys("size"),
    "principal": _keys("loan amount, loan_amnt"),
    "maturity": _keys("remaining term, rem_months, remaining months, tenor, term, loan term"),
    "currency": _keys("market currency, local currency"),
    "side": (RISK_SIDE,),
    "roll": _keys("roll, roll day, roll convention"),
}
KNOWN_KEYS = frozenset(key for table in (SYNONYMS, FALLBACKS) for keys in table.values() for key in keys)
# Fields that stand for one another across kinds of trade. A row takes the one that its kind has.
SIZES, FIRMS = ("notional", "face", "principal"), ("reference", "issuer", "borrower")
RATES = "coupon", "rate", "fixed_rate"
FREQUENCIES = "coupon_frequency", "premium_frequency", "payment_frequency"  # for each of which `frequency` may stand
MONTHS_BY_NAME = _keys("rem_months, remaining months")
ORIGINATION = _keys("issue_d, orig_date, origination date, issue date, loan date")

QUANTITIES: dict[str, Quantity] = {
    **dict.fromkeys((*RATES, "margin", "fixing", "compounded_so_far"), "rate"),
    **dict.fromkeys(("recovery", "attachment", "detachment", "prepayment_intensity", "factor"), "share"),
    **dict.fromkeys((*SIZES, "balloon"), "money"),
    **dict.fromkeys(("nth", "settlement_days", "settlement_lag", "prepayment_rate_sensitivity"), "plain"),
    **dict.fromkeys(("ex_dividend_days", "market_price", "payment_lag"), "plain"),
}
NAMES = "id", "seller", "buyer", "counterparty", *FIRMS


def _meaning(words: str, value: Figure) -> dict[str, Figure]:
    return dict.fromkeys(_keys(words), value)


_PAYS, _RECEIVES = "pay, payer, pay fixed", "receive, receiver, rec, receive fixed"
SWAP_SIDES = _meaning(_PAYS, "pay") | _meaning(_RECEIVES, "receive")
_YES_OR_NO = _meaning("true, yes, y, 1", True) | _meaning("false, no, n, 0", False)
VALUES: dict[str, Mapping[str, Figure]] = {
    "side": _meaning("buy, b, buyer, bought, buy protection, protection buyer, long protection, short risk", "buy")
    | _meaning("sell, s, seller, sold, sell protection, protection seller, short protection, long risk", "sell")
    | _meaning(_PAYS, "buy")
    | _meaning(_RECEIVES, "sell"),
    "type": _meaning("cds, credit default swap, single name, single name cds, cds index, credit, cr", "cds")
    | _meaning("bond, fixed income, corporate bond, fixed coupon bond, note", "bond")
    | _meaning("loan, term loan, mortgage", "loan")
    | _meaning("loan cds, lcds", "loan_cds")
    | _meaning("basket, nth to default", "basket")
    | _meaning("index, tranche", "index")
    | _meaning("rate swap, interest rate swap, irs, ois, ois swap", "rate_swap"),
    "frequency": _meaning("annual, annually, yearly, a, 1, 1y, 12m", "annual")
    | _meaning("semiannual, semiannually, s, sa, 2, 6m", "semiannual")
    | _meaning("quarterly, q, 4, 3m", "quarterly")
    | _meaning("monthly, m, 12, 1m", "monthly"),
    "roll": _meaning("month end, end of month, eom", "month_end")
    | _meaning("imm", "imm")
    | {str(day): day for day in range(1, 32)}
    | _meaning("standard, none", None),
    "accrual_on_default": _YES_OR_NO,
    "end_of_month": _YES_OR_NO,
}
LONG_OR_SHORT = {"long": True, "l": True, "short": False}
