"""Reads CSV, TSV and text pasted from a spreadsheet."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator

from pricing.common.monitor import checkpoint
from schemas.charsets import encoding_of
from schemas.files.sheet import Cell, FileError, Rows, Sheet, tidy, too_many_cells

SEPARATORS = "\t;,|"  # the likelier a sign is to stand within a cell, the later

LINE_END = re.compile(r"\r+\n?|\n")
SAMPLE = 50_000  # characters; hundreds of lines, to tell the delimiter by
FAR_MORE_EVEN = 3  # times; a delimiter that splits so many more lines evenly beats the others
AT_ONCE = 200_000  # characters; no other thread runs during a search
LONGEST_LINE = 1_000_000  # characters; bounds the time between checkpoints
BETWEEN_DIGITS = re.compile(r"(?<=\d),(?=\d)")
DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[,;]*(?=[\r\n])', re.I)
FENCE = re.compile(r"^```\w*(?=\r?$)", re.M)  # of Markdown, around text that was pasted from a chat
QUOTED = re.compile(r'"[^"]*"')
AS_TEXT = re.compile(r'="([^"]*)"')  # how exports keep a spreadsheet from reading a code as a number
# Western text has its accents one or two at a time, and never these signs within a word. The last is UTF-8's.
NOT_WESTERN = re.compile(
    rb"[\x80-\xff]{3}|[a-z][\x81-\x90]|[\x81-\x84\x86-\x89][a-z]|[\x81\x8d\x8f\x90\x9d]|[\xc2\xc3][\x80-\xbf]"
)


def _is_western(body: bytes) -> bool:
    for start in range(0, len(body), AT_ONCE):
        checkpoint()
        if NOT_WESTERN.search(body, start, start + AT_ONCE + 2):
            return False
    return True


def _decode(body: bytes, content_type: str) -> str:
    mend = "save it as CSV UTF-8 or as xlsx"
    try:
        encoding = encoding_of(body, content_type)
        text = body.decode(encoding)
    except LookupError as error:
        raise FileError((), f"the charset {error.args[0]!r} is unknown; {mend}") from None
    except UnicodeDecodeError as error:
        if encoding != "utf-8" or not _is_western(body):
            line = body.count(b"\n", 0, error.start) + 1
            raise FileError((), f"line {line} is in an encoding that cannot be told; {mend}") from None
        text = body.decode("cp1252")
    if "\0" in (text := text.rstrip("\0")):
        raise FileError((), f"this is not text, nor an xlsx workbook; {mend}")
    return text.lstrip("\ufeff")


def _separator(text: str) -> str:
    lines = [line for line in (raw.strip(" \t") for raw in QUOTED.sub("x", text[:SAMPLE]).splitlines()) if line]
    counts = {sign: sum(sign in line for line in lines) for sign in SEPARATORS}
    likely = [sign for sign, count in counts.items() if count > max(counts.values()) / 2]
    splits = {sign: _even_splits(sign, lines) for sign in likely}
    likely = [sign for sign in likely if FAR_MORE_EVEN * splits[sign] >= max(splits.values())]
    return next((sign for sign in likely if not _is_within_cells(sign, likely, lines)), likely[0] if likely else " ")


def _even_splits(sign: str, lines: list[str]) -> int:
    """How often it stands in the lines that have it equally often, as a table's rows do."""
    return max(count * alike for count, alike in Counter([line.count(sign) for line in lines]).items())


def _is_within_cells(sign: str, likely: list[str], lines: list[str]) -> bool:
    """Whether it first shows below a header that another sign splits just as it does that line."""
    first = next(number for number, line in enumerate(lines) if sign in line)
    header, row = lines[first - 1], lines[first]
    others = [other for other in likely if other != sign and other in BETWEEN_DIGITS.sub("", row)]
    return first > 0 and any(header.count(other) == row.count(other) for other in others)


def _lines(text: str, separator: str) -> Iterator[str]:
    """Tidied a block at a time, so that other threads get their turn."""
    padding = re.compile(rf'(?<=[^"]") {{1,200}}(?=[{re.escape(separator)}\n]|\Z)')  # after a closing quote
    start = number = 0
    while start < len(text):
        checkpoint()
        found = LINE_END.search(text, start + AT_ONCE, start + AT_ONCE + LONGEST_LINE)
        end = found.end() if found else len(text)
        if end - start > AT_ONCE + LONGEST_LINE:
            raise too_many_cells(number + 1)
        block = FENCE.sub("", LINE_END.sub("\n", text[start:end]))
        if separator != " " and '" ' in block:
            block = padding.sub("", block)
        yield from io.StringIO(block)
        start, number = end, number + block.count("\n")


def _cell(text: str) -> Cell:
    if text.startswith('="') and (match := AS_TEXT.fullmatch(text)):
        text = match[1]
    return tidy(text)


def read_text(body: bytes, content_type: str, most_cells: int) -> Sheet:
    text = _decode(body, content_type).rstrip("\x1a")
    if declared := DECLARED_SEPARATOR.match(text):
        text = text[declared.end() :]
    separator = declared[1] if declared and declared[1] in SEPARATORS else _separator(text)
    lines = csv.reader(_lines(text, separator), delimiter=separator, skipinitialspace=True, strict=True)
    rows, number = Rows(most_cells), 0
    try:
        for number, cells in enumerate(lines, 1):
            rows.add(number, [_cell(cell) if cell else None for cell in cells])
    except csv.Error:
        message = "a quotation mark is not closed where its cell ends, or a cell is over 131,072 characters; mend it"
        raise FileError((number + 1,), f"row {number + 1}: {message}") from None
    return Sheet(rows.found, separator)
