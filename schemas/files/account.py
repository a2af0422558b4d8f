"""What became of each column of a table, what was assumed, and what a reader warns of."""

import re
from collections import Counter, defaultdict
from collections.abc import Container, Sequence
from itertools import groupby
from operator import itemgetter
from statistics import median
from typing import Any, NamedTuple

from pricing.answers.answer import Figures, as_dicts
from pricing.common.errors import Notice
from pricing.common.monitor import checked_often
from schemas.files.columns import Columns
from schemas.files.headers import TIME_UNITS, Header, read_header
from schemas.files.options import IGNORE, Options
from schemas.files.sheet import Row
from schemas.files.table import MOST_LISTED, PASSED_OVER, Table, listed

LARGEST_LIKELY_MEDIAN = 0.15  # of rates with no unit; more is likely a percentage
SCALES = re.compile(r"\b(millions?|thousands?|billions?|000s|mm|mn|mio)\b")


class Fragment(NamedTuple):
    """Part of a request, and the account of how it was read."""

    fields: Figures
    warnings: list[Notice]
    columns: list[Figures]
    assumed: list[Figures]

    def as_answer(self) -> Figures:
        return {**self.fields, "columns": self.columns, "assumed": self.assumed, "warnings": as_dicts(self.warnings)}

    def in_words(self) -> list[str]:
        became = [f"{one['header']!r} as {one['field']}" for one in self.columns if one["field"]]
        lines = [f"Read {listed(became, 100)}."]
        for kind, own in groupby(self.assumed, itemgetter("type")):
            defaults = [f"{one['field']}: {one['value']} ({one['rows']:,})" for one in own]
            lines.append(f"Assumed for {kind} (in so many rows): {'; '.join(defaults)}.")
        return lines


class Account:
    def __init__(self, table: Table, options: Options) -> None:
        self.table = table
        self.options = options
        self.columns = Columns(table.rows, table.separator, options)
        self.fields: dict[int, str] = {}  # by the place of each column that was read
        self._assumed: Counter[tuple[str, str, Any]] = Counter()
        self._messages: dict[str, dict[str, None]] = defaultdict(dict)  # by code, each once
        places = sorted({place for row in checked_often(table.rows) for place in row.filled})
        self._filled = [table.headers[at] if at < len(table.headers) else read_header(at, None) for at in places]

    def note(self, header: Header, field: str) -> None:
        self.fields.setdefault(header.place, field)

    def assume(self, kind: str, field: str, value: object, rows: int) -> None:
        self._assumed[kind, field, value] += rows

    def warn(self, code: str, message: str) -> None:
        self._messages[code][message] = None

    def warn_of_rows(self, code: str, numbers: Sequence[int], reason: str) -> None:
        if numbers:
            self.warn(code, f"These rows {reason}: {listed(numbers)}.")

    def mend(self, header: Header, field: str) -> str:
        return self.options.example("column", f"{header.text}:{field}")

    def may_matter(self, header: Header, reason: str, field: str | None) -> None:
        mends = f"{self.mend(header, field)} to read it, or " if field else ""
        mends += f"{self.mend(header, IGNORE)} if it does not matter"
        self.warn("column_may_matter", f"The column {header.text!r} was passed over, but {reason}. Give {mends}.")

    def unread(self) -> list[Header]:
        """The columns that hold anything, but for those that the caller has said to ignore."""
        return [header for header in self._filled if header.place not in self.fields and header.key != PASSED_OVER]

    def has_filled(self, row: Row, keys: Container[str]) -> bool:
        return any(row.at(header.place) is not None for header in self._filled if header.key in keys)

    def check_units(self, what: str) -> None:
        """Figures that nothing gave a unit are decimals, but mostly large ones are likelier to be percent."""
        if abs(middle := median(self.columns.without_unit or [0])) > LARGEST_LIKELY_MEDIAN:
            mend = f"If they are in percent, set {self.options.name('units')} or add (%) to the header."
            self.warn("check_units", f"The {what} have no unit, so a typical one was read as {middle:.0%}. {mend}")

    def _check_units_elsewhere(self) -> None:
        """In a number format that cannot be read, in the title, or in a column of their own."""
        if hiding := listed([repr(text) for text in self.columns.may_hide_units]):
            message = f"In xls and ods no number format is read, and one could hide a unit in {hiding}."
            self.warn("formats_unread", f"{message} If any shows one, such as % or MM, save the file as xlsx.")
        if "money" in self.columns.bare and (scale := SCALES.search(self.table.title)):
            self.warn(
                "check_units", f"The title says {scale[0]!r}. If amounts are so, add (MM) or (k) to their header."
            )
        for header in checked_often(self.unread() if "time" in self.columns.bare else (), 1):
            units = {TIME_UNITS.get(str(cell).lower()) for cell in self.table.cells(header)}
            if None not in units and units != {"Y"}:
                self.may_matter(header, "it may give the unit of times that were read as years; write 6M", None)

    def fragment(self, fields: Figures) -> Fragment:
        self._check_units_elsewhere()
        texts = [repr(header.text) if header.key else f"{header.text} (no header)" for header in self.unread()]
        warnings = [Notice("columns_ignored", f"These columns were ignored: {listed(texts, 100)}.")] if texts else []
        for code, messages in self._messages.items():
            more = [f"There are {len(messages) - MOST_LISTED:,} more like these."] * (len(messages) > MOST_LISTED)
            warnings += [Notice(code, message) for message in [*list(messages)[:MOST_LISTED], *more]]
        headers = sorted({*self._filled, *[header for header in self.table.headers if header.key]})
        columns: list[Figures] = [{"header": one.text, "field": self.fields.get(one.place)} for one in headers]
        assumed: list[Figures] = [
            {"type": kind, "field": field, "value": value, "rows": rows}
            for (kind, field, value), rows in self._assumed.items()
        ]
        return Fragment(fields, warnings, columns, assumed)
