"""Reads the trades of one kind, and settles the terms that depend on one another."""

from contextlib import suppress
from datetime import date
from itertools import pairwise
from typing import Any, cast

from pricing.conventions.business_days import business_days
from pricing.conventions.calendar import Calendar
from pricing.conventions.currencies import MARKET_CONVENTIONS, USUAL_CONVENTION
from pricing.conventions.dates import Dated
from pricing.conventions.rolls import as_date
from pricing.conventions.spellings import FARTHEST_YEARS
from pricing.conventions.tenors import Tenor, parse_tenor
from schemas.files.account import Account
from schemas.files.columns import UnsettledError, is_date, unsettled
from schemas.files.currencies import one_currency
from schemas.files.fields import HELD, LOOSE
from schemas.files.headers import Header, key_of
from schemas.files.matching import ForgivingMatch, Source
from schemas.files.numbers import spelt
from schemas.files.options import IGNORE
from schemas.files.sheet import Row
from schemas.files.trade_fields import (
    ABOUT_A_ROW,
    IN_PLACE_OF,
    RATES,
    REMAINING,
    SIZES,
    SWAP_SIDES,
    TRADE_DATE,
    fields_of,
)
from schemas.files.values import keys

Terms = dict[str, Any]  # by path
Sources = dict[str, Source]
PROTECTION, RISK = "protection", "risk"  # over sides that are long or short, these say of what
STEP_IN_DAYS = 4  # a standard CDS is effective a day after it is traded, or after the weekend
OPPOSITE = {"buy": "sell", "sell": "buy", "pay": "receive", "receive": "pay"}
OF_THE_FIXED_LEG = "side", "frequency", "day_count"
FROM_TODAY = frozenset(keys(REMAINING))
ORIGINS = frozenset([*TRADE_DATE.ranks, "issuedate", "startdate", "effectivedate"])


def long_or_short(account: Account, row: Row, header: Header) -> UnsettledError:
    mends = f"say which with {account.mend(header, PROTECTION)} or {account.mend(header, RISK)}"
    return unsettled(row, header, f"long and short can mean the protection or the risk, which are opposite; {mends}")


def _leg(header: Header) -> str | None:
    return (
        header.words[header.words.index("leg") + 1]
        if {"leg1", "leg2"} & {*map("".join, pairwise(header.words))}
        else None
    )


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
        sources = {path: source for path in self._paths if (source := self._source(row, path))}
        self._keep_fixed_or_floating(sources)
        terms = {path: self.match.read(row, source) for path, source in sources.items()}
        if "side" in terms:
            terms["side"] = self._side(row, sources["side"], terms["side"])
        self._settle_currency(row, terms, sources)
        if "maturity" in terms and sources["maturity"].header.key not in FROM_TODAY:
            self._settle_dates(row, terms, sources)
        needless = [other for path in terms for other in IN_PLACE_OF.get(path, ())]
        stated = [name for name in ("type", "status") if self.match.filled(row, name)]
        self.match.has_given(row, [*terms, *needless, *stated])
        return _nested(terms)

    def _fixed_leg(self, row: Row) -> str | None:
        return next((_leg(source.header) for source in self.match.filled(row, "fixed_rate")), None)

    def _source(self, row: Row, path: str) -> Source | None:
        """Of a swap's numbered legs, only the one with the fixed rate gives the fixed leg's terms."""
        if self._kind != "rate_swap" or path not in OF_THE_FIXED_LEG:
            return self.match.surest(row, path)
        filled, leg = self.match.filled(row, path), self._fixed_leg(row)
        own = [one for one in filled if _leg(one.header) in (None, leg) or "fixed" in one.header.words]
        if not own and path == "side" and leg:  # the other leg's, turned
            own = filled
        for source in () if own else filled:
            self._account.may_matter(source.header, "its leg may be the fixed one", path)
        return self.match.surest(row, path, own)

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
            is_other_leg = _leg(header) not in (None, self._fixed_leg(row)) and "fixed" not in header.words
            side = SWAP_SIDES.get(word, side)
            return OPPOSITE.get(side, side) if is_other_leg else side
        is_turned = header.key == RISK and self._kind != "bond"
        if side not in ("long", "short"):
            return OPPOSITE[word] if is_turned and word in ("buy", "sell") else side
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
        """A tenor runs from the trade date, as it did on that day; but a swap's from its start, a bond's from issue."""
        maturity, header = terms["maturity"], sources["maturity"].header
        is_term = isinstance(maturity, float) and maturity.is_integer() and header.key in ("tenor", "term", "loanterm")
        tenor = parse_tenor(f"{maturity:.0f}Y" if is_term else str(maturity))
        if self._kind == "rate_swap":
            self._settle_swap(row, terms, tenor)
        elif is_date(terms.get("start_date")):
            self._drop_step_in(row, terms, sources["start_date"])
        if is_date(maturity) or (self._kind == "rate_swap" and "start_date" in terms):
            return
        if tenor and (traded := self._trade_date(row)):
            issued = date.fromisoformat(terms["issue_date"]) if is_date(terms.get("issue_date")) else traded
            with suppress(ValueError, OverflowError):  # the book says what is wrong with such a tenor
                found = Calendar(issued).maturity(tenor, rolls=self._kind in ("cds", "basket", "index"))
                terms["maturity"] = cast(Dated, found).maturity.isoformat()
            if "principal" in sources and sources["principal"].rank >= LOOSE:
                message = f"The column {sources['principal'].header.text!r} was read as today's balance."
                self._account.warn("column_may_matter", f"{message} For a loan under way, give what is left.")
        elif self._account.has_filled(row, ORIGINS):
            message = f"The column {header.text!r} is counted from today."
            self._account.warn("term_from_today", f"{message} For a trade under way, give its maturity date.")

    def _drop_step_in(self, row: Row, terms: Terms, source: Source) -> None:
        traded = self._trade_date(row)
        if traded and 0 <= (date.fromisoformat(terms["start_date"]) - traded).days <= STEP_IN_DAYS:
            del terms["start_date"]
        elif not traded and not source.is_strict:
            message = f"The column {source.header.text!r} was read as start_date, before which no premium accrues."
            mend = f"If it is a standard contract's step-in date, give {self._account.mend(source.header, IGNORE)}."
            self._account.warn("column_guessed", f"{message} {mend}")

    def _settle_swap(self, row: Row, terms: Terms, tenor: Tenor | None) -> None:
        """It starts at the trade date's spot, or a tenor after that."""
        forward = parse_tenor(str(terms.get("start_date", "0D")))
        if forward and not tenor and "start_date" not in terms:
            for source in self.match.filled(row, "trade_date")[:1]:
                self._account.may_matter(source.header, "a swap with no start_date starts from today", "start_date")
        elif forward and abs(forward.months) < 12 * FARTHEST_YEARS and (traded := self._trade_date(row)):
            if (currency := terms.get("currency")) not in MARKET_CONVENTIONS:
                mend = "Give their start_date, or " + self._account.options.example("set", "currency:USD")
                self._account.warn("conventions_assumed", f"Spot is two weekdays after each trade date. {mend}.")
            days, lag = business_days(currency), MARKET_CONVENTIONS.get(currency or "", USUAL_CONVENTION).spot_lag
            spot = as_date(days.following(days.after(traded.toordinal(), lag)))
            terms["start_date"] = as_date(days.adjusted(Calendar(spot).date(forward, ()).toordinal())).isoformat()
            terms |= {"maturity": str(tenor)} if tenor else {}
