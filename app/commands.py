"""The subcommands, which need no server."""

import json
import sys
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, cast

from app.output import CommandError, check_output, written
from app.progress import progress_bar
from pricing import Answer, PricingError
from pricing.common.errors import Notice
from pricing.jobs.book import BookJob
from schemas.book_json import book_json
from schemas.estimation import EstimateRequest
from schemas.files.options import Options
from schemas.files.reader import FileKind, read_file
from schemas.files.results import FlatResults, book_csv, check_width
from schemas.files.xlsx_writer import Worksheet, write_xlsx
from schemas.json_body import parse
from schemas.limits import Limits
from schemas.requests import BookRequest

Json = dict[str, Any]

# By kind of file: its flag for units, and how its other flags begin.
FILE_FLAGS = {
    "trades": ("--trade-units", ""),
    "quotes": ("--units", "quotes-"),
    "curve": ("--curve-units", "curve-"),
    "series": ("--units", ""),
}


def _bytes(path: Path, limits: Limits) -> bytes:
    try:
        with path.open("rb") if str(path) != "-" else sys.stdin.buffer as file:
            body = file.read(limits.max_body_bytes + 1)
    except OSError as error:
        raise CommandError(f"{path}: {error.strerror}") from None
    if len(body) > limits.max_body_bytes:
        raise CommandError(
            f"{path}: over the limit of {limits.max_body_bytes:,} bytes (PRICER_MAX_BODY_BYTES); split it"
        )
    return body


class _Files:
    """Reads a command's files, and keeps what the reader warns of for the results."""

    def __init__(self, flags: Namespace, limits: Limits) -> None:
        self._flags = flags
        self._limits = limits
        self.warnings: list[Notice] = []

    def warn(self, path: Path, notice: Notice) -> None:
        self.warnings.append(Notice(notice.code, f"{path}: {notice.message}"))
        print(self.warnings[-1].message, file=sys.stderr)

    def read(self, kind: FileKind, path: Path) -> Json:
        units_flag, prefix = FILE_FLAGS[kind]
        names = {"units": units_flag, "dates": "--dates"}
        names |= {option: f"--{prefix}{option}" for option in ("column", "set", "sheet")}
        units, dates, columns, settings, sheet = (
            getattr(self._flags, flag[2:].replace("-", "_"), None) for flag in names.values()
        )
        options = Options(units, dates, columns or (), settings or (), sheet, names)
        try:
            fields, warnings = read_file(kind, _bytes(path, self._limits), options, self._limits)
        except PricingError as error:
            raise CommandError(f"{path}: {error.message}") from None
        for notice in warnings:
            self.warn(path, notice)
        return fields


def _market(flags: Namespace, limits: Limits, files: _Files) -> Json:
    """Quotes add to its firms, and a curve replaces its own."""
    try:
        market = parse(_bytes(flags.market, limits), "")
    except PricingError as error:
        raise CommandError(f"{flags.market}: {error.message}") from None
    if not isinstance(market, dict) or not all(isinstance(market.get(name) or {}, dict) for name in ("firms", "rates")):
        raise CommandError(f"{flags.market}: give a JSON object, whose rates and firms are objects as in a request")
    if market.get("trades"):
        raise CommandError(f"{flags.market}: it has trades of its own; remove them, as they come from {flags.trades}")
    if flags.quotes:
        firms = market["firms"] = market.get("firms") or {}
        for name, quoted in files.read("quotes", flags.quotes)["firms"].items():
            given = firms[name] if isinstance(firms.get(name), dict) else {}
            if given.keys() & {"quotes", "base_intensity"}:
                files.warn(
                    flags.quotes, Notice("quotes_replaced", f"Its quotes on {name!r} replace what the market gives.")
                )
            firms[name] = given | {"base_intensity": None} | quoted
    if flags.curve:
        rates = market["rates"] = market.get("rates") or {"model": "deterministic"}
        old = rates["curve"] if isinstance(rates.get("curve"), dict) else {}
        conventions = {name: old[name] for name in ("spot_lag", "day_count") if name in old}
        rates["curve"] = conventions | files.read("curve", flags.curve)
    return market


def _write(job: BookJob, suffix: str, file: IO[bytes]) -> Answer:
    if suffix == ".xlsx":
        results = FlatResults(job, list)
        warnings = Worksheet("Warnings", ("code", "message"), results.summary.warnings)
        write_xlsx(file, [Worksheet("Results", results.header, results.rows(list, None)), warnings])
        return results.summary
    text, summary = book_json(job) if suffix == ".json" else book_csv(job)
    file.writelines(text.parts)
    return summary


def book(flags: Namespace, limits: Limits) -> None:
    suffix = flags.output.suffix.lower() if flags.output else ".csv"
    if flags.output:
        check_output(flags.output, [flags.trades, flags.market, flags.quotes, flags.curve])
    files = _Files(flags, limits)
    request = _market(flags, limits, files) | files.read("trades", flags.trades)
    if flags.include:
        request["include"] = [word for given in flags.include for word in given.split(",")]
    with written(flags.output) as file, progress_bar():
        job = cast(BookJob, BookRequest.model_validate(request, context=limits).job(limits))
        job.warnings += files.warnings
        job.work()
        if suffix != ".json":
            check_width(job, limits.max_book_bytes)
        summary = _write(job, suffix, file)
    totals = summary["totals"]
    print(f"Priced {totals['priced']:,} of {len(job):,} trades. Total value: {totals['value']:,.2f}", file=sys.stderr)
    for name, change in totals.get("scenarios", {}).items():
        print(f"  {name}: {change:+,.2f}", file=sys.stderr)
    for notice in summary.warnings[len(files.warnings) :]:
        print(notice.message, file=sys.stderr)


def estimate(flags: Namespace, limits: Limits) -> None:
    files = _Files(flags, limits)
    request = files.read("series", flags.series) | {"model": flags.model, "every": flags.every}
    with progress_bar():
        answer = EstimateRequest.model_validate(request, context=limits).job(limits).run()
    print(json.dumps(replace(answer, warnings=[*files.warnings, *answer.warnings]).to_dict(), indent=2))
