"""The subcommands."""

import json
import sys
from argparse import Namespace
from dataclasses import replace
from typing import IO, cast, get_args

from app.command_files import Files, file_json, market_of
from app.output import CommandError, check_output, written
from app.progress import progress_bar
from pricing import Answer
from pricing.answers.answer import as_dicts
from pricing.common.errors import Notice
from schemas.book_json import book_json
from schemas.books import BookRequest, SentBook
from schemas.estimation import EstimateRequest
from schemas.files.reader import FileKind
from schemas.limits import NO_LIMITS, Limits
from schemas.results.flat import PricedBook, book_csv, check_width
from schemas.results.workbook import book_sheets
from schemas.results.xlsx_writer import write_xlsx


def _write(job: PricedBook, suffix: str, file: IO[bytes]) -> Answer:
    if suffix == ".xlsx":
        sheets, summary = book_sheets(job)
        write_xlsx(file, sheets)
        return summary
    text, summary = book_json(job) if suffix == ".json" else book_csv(job)
    file.writelines(text.parts)
    return summary


def _local_book(request: dict[str, object], limits: Limits, warnings: list[Notice], is_table: bool) -> SentBook:
    job = cast(SentBook, BookRequest.model_validate(request, context=limits).job(limits))
    job.warnings += warnings
    job.work()
    if is_table:
        check_width(job, limits.max_book_bytes)
    return job


def _tell(summary: Answer, count: int, told: int) -> None:
    """The totals, and the warnings after the first so many."""
    totals = summary["totals"]
    lines = [f"Priced {totals['priced']:,} of {count:,} trades. Total value: {totals['value']:,.2f}"]
    lines += [f"  {name}: {change:+,.2f}" for name, change in totals.get("scenarios", {}).items()]
    lines += [f"CVA: {totals['cva']:,.2f}. DVA: {totals['dva']:,.2f}"] if "cva" in totals else []
    for name, figures in summary.get("netting_sets", {}).items():
        if "error" in figures or "cva" in figures:
            lines.append(
                f"  {name}: " + (figures["error"][0]["msg"] if "error" in figures else f"{figures['cva']:,.2f}")
            )
    for by, groups in summary.get("groups", {}).items():
        lines += [f"Value by {by}:", *[f"  {name}: {sums['value']:,.2f}" for name, sums in groups.items()]]
    print(*lines, *[notice.message for notice in summary.warnings[told:]], sep="\n", file=sys.stderr)


def book(flags: Namespace, limits: Limits) -> None:
    suffix = flags.output.suffix.lower() if flags.output else ".csv"
    if flags.output:
        several = [path for paths in (flags.quotes, flags.fixings, flags.agreements) for path in paths or ()]
        check_output(flags.output, [flags.trades, flags.market, flags.curve, *several])
    if not flags.server and (flags.header or flags.jobs):
        raise CommandError("--header and --jobs are for a server; give --server, or leave them out")
    limits = NO_LIMITS if flags.server else limits
    files = Files(flags, limits)
    request = market_of(flags, limits, files) | files.read("trades", flags.trades)
    for field in ("include", "group_by"):
        if words := getattr(flags, field):
            request[field] = [word.strip() for given in words for word in given.split(",")]
    with written(flags.output) as file, progress_bar():
        job: PricedBook
        if flags.server:
            from app.remote.book import RemoteBook
            from app.remote.gateway import Gateway

            job = RemoteBook(request, Gateway(flags.server, flags.header or (), flags.jobs), files.warnings)
        else:
            job = _local_book(request, limits, files.warnings, is_table=suffix != ".json")
        summary = _write(job, suffix, file)
    _tell(summary, len(job), len(files.warnings))
    print(*files.accounts, sep="\n", file=sys.stderr)


def run(flags: Namespace, limits: Limits) -> None:
    from app.handling import answer_text
    from app.routes import CONTRACT_ROUTES, MARKET_ROUTES

    schemas = {route.path: route.request for route in (*CONTRACT_ROUTES, *MARKET_ROUTES)}
    kinds: dict[str, FileKind] = {f"read/{kind}": kind for kind in get_args(FileKind)}
    name = flags.route.lower().strip("/").removeprefix("v1/").replace("_", "-")
    if name in kinds:
        files = Files(flags, limits)
        print(
            json.dumps(files.fragment(kinds[name], flags.request).as_answer() | {"warnings": as_dicts(files.warnings)})
        )
        return
    if name not in schemas:
        raise CommandError(f"there is no route {flags.route!r}; give one of {', '.join([*schemas, *kinds])}")
    with progress_bar():
        text = answer_text(schemas[name].model_validate(file_json(flags.request, limits), context=limits).job(limits))
    with written(None) as file:
        file.writelines(text.parts)
        file.write(b"\n")


def estimate(flags: Namespace, limits: Limits) -> None:
    files = Files(flags, limits)
    request = files.read("series", flags.series) | {"model": flags.model, "every": flags.every}
    with progress_bar():
        answer = EstimateRequest.model_validate(request, context=limits).job(limits).run()
    print(json.dumps(replace(answer, warnings=[*files.warnings, *answer.warnings]).to_dict(), indent=2))
    print(*files.accounts, sep="\n", file=sys.stderr)
