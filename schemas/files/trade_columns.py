"""Which columns of a file of trades give which field, and how their cells are read."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from operator import itemgetter
from typing import NamedTuple

from pricing.answers.answer import Figure
from pricing.common.monitor import checked_often
from pricing.inputs.readers import shown
from schemas.files.columns import UNCOMPUTED, Columns, UnsettledError, as_text
from schemas.files.currencies import CODES
from schemas.files.headers import Header, key_of
from schemas.files.numbers import spelt
from schemas.files.options import IGNORE, Options
from schemas.files.sheet import FileError, Row, Uncomputed, fault
from schemas.files.table import Table, is_gap
from schemas.files.trade_words import (
    FALLBACKS,
    FIELDS,
    KNOWN_KEYS,
    LONG_OR_SHORT,
    MONTHS_BY_NAME,
    NAMES,
    PROTECTION_SIDE,
    QUANTITIES,
    RISK_SIDE,
    SYNONYMS,
    VALUES,
)

Reader = Callable[[Row], Figure]


class Source(NamedTuple):
    header: Header
    read: Reader
    rank: int  # 0 under the field's own name, 1 for a synonym; from 2 on, a fallback and then the caller's setting


OWN_NAME, SYNONYM, FALLBACK, SETTING = 0, 1, 2, 1000
LEAST_POSTED = 5000  # no margin over a rate is so large, even in basis points


def field_of(header: Header) -> tuple[str, int] | None:
    """With its rank."""
    if header.key in FIELDS:
        return FIELDS[header.key], OWN_NAME
    if header.key not in KNOWN_KEYS:
        return None
    synonyms = [(field, SYNONYM) for field, keys in SYNONYMS.items() if header.key in keys]
    fallbacks = [(field, FALLBACK + keys.index(header.key)) for field, keys in FALLBACKS.items() if header.key in keys]
    return (synonyms + fallbacks)[0]


def _word(field: str, text: str) -> Figure:
    if field == "currency":
        return text
    word = re.sub(r"[\s-]+", "_", text.lower()).replace("semi_annual", "semiannual").replace("actual", "act")
    return VALUES.get(field, {}).get(key_of(word), word)


def _pairs(row: Row, header: Header, text: str) -> dict[str, float]:
    """Such as `2029-03-15:0.25|2030-03-15:0.25`."""
    parts = [part.rpartition(":") for part in text.split("|") if part.strip()]
    with suppress(ValueError):
        pairs = {key.strip(): float(number) for key, _, number in parts}
        if len(pairs) == len(parts) and all(pairs) and math.isfinite(sum(pairs.values())):
            return pairs
    raise fault(row.number, header.text, f"give each date or name once, as in X:0.25|Y:0.5, not {shown(text)}")


def _reader(field: str, header: Header, columns: Columns) -> Reader:
    if field in QUANTITIES:
        return columns.number(header, QUANTITIES[field])
    if field == "maturity":
        return columns.time(header._replace(time_unit="M") if header.key in MONTHS_BY_NAME else header, is_future=True)
    if field.endswith("_date"):
        return columns.time(header)

    def read(row: Row) -> Figure:
        text = as_text(cell := row.at(header.place))
        if isinstance(cell, Uncomputed) and field != "id":
            raise fault(row.number, header.text, f"{shown(text)} {UNCOMPUTED}")
        if field in ("references", "premium_ends_on"):
            return [part.strip() for part in text.split("|") if part.strip()]
        if field in ("redemptions", "weights"):
            pairs = _pairs(row, header, text)
            return pairs if field == "weights" else [{"at": at, "value": value} for at, value in pairs.items()]
        if field == "frequency" and key_of(str(word := _word(field, text))) not in VALUES[field]:
            raise fault(row.number, header.text, f"give annual, semiannual, quarterly or monthly, not {shown(word)}")
        return text if field in NAMES else _word(field, text)

    return read


def _means_it(table: Table, header: Header, field: str, rank: int) -> bool:
    """Whether a column that may mean something else holds the field's own words."""
    if field == "margin":  # on a cleared swap, it may be the amount that was posted
        numbers = filter(None, map(spelt, checked_often(table.cells(header))))
        return all(min(map(abs, number.readings.values()), default=0) < LEAST_POSTED for number in numbers)
    if field == "roll":  # or else it names an index's series, or a rule for holidays
        return _keys_in(table, header) <= VALUES[field].keys()
    if rank < FALLBACK or field not in ("type", "side"):
        return True
    return any(key in VALUES[field] or key in LONG_OR_SHORT for key in _keys_in(table, header))


def _keys_in(table: Table, header: Header) -> set[str]:
    return {key_of(str(cell)[:60]) for cell in checked_often(table.cells(header)) if not is_gap(cell)}


def find_sources(table: Table, options: Options) -> tuple[Table, dict[str, list[Source]], Columns]:
    """By field, the columns that can give it, best first. Each of the caller's settings is one more column."""
    table.named(FIELDS)  # refuses a field that stands twice
    claims = [(header, *found) for header in table.headers if (found := field_of(header))]
    claims = [claim for claim in claims if _means_it(table, *claim)]
    for name, value in options.set_fields():
        table = table.with_column(name, value)
        header = table.headers[-1]
        if (found := field_of(header)) is None:
            raise FileError(("set",), f"{shown(name)} is no field of a trade; give one such as notional or side")
        claims.append((header._replace(text=options.example("set", f"{name}:{value}")), found[0], SETTING))
    numeric = [header for header, field, rank in claims if field.rpartition(".")[2] in QUANTITIES and rank < SETTING]
    columns = Columns(table.rows, numeric, table.separator, options)
    sources: dict[str, list[Source]] = defaultdict(list)
    for header, field, rank in sorted(claims, key=itemgetter(2)):
        if not sources[field] or sources[field][0].rank != OWN_NAME or rank == SETTING:
            sources[field].append(Source(header, _reader(field.rpartition(".")[2], header, columns), rank))
    return table, dict(sources), columns


def refuse_unread(
    table: Table, unread: Sequence[Header], sources: Mapping[str, list[Source]], options: Options
) -> None:
    """A column of sides or currencies must not be passed over while a default stands in for it."""
    given = {field for field, own in sources.items() if own[0].rank < SETTING}
    has_currency = "currency" in given or any(own[0].header.currency for own in sources.values())
    for header in unread:
        keys = _keys_in(table, header)
        is_sides = keys <= {*VALUES["side"], *LONG_OR_SHORT} and (len(keys) > 1 or max(map(len, keys), default=0) > 1)
        if is_sides and "side" not in given:
            field, what = "side", "sides"
        elif keys and {key.upper() for key in keys} <= CODES and not has_currency:
            field, what = "currency", "currencies"
        else:
            continue
        if field == "side" and keys & LONG_OR_SHORT.keys():
            raise long_or_short(table.header_row, header, options)
        reading, ignoring = (options.example("column", f"{header.text[:60]}:{word}") for word in (field, IGNORE))
        message = f"it is full of {what}, and no column is named {field}; read it with {reading}"
        raise fault(table.header_row, header.text, f"{message}, or pass it over with {ignoring}")


def long_or_short(row: int, header: Header, options: Options) -> UnsettledError:
    protection, risk = (options.example("column", f"{header.text[:60]}:{of}") for of in (PROTECTION_SIDE, RISK_SIDE))
    message = f"long and short can mean the protection or the risk, which are opposite; say which with {protection}"
    return UnsettledError(*fault(row, header.text, f"{message} or {risk}").args)
