"""The table of a trade's fields: the words that desks, vendors and funds use for each, and for its values."""

import re
from functools import cache

from pydantic_core import PydanticUndefined

from pricing.conventions.day_counts import read_day_count
from schemas.files.currencies import CODES, currency_named
from schemas.files.fields import OWN, WORD, Field, field, later
from schemas.files.headers import key_of
from schemas.files.values import MONEY, NAME, RATE, SHARE, Days, Listed, Number, Pairs, Times, Words, keys, one_of
from schemas.trades import KINDS, field_paths

PAYS, RECEIVES = "pay, payer, pay fixed", "receive, receiver, rec, receive fixed"
SIDE = one_of(
    {
        "buy": f"b, buyer, bought, buy protection, protection buyer, long protection, short risk, {PAYS}",
        "sell": f"s, seller, sold, sell protection, protection seller, short protection, long risk, {RECEIVES}",
        "long": "l",
        "short": "",
    }
)
SWAP_SIDES = dict.fromkeys(keys(PAYS), "pay") | dict.fromkeys(keys(RECEIVES), "receive")
PRODUCTS = one_of(
    {
        "cds": "credit default swap, single name, single name cds, cds index, credit, cr",
        "bond": "corporate bond, fixed coupon bond, note, fixed income",
        "loan": "term loan, mortgage",
        "loan_cds": "lcds",
        "basket": "nth to default, first to default, ftd",
        "index": "tranche, index tranche, cdx tranche, itraxx tranche",
        "rate_swap": "interest rate swap, irs, ois, ois swap, swap, ir, rates, interest rate",
        **dict.fromkeys(("cash", "money_market", "equity", "commodity", "fx"), ""),
    }
)
ASSET_CLASSES = frozenset(keys("credit, cr, fixed income, swap, ir, rates, interest rate"))  # each has several kinds
NOT_PRICED = re.compile(
    r".*(option|swaption|totalreturn|crosscurrency|xccy|basisswap|inflationswap|creditlinked|recoverylock|digital).*|fx.+|.*futures?"
    r"|cap|floor|capfloor|collar|fra|trs|repo|basis|cln"
)
TYPE = Words(
    lambda text: key_of(text) if NOT_PRICED.fullmatch(key_of(text)) else PRODUCTS.meaning(text),
    ASSET_CLASSES.__contains__,
)
STATUS = one_of(
    {
        "live": "active, open, new, newt, pending, booked, verified, confirmed, cleared, settled, current, amended,"
        "modi, corr",
        "ended": "terminated, fully terminated, term, cancelled, canceled, cancel, canc, eror, void, voided, deleted,"
        "rejected, dead, inactive, closed, closed out, matured, expired, unwound, torn up, compressed, novated out,"
        "redeemed, repaid, paid off, fully paid, charged off",
    }
)
FREQUENCY = one_of(
    {
        "annual": "annually, yearly, a, 1, 1y, 12m, p1y, p12m",
        "semiannual": "semiannually, semi, s, sa, 2, 6m, p6m",
        "quarterly": "q, 4, 3m, p3m",
        "monthly": "m, 12, 1m, p1m",
        "continuous": "",
    }
)
ROLL = one_of({"month_end": "end of month, eom", "imm": "", None: "standard"} | dict.fromkeys(range(1, 32), ""))
YES_OR_NO = one_of({True: "yes, y, 1", False: "no, n, 0"})
DAYS = Number("plain", (0, 30), is_whole=True)
REMAINING = (
    "remaining term, rem_months, remaining months, remaining maturity, residual maturity, time to maturity,"
    "years to maturity, months to maturity"
)
DATE, USUAL = Times(), "the usual"


def _of(*words: str) -> Words:
    return one_of(dict.fromkeys(words, ""))


def _frequency(name: str, words: str = "") -> Field:
    return field(name, FREQUENCY, words)._replace(is_tolerant=True)


