"""Reads the trades of one kind, and settles the terms that depend on one another."""

from contextlib import suppress
from datetime import date
from typing import Any, cast

from pricing.conventions.business_days import business_days
from pricing.conventions.calendar import Calendar
from pricing.conventions.currencies import MARKET_CONVENTIONS, USUAL_CONVENTION
from pricing.conventions.dates import Dated
from pricing.conventions.rolls import as_date
from pricing.conventions.tenors import Tenor, parse_tenor
from schemas.files.account import Account
from schemas.files.columns import UnsettledError, is_date, unsettled
from schemas.files.currencies import one_currency
from schemas.files.fields import HELD
from schemas.files.headers import Header, key_of
from schemas.files.matching import ForgivingMatch, Source
from schemas.files.numbers import spelt
from schemas.files.options import IGNORE
from schemas.files.sheet import Row
from schemas.files.trade_fields import ABOUT_A_ROW, IN_PLACE_OF, RATES, SIZES, SWAP_SIDES, TRADE_DATE, fields_of

Terms = dict[str, Any]  # by path
Sources = dict[str, Source]
PROTECTION, RISK = "protection", "risk"  # over sides that are long or short, these say of what
STEP_IN_DAYS = 4  # a standard CDS is effective a day after it is traded, or after the weekend
ORIGINS = frozenset([*TRADE_DATE.ranks, "issuedate", "startdate", "effectivedate"])


def long_or_short(account: Account, row: Row, header: Header) -> UnsettledError:
    mends = f"say which with {account.mend(header, PROTECTION)} or {account.mend(header, RISK)}"
    return unsettled(row, header, f"long and short can mean the protection or the risk, which are opposite; {mends}")


def _nested(terms: Terms) -> Terms:
    trade: Terms = {}
    for path, value in terms.items():
        *parents, name = path.split(".")
        holder = trade
        for parent in parents:
            holder = holder.setdefault(parent, {})
        holder[name] = value
    return trade


class TradeReader:
    def __init__(self, account: Account, kind: str, rows: list[Row]) -> None:
        self._account = account
        self._kind = kind
        self.match = ForgivingMatch(account, fields_of(kind), rows, kind)
        self.match.refuse_slips()
        self._paths = [path for path in self.match.sources if path not in [one.name for one in ABOUT_A_ROW]]

    def terms(self, row: Row) -> Terms:
        sources = {path: source for path in self._paths if (source := self.match.surest(row, path))}
        self._keep_fixed_or_floating(sources)
        terms = {path: self.match.read(row, source) for path, source in sources.items()}
        if "side" in terms:
            terms["side"] = self._side(row, sources["side"], terms["side"])
        self._settle_currency(row, terms, sources)
        if "maturity" in terms and not sources["maturity"].header.key.startswith("rem"):  # what remains is from today
            self._settle_dates(row, terms, sources)
        needless = [other for path in terms for other in IN_PLACE_OF.get(path, ())]
        stated = [name for name in ("type", "status") if self.match.filled(row, name)]
        self.match.has_given(row, [*terms, *needless, *stated])
        return _nested(terms)

    def _keep_fixed_or_floating(self, sources: Sources) -> None:
        """A fund lists a floater's margin beside its current coupon. Only `floating` in the header outranks that."""
        for rate in [path for path in (*RATES, "loan.rate") if path in sources]:
            for floating in [path for path in IN_PLACE_OF.get(rate, ()) if path in sources and rate in sources]:
                if sources[rate].rank >= HELD:
                    del sources[rate]
                elif "floating" not in sources[floating].header.key:
                    del sources[floating]

    def _side(self, row: Row, source: Source, side: str) -> str:
        header, word = source.header, key_of(str(source.cell(row)))
        if self._kind == "rate_swap":
            return SWAP_SIDES.get(word, side)
        is_turned = header.key == RISK and self._kind != "bond"
        if side not in ("long", "short"):
            return {"buy": "sell", "sell": "buy"}[word] if is_turned and word in ("buy", "sell") else side
        if self._kind != "bond" and PROTECTION not in header.key and header.key != RISK:
            raise long_or_short(self._account, row, header)
        return "buy" if (side == "long") != is_turned else "sell"

    def _settle_currency(self, row: Row, terms: Terms, sources: Sources) -> None:
        """What stands with the amount must agree with the column, and counts for more than the caller's setting."""
        stated: list[str] = []
        for source in [source for path, source in sources.items() if path.removeprefix("loan.") in SIZES]:
            number = spelt(source.cell(row))
            stated += filter(None, (source.header.currency, number and number.currency))
        if "currency" in terms:
            is_outranked = stated and sources["currency"].rank > HELD and not one_currency([*stated, terms["currency"]])
            stated += [] if is_outranked else [terms["currency"]]
        if stated:
            both = " and ".join(stated).upper()
            terms["currency"] = one_currency(stated) or f"[{both}]"
            if not one_currency(stated):
                self._account.warn("unreadable_cell", f"row {row.number}: it gives two currencies, {both}; keep one")

    def _trade_date(self, row: Row) -> date | None:
        return found if isinstance(found := self.match.value(row, "trade_date"), date) else None

    def _settle_dates(self, row: Row, terms: Terms, sources: Sources) -> None:
        """A tenor runs from the trade date, as it did on that day. A swap's runs from its start, if that is given."""
        start, is_swap = terms.get("start_date"), self._kind == "rate_swap"
        if is_swap and start:
            return
        traded = self._trade_date(row) if is_date(start) else None
        if traded and 0 <= (date.fromisoformat(terms["start_date"]) - traded).days <= STEP_IN_DAYS:
            del terms["start_date"]
        elif start and not traded and not sources["start_date"].is_strict:
            dated = sources["start_date"].header
            message = f"The column {dated.text!r} was read as start_date, before which a CDS accrues no premium."
            mend = f"If it is a standard contract's step-in date, give {self._account.mend(dated, IGNORE)}."
            self._account.warn("column_guessed", f"{message} {mend}")
        if is_date(terms["maturity"]):
            for source in self.match.filled(row, "trade_date")[:1] if is_swap else ():
                self._account.may_matter(source.header, "a swap with no start_date starts from today", "start_date")
        elif (tenor := parse_tenor(str(terms["maturity"]))) and (traded := self._trade_date(row)):
            terms |= self._spot(traded, terms.get("currency")) if is_swap else self._maturity(traded, tenor)
        elif self._account.has_filled(row, ORIGINS):
            message = f"The column {sources['maturity'].header.text!r} is counted from today."
            self._account.warn("term_from_today", f"{message} For a trade under way, give its maturity date.")

    def _spot(self, traded: date, currency: str | None) -> Terms:
        if currency not in MARKET_CONVENTIONS:
            mend = "Give their start_date, or " + self._account.options.example("set", "currency:USD")
            self._account.warn("conventions_assumed", f"Swaps start two weekdays after their trade date. {mend}.")
        calendar, lag = business_days(currency), MARKET_CONVENTIONS.get(currency or "", USUAL_CONVENTION).spot_lag
        return {"start_date": as_date(calendar.following(calendar.after(traded.toordinal(), lag))).isoformat()}

    def _maturity(self, traded: date, tenor: Tenor) -> Terms:
        with suppress(ValueError, OverflowError):  # the book says what is wrong with such a tenor
            found = Calendar(traded).maturity(tenor, rolls=self._kind in ("cds", "basket", "index"))
            return {"maturity": cast(Dated, found).maturity.isoformat()}
        return {}
