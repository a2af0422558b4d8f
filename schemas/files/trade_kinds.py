"""Tells whether a row of a file is a live trade, and of which kind."""

from pricing.inputs.readers import shown
from schemas.files.account import Account
from schemas.files.fields import HELD, LOOSE, OWN
from schemas.files.headers import key_of
from schemas.files.matching import ForgivingMatch, Source
from schemas.files.options import IGNORE
from schemas.files.sheet import Row
from schemas.files.table import is_gap
from schemas.files.trade_fields import ABOUT_A_ROW, ASSET_CLASSES, BY_NAME, FIRMS, NOT_PRICED, SIZES, TYPE
from schemas.files.values import Fit

SIGNS = {"reference": "cds", "borrower": "loan", "principal": "loan", "issuer": "bond", "face": "bond"}
FIELDS = (*ABOUT_A_ROW, *[BY_NAME[name] for name in (*FIRMS, *SIZES, "fixed_rate", "side")])
ON_A_REFERENCE = "cds", "basket", "index", "loan_cds"
NO_OPTION = "", "n", "no", "none", "false"


def _word(row: Row, source: Source) -> str:
    return key_of(str(source.cell(row))[:100])


class Kinds:
    def __init__(self, account: Account) -> None:
        self._account = account
        self._match = ForgivingMatch(account, FIELDS, account.table.rows, "trade")
        self._telling_products = [
            source.header
            for source in self._match.sources.get("type", ())
            if source.is_strict or "cds" in [TYPE.parsed(str(cell)) for cell in account.table.cells(source.header)]
        ]

    def has_ended(self, row: Row) -> bool:
        sources = [source for source in self._match.filled(row, "status") if self._match.read(row, source) != "live"]
        if any(self._match.read(row, source) == "ended" for source in sources):
            return True
        for source in sources:
            message = f"Rows whose {source.header.text!r} is {shown(str(source.cell(row)))} were read as live."
            self._account.warn("column_may_matter", f"{message} Take out any that have ended.")
        return False

    def kind(self, row: Row) -> str:
        """Or else a word that the book will refuse."""
        sources, by_fields = self._match.filled(row, "type"), self._by_fields(row)
        is_sure = bool(sources) and sources[0].is_strict and _word(row, sources[0]) not in ASSET_CLASSES
        for source in sources:
            if NOT_PRICED.fullmatch(_word(row, source)):
                return str(self._match.read(row, source))
        kind = self._as_stated(row, sources[0], by_fields) if sources else by_fields or "cds"
        # A bond or loan that holds an option is priced without it, and warned of.
        return "option" if kind not in ("bond", "loan") and self._is_option(row, is_sure) else kind

    def _fills(self, row: Row, name: str) -> bool:
        return any(source.rank < LOOSE for source in self._match.filled(row, name))

    def _by_fields(self, row: Row) -> str | None:
        """By what only one kind of row has."""
        if kind := next((kind for name, kind in SIGNS.items() if self._fills(row, name)), None):
            sides = [source.header.key + _word(row, source) for source in self._match.filled(row, "side")]
            return "cds" if kind == "bond" and "protection" in "".join(sides) else kind
        # A name or a ticker is a firm's only in a file that has no better column for one.
        has_better = any(source.rank == OWN for source in self._match.sources.get("reference", ()))
        is_named = any(self._match.filled(row, name) for name in (FIRMS[1:] if has_better else FIRMS))
        return "rate_swap" if self._fills(row, "fixed_rate") and not is_named else None

    def _as_stated(self, row: Row, source: Source, by_fields: str | None) -> str:
        """The row's own fields outrank an asset class. A reference outranks any column that knows no CDS."""
        stated, header = source.reader(row), source.header
        is_class = header.key == "assetclass" and TYPE.fit(source.cell(row), header, None) == Fit.NO
        if by_fields not in (None, stated) and (is_class or _word(row, source) in ASSET_CLASSES):
            return str(by_fields)
        if by_fields == "cds" and stated not in ON_A_REFERENCE and header not in self._telling_products:
            self._account.may_matter(header, f"it says {shown(stated)} where a reference makes a cds", "type")
            return "cds"
        return str(self._match.read(row, source))

    def _is_option(self, row: Row, has_type: bool) -> bool:
        """On a swap that is said to be one, a strike is just its rate."""
        for source in self._match.filled(row, "option_type"):
            is_empty = is_gap(source.cell(row)) or _word(row, source).strip("0%") in NO_OPTION
            if not is_empty and (source.rank < HELD or not has_type):
                self._account.note(source.header, "type")
                mend = f"If they are not, give {self._account.mend(source.header, IGNORE)}."
                self._account.warn("not_modelled", f"Rows that fill {source.header.text!r} are options. {mend}")
                return True
        return False
