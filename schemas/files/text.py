"""Reads CSV, TSV and text pasted from a spreadsheet."""

import csv
import io
import re

from pricing.monitor import checkpoint
from schemas.charsets import encoding_of
from schemas.files.sheet import Cell, FileError, Rows, Sheet, tidy

SEPARATORS = "\t;,|"  # the likelier a sign is to stand within a cell, the later
SAMPLE = 50_000
DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[,;]*(?=[\r\n])', re.I)
FENCE = re.compile(r"^```\w*(?=\r?$)", re.M)  # of Markdown, around text that was pasted from a chat
QUOTED = re.compile(r'"[^"]*"')
AS_TEXT = re.compile(r'="([^"]*)"')  # how exports keep a spreadsheet from reading a code as a number
# Western text has its accents one or two at a time, and never these signs within a word.
NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[a-z][\x81-\x90]|[\x81-\x84\x86-\x89][a-z]|[\x81\x8d\x8f\x90\x9d]")


def _decode(body: bytes, content_type: str) -> str:
    mend = "save it as CSV UTF-8 or as xlsx"
    try:
        encoding = encoding_of(body, content_type)
        text = body.decode(encoding)
    except LookupError as error:
        raise FileError((), f"the charset {error.args[0]!r} is unknown; {mend}") from None
    except UnicodeDecodeError as error:
        is_mixed = re.search(rb"[\xc2\xc3][\x80-\xbf]", body)
        if encoding != "utf-8" or is_mixed or NOT_WESTERN.search(body):
            line = body.count(b"\n", 0, error.start) + 1
            raise FileError((), f"line {line} is in an encoding that cannot be told; {mend}") from None
        text = body.decode("cp1252")
    if "\0" in (text := text.rstrip("\0")):
        raise FileError((), f"this is not text, nor an xlsx workbook; {mend}")
    return text.lstrip("\ufeff")


def _separator(text: str) -> str:
    lines = QUOTED.sub("x", text[:SAMPLE]).splitlines()
    counts = {sign: sum(sign in line.strip(" \t") for line in lines) for sign in SEPARATORS}
    most = max(counts.values())
    return next((sign for sign, count in counts.items() if count > most / 2), " ")


def _cell(text: str) -> Cell:
    if text.startswith('="') and (match := AS_TEXT.fullmatch(text)):
        text = match[1]
    return tidy(text)


def read_text(body: bytes, content_type: str) -> Sheet:
    text, rows, number = FENCE.sub("", _decode(body, content_type)), Rows(), 0
    if declared := DECLARED_SEPARATOR.match(text):
        text = text[declared.end() :]
    separator = declared[1] if declared and declared[1] in SEPARATORS else _separator(text)
    if '" ' in text:  # padding after a closing quote
        text = (
            re.sub(rf'(?<=[^"]") {{1,200}}(?=[{re.escape(separator)}\r\n]|\Z)', "", text) if separator != " " else text
        )
    lines = io.StringIO(re.sub("\r+\n?", "\n", text).rstrip("\x1a"))
    try:
        for number, cells in enumerate(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True), 1):
            if number % 200 == 0:
                checkpoint()
            rows.add(number, [_cell(cell) if cell else None for cell in cells])
    except csv.Error:
        message = "a quotation mark is not closed where its cell ends, or a cell is over 131,072 characters; mend it"
        raise FileError((number + 1,), f"row {number + 1}: {message}") from None
    return Sheet(rows.found, separator)