# A default is given here only where the schema has none, or None.
TABLE = (
    field("id", NAME, "", "trade id, deal id, loan id, position id, dissemination identifier, trade ref"),
    field(
        "reference",
        NAME,
        "reference entity, reference entity name, ref entity, legal entity id, cds index id, obligor",
        "reference name, underlying asset name, underlying, entity, index name, name, security name, holdings, ticker",
    ),
    field("issuer", NAME, "issuer name"),
    field("borrower", NAME, "borrower name"),
    field("references", Listed(NAME)),
    field("seller", NAME, default="one that cannot default"),
    field("buyer", NAME, default="one that cannot default"),
    later(field("counterparty", NAME, "counterparty name, cpty, dealer")),
    field(
        "side",
        SIDE,
        "buy/sell, sell/buy, b/s, direction, protection, protection side, buy/sell protection, buy sell indicator,"
        "bought/sold, long/short, l/s, pay/receive, pay/rec, trade side",
        "risk",
    ),
    field(
        "notional",
        MONEY,
        "notional amount, notional amt, nominal, nominal amount, notional amount-leg 1, notional value, trade notional",
        "size, current notional",
    ),
    field(
        "face",
        MONEY,
        "par value, par, par amount, face value, face amount, nominal value, par/shares, shares/par",
        "current face",
    ),
    field(
        "principal",
        MONEY,
        "principal amount, principal balance, current balance, outstanding balance, outstanding principal, balance,"
        "upb, current upb, current actual upb, out_prncp",
        "loan amount, loan_amnt",
    ),
    later(
        field(
            "currency",
            Words(currency_named, lambda key: len(key) <= 3 and key.upper() not in CODES),
            "ccy, curr, notional currency, notional currency-leg 1, notional ccy, trade currency",
            "market currency, local currency, settlement currency",
            "the market's",
        )
    ),
    field(
        "coupon",
        RATE,
        "coupon rate, cpn, running coupon, fixed coupon, premium rate, deal spread, contract spread, running spread",
        default="none, so it has no value",
    ),
    field("rate", RATE, "interest rate, int_rate, note rate, curr_rate, current interest rate"),
    field("fixed_rate", RATE, "fixed rate-leg 1, swap rate"),
    field(
        "maturity",
        Times(is_future=True),
        "maturity date, end date, expiration date, expiry, expiry date, termination date, scheduled termination date,"
        "final maturity",
        f"{REMAINING}, tenor, term, loan term",
    ),
    field("start_date", DATE, "effective date", "effective, start, accrual start, accrual start date", USUAL),
    field("recovery", SHARE, "recovery rate, rr, assumed recovery", default="the firm's own"),
    later(field("factor", Number("share", (0, 1)), "index factor, current factor, pool factor")),
    field("attachment", SHARE, "attachment point, attach"),
    field("detachment", SHARE, "detachment point, detach"),
    later(field("weights", Pairs(are_dated=False), default="equal")),
    field("nth", Number("plain")),
    _frequency("premium_frequency"),
    _frequency("coupon_frequency", "coupon freq, cpn freq"),
    _frequency("payment_frequency", "pay frequency"),
    field("frequency", FREQUENCY),
    field(
        "day_count",
        Words(read_day_count),
        "day count convention, day count fraction, day count basis",
        "basis, dcc",
        USUAL,
    ),
    field("accrual_on_default", YES_OR_NO),
    field("settlement_lag", Number("plain", (0, 10), (0, 1))),
    field("premium_ends_on", Listed(_of("reference", "seller", "buyer")), default="any party's default"),
    field("protection_paid", _of("at_default", "at_maturity")),
    field("seller_survives_to", _of("payment", "maturity")),
    field("premium_on", _of("balance", "principal")),
    field("recovery_of", _of("treasury", "par")),
    field("issue_date", DATE, "", "dated date", "before the current coupon"),
    field("first_coupon_date", DATE, default=USUAL),
    later(field("last_coupon_date", DATE, default=USUAL)),
    field("settlement_days", DAYS),
    later(field("ex_dividend_days", DAYS)),
    later(field("end_of_month", YES_OR_NO, default=USUAL)),
    later(field("redemptions", Pairs(are_dated=True), default="all at maturity")),
    later(field("market_price", Number("plain", (1e-9, 1000)), "clean price")),
    field("balloon", MONEY),
    later(
        field(
            "amortisation",
            _of("level", "equal_principal"),
            "amortization, amortization type, amort type, repayment type",
        )
    ),
    field("prepayment_intensity", SHARE),
    field("prepayment_rate_sensitivity", Number("plain", (-50, 50), (-50, 0))),
    later(
        field("margin", RATE, "floating.margin, quoted margin, floating spread, float spread", "float margin, spread")
    ),
    field("floating.margin", RATE, "margin, quoted margin, floating spread, float spread", default="none"),
    later(field("payment_lag", DAYS, "pay lag, payment delay, pay delay", default=USUAL)),
    later(field("roll", ROLL, "", "roll day, roll convention", "the day that fits both dates")),
    field("fixing", RATE, "floating.fixing, current fixing", default="by the market's fixings"),
    field("floating.fixing", RATE, "fixing, current fixing", default="by the market's fixings"),
    field("compounded_so_far", RATE, "floating.compounded_so_far"),
    field("floating.compounded_so_far", RATE, "compounded_so_far"),
)
BY_NAME = {one.name: one for one in TABLE}
TRADE_DATE = later(
    field(
        "trade_date",
        Days(),
        loosely="deal date, execution date, execution timestamp, origination date, orig_date, issue_d, loan date",
    )
)
# These say whether a row is a trade that we price, of which kind, and from when its tenor runs.
ABOUT_A_ROW = (
    field(
        "type",
        TYPE,
        loosely="trade type, strata trade type, product type, product, instrument type, security type, asset class,"
        "sub type, product sub type, sub product",
    ),
    field("status", STATUS, "", "state, action type, lifecycle status", "live")._replace(is_strict=False),
    later(field("option_type", NAME, "put/call, call/put, option style, option expiry, strike price", "strike")),
    TRADE_DATE,
)
# Fields that stand for one another. A row takes the first that its kind has.
SIZES, FIRMS = ("notional", "face", "principal"), ("reference", "issuer", "borrower", "references")
RATES = "coupon", "rate", "fixed_rate"
FAMILIES = SIZES, FIRMS, RATES, ("premium_frequency", "coupon_frequency", "payment_frequency", "frequency")
# A row that has one of these needs none of those.
_FLOATING = "floating.margin", "floating.fixing", "floating.compounded_so_far"
IN_PLACE_OF = {
    "coupon": _FLOATING,
    "rate": _FLOATING,
    "loan.rate": tuple([f"loan.{path}" for path in _FLOATING]),
    "floating.margin": ("coupon",),
    **{f"{part}compounded_so_far": (f"{part}fixing",) for part in ("", "floating.", "loan.floating.")},
}
# A file may name any of these.
ALL_FIELDS = (
    *TABLE,
    *ABOUT_A_ROW,
    *[field(path, NAME) for path in field_paths("loan_cds") if path.startswith("loan.")],
)


