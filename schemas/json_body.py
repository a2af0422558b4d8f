"""Reads a request's bytes as JSON, however the sender's tools have saved them."""

import json
from contextlib import suppress
from typing import Any

from pydantic_core import from_json, to_json

from pricing.common.errors import LimitError, PricingError
from pricing.common.monitor import checked_often, checkpoint
from schemas.charsets import encoding_of

DEEPEST_NESTING = 32  # far past any request's, and far within Python's stack
MOST_LISTS = 500_000  # no other thread runs while they are parsed; 50,000 trades have far fewer
LONGEST_IN_ONE_GO = 4_000_000  # characters; no other thread runs meanwhile
SHORTEST_TABLE = 200  # rows
SYNTAX_HINTS = {
    "'": "use double quotes",
    "“": "replace curly quotes with straight ones",
    "”": "replace curly quotes with straight ones",
    "`": "remove the Markdown fence around it",
    "/": "remove comments",
    "#": "remove comments",
    "}": "remove the comma before it",
    "]": "remove the comma before it",
    "\xa0": "replace the non-breaking space with a plain one",
    "%": "write 1% as 0.01",
    ".": "write a digit on both sides of a decimal point",
}


class JsonError(PricingError):
    code = "json_invalid"


def _not_json(message: str) -> JsonError:
    return JsonError((), message)


def too_deep() -> LimitError:
    message = f"the JSON nests deeper than the limit of {DEEPEST_NESTING} levels; no field needs so many"
    return LimitError((), message)


def _decode(body: bytes, content_type: str) -> str:
    try:
        encoding = encoding_of(body, content_type)
    except LookupError as error:
        raise _not_json(f"the charset {error.args[0]!r} is unknown; send the JSON as UTF-8") from None
    try:
        return body.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        raise _not_json(
            f"byte {error.start} is not valid {encoding.upper()}; send uncompressed JSON saved as UTF-8, or declare "
            "its encoding, as in Content-Type: application/json; charset=windows-1252"
        ) from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Refuses a repeated name, of which JSON would silently keep the last.

    Being Python, it also lets other threads run while a large body is parsed.
    """
    checkpoint()
    found = dict(pairs)
    if len(found) < len(pairs):
        seen: set[str] = set()
        for name, _ in pairs:
            if name in seen:
                raise _not_json(f"{name[:60]!r} appears twice in one JSON object; keep one of the two")
            seen.add(name)
    return found


def _whole_number(text: str) -> int:
    checkpoint()
    return int(text)


def _number(text: str) -> float:
    checkpoint()
    return float(text)


_DECODER = json.JSONDecoder(object_pairs_hook=_object, parse_int=_whole_number, parse_float=_number)


def _long_table(data: Any) -> str | None:
    """The first field that is a long list of objects."""
    for name, rows in data.items() if isinstance(data, dict) else ():
        if isinstance(rows, list) and len(rows) >= SHORTEST_TABLE and set(map(type, rows)) == {dict}:
            return str(name)
    return None


def _accounts_for(data: Any, colons: int) -> bool:
    """Whether the data's own JSON has so many. A long table's names are counted first, which spares writing it out."""
    name = _long_table(data)
    if name is not None and sum(map(len, data[name])) + to_json(data | {name: []}).count(b":") == colons:
        return True
    return to_json(data).count(b":") == colons


def parse(body: bytes, content_type: str) -> Any:
    """The content type matters only for its charset, as curl and browsers label JSON in several ways."""
    text = _decode(body, content_type)
    if len(text) > MOST_LISTS and text.count("[") > MOST_LISTS:
        raise LimitError((), f"the JSON has over {MOST_LISTS:,} lists; split the request")
    if len(text) <= LONGEST_IN_ONE_GO and "\\u003" not in text:
        # Three times as quick, but it keeps the last of a repeated name. That loses a colon.
        with suppress(ValueError):
            if _accounts_for(data := from_json(text), text.count(":")):
                return data
    try:
        data = _DECODER.decode(text)
        if "\\u" in text:
            json.dumps(data, ensure_ascii=False).encode()
    except json.JSONDecodeError as error:
        if not text.strip():
            raise _not_json("the body is empty; send the request as JSON") from None
        hint = SYNTAX_HINTS.get(text[error.pos : error.pos + 1], "check the text around there")
        where = f"line {error.lineno}, column {error.colno}"
        raise _not_json(f"the body is not valid JSON at {where} ({error.msg}); {hint}") from None
    except UnicodeEncodeError:
        raise _not_json("the JSON has half of a surrogate pair in a \\u escape; send whole characters") from None
    except PricingError:
        raise
    except ValueError:
        raise _not_json("the JSON has a number with thousands of digits; shorten it") from None
    except RecursionError:
        raise too_deep() from None
    return data


def nests_too_deep(data: Any) -> bool:
    level = [data]
    for _ in range(DEEPEST_NESTING):
        containers = (
            item.values() if isinstance(item, dict) else item
            for item in checked_often(level)
            if isinstance(item, dict | list)
        )
        level = [item for container in containers for item in container if isinstance(item, dict | list)]
    return any(isinstance(item, dict | list) for item in level)
