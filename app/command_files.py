"""Reads the files that a command is given."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any, Literal

from app.output import CommandError
from pricing import PricingError
from pricing.common.errors import Notice
from schemas.curves import OIS_TERMS
from schemas.files.account import Fragment
from schemas.files.headers import read_header
from schemas.files.options import Options
from schemas.files.reader import FileKind, read_file
from schemas.files.sheet import MOST_CELLS
from schemas.files.table import refuse_absent
from schemas.json_body import parse
from schemas.limits import NO_LIMITS, Limits

Json = dict[str, Any]
Kind = FileKind | Literal["fixings"]

# By kind of file: its flag for units, and how its other flags begin.
FILE_FLAGS = {
    "trades": ("--trade-units", ""),
    "quotes": ("--units", "quotes-"),
    "curve": ("--curve-units", "curve-"),
    "series": ("--units", ""),
    "fixings": ("--fixings-units", "fixings-"),
    "agreements": ("--agreements-units", "agreements-"),
}


def file_bytes(path: Path, limits: Limits) -> bytes:
    try:
        with path.open("rb") if str(path) != "-" else sys.stdin.buffer as file:
            body = file.read(-1 if limits is NO_LIMITS else limits.max_body_bytes + 1)
    except OSError as error:
        raise CommandError(f"{path}: {error.strerror}") from None
    if len(body) > limits.max_body_bytes:
        raise CommandError(
            f"{path}: over the limit of {limits.max_body_bytes:,} bytes (PRICER_MAX_BODY_BYTES); split it"
        )
    return body


def file_json(path: Path, limits: Limits) -> Any:
    try:
        return parse(file_bytes(path, limits), "")
    except PricingError as error:
        raise CommandError(f"{path}: {error.message}") from None


class Files:
    """Reads a command's files, and keeps what the reader warns of for the results."""

    def __init__(self, flags: Namespace, limits: Limits) -> None:
        self._flags = flags
        self._limits = limits
        self.warnings: list[Notice] = []
        self.accounts: list[str] = []  # of what each column became, and what was assumed

    def warn(self, path: Path, notice: Notice) -> None:
        self.warnings.append(Notice(notice.code, f"{path}: {notice.message}"))
        print(self.warnings[-1].message, file=sys.stderr)

    def _options(self, kind: str) -> Options:
        units_flag, prefix = FILE_FLAGS[kind]
        names = {"units": units_flag, "dates": "--dates"}
        names |= {option: f"--{prefix}{option}" for option in ("column", "set", "sheet")}
        units, dates, columns, settings, sheet = (
            getattr(self._flags, flag[2:].replace("-", "_"), None) for flag in names.values()
        )
        most_cells = sys.maxsize if self._limits is NO_LIMITS else MOST_CELLS
        return Options(units, dates, columns or (), settings or (), sheet, names, most_cells)

    def fragment(self, kind: Kind, path: Path, is_one_of_several: bool = False) -> Fragment:
        options = self._options(kind)._replace(is_one_of_several=is_one_of_several)
        try:
            body = file_bytes(path, self._limits)
            fragment = read_file("series" if kind == "fixings" else kind, body, options, self._limits)
        except PricingError as error:
            raise CommandError(f"{path}: {error.message}") from None
        for notice in fragment.warnings:
            self.warn(path, notice)
        self.accounts += [f"{path}: {line}" for line in fragment.in_words()]
        return fragment

    def read(self, kind: Kind, path: Path) -> Json:
        return self.fragment(kind, path).fields

    def read_each(self, kind: Kind, paths: list[Path] | None) -> list[tuple[Path, Json]]:
        """They share their flags, so a column that is named need only be in one."""
        fragments = [(path, self.fragment(kind, path, len(paths) > 1)) for path in paths] if paths else []
        headers = [read_header(0, str(one["header"])) for _, fragment in fragments for one in fragment.columns]
        if paths and len(paths) > 1:
            refuse_absent(self._options(kind), headers)
        return [(path, fragment.fields) for path, fragment in fragments]


def market_of(flags: Namespace, limits: Limits, files: Files) -> Json:
    """Quotes, fixings and agreements add to its own, and a curve replaces its own."""
    market = file_json(flags.market, limits)
    if not isinstance(market, dict) or not all(isinstance(market.get(name) or {}, dict) for name in ("firms", "rates")):
        raise CommandError(f"{flags.market}: give a JSON object, whose rates and firms are objects as in a request")
    if market.get("trades"):
        raise CommandError(f"{flags.market}: it has trades of its own; remove them, as they come from {flags.trades}")
    for path, fields in files.read_each("quotes", flags.quotes):
        firms = market["firms"] = market.get("firms") or {}
        for name, quoted in fields["firms"].items():
            given = firms[name] if isinstance(firms.get(name), dict) else {}
            if given.keys() & {"quotes", "base_intensity"}:
                message = f"Its quotes on {name!r} replace what the market or an earlier file gives."
                files.warn(path, Notice("quotes_replaced", message))
            firms[name] = given | {"base_intensity": None} | quoted
    if flags.curve:
        rates = market["rates"] = market.get("rates") or {"model": "deterministic"}
        old, new = rates["curve"] if isinstance(rates.get("curve"), dict) else {}, files.read("curve", flags.curve)
        rates["curve"] = {name: old[name] for name in OIS_TERMS if name in old and "ois_rates" in new} | new
    for _, fields in files.read_each("fixings", flags.fixings):
        if not isinstance(earlier := market.get("fixings") or [], list):
            raise CommandError(f"{flags.market}: give its fixings as a list, as in a request")
        market["fixings"] = earlier + fields["series"]
    for path, fields in files.read_each("agreements", flags.agreements):
        if not isinstance(agreed := market.get("agreements") or {}, dict):
            raise CommandError(f"{flags.market}: give its agreements as an object, as in a request")
        for name in [name for name in fields["agreements"] if name in agreed]:
            message = f"Its terms with {name!r} replace what the market or an earlier file gives."
            files.warn(path, Notice("agreement_replaced", message))
        market["agreements"] = agreed | fields["agreements"]
    return market