def _kin(name: str) -> tuple[str, ...]:
    return next((family for family in FAMILIES if name in family), (name,))


def _as_in(kind: str, path: str) -> Field:
    """With the schema's default. An insured loan's field has the plain words too, unless they mean the swap's own."""
    paths = field_paths(kind)
    one = BY_NAME[name := path.removeprefix("loan.")]
    if name != path:
        words = {} if name in paths or name in RATES else {key: max(rank, WORD) for key, rank in one.ranks.items()}
        one = one._replace(name=path, ranks={**words, key_of(path): OWN})
    return one if paths[path] in (None, PydanticUndefined) else one._replace(default=paths[path])


def _foreign(name: str) -> Field:
    """Only a swap's own terms and a floater's have always been passed over on other rows."""
    kind = next(kind for kind in KINDS if name in field_paths(kind))
    one = _as_in(kind, name)
    return one._replace(is_foreign=True, is_strict=one.is_strict and kind != "rate_swap" and "." not in name)


@cache
def fields_of(kind: str) -> tuple[Field, ...]:
    """With the fields of other kinds too, as a column may name one. A kind that is not known has them all."""
    about = [one._replace(default=kind) if one.name == "type" else one for one in ABOUT_A_ROW]
    if kind not in KINDS:
        return *about, *TABLE
    own = {path: _as_in(kind, path) for path in field_paths(kind) if path.removeprefix("loan.") in BY_NAME}
    foreign = []
    for name in [name for name in BY_NAME if name not in own]:
        if path := next((path for path in own if path.removeprefix("loan.") in _kin(name)), None):
            own[path] = own[path].borrowing(BY_NAME[name])
        else:
            foreign.append(_foreign(name))
    return *about, *own.values(), *foreign
