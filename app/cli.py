"""The `contagion-pricer` command."""

import argparse
import os
import signal
import sys
from pathlib import Path
from typing import NoReturn

from pydantic import ValidationError

from app import __version__
from app.settings import Settings

UNITS = "decimal", "percent", "bp"
MOST_JOBS = 256  # each is a thread and a connection


class _Subcommand(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(1, f"{self.format_usage()}{self.prog}: {message}\n")

    def add_file_options(self, what: str, units: str | None, prefix: str = "") -> None:
        """For one file. `units` is its flag for those, and `prefix` begins its others."""
        group = self.add_argument_group(f"reading {what}")
        if units:
            about = "of spreads and rates, where the file does not say"
            group.add_argument(units, type=str.lower, choices=UNITS, help=about)
        about = "read a column as a field, or as ignore; may repeat"
        group.add_argument(f"--{prefix}column", action="append", metavar="HEADER:FIELD", help=about)
        if what in ("the trades", "the quotes"):
            about = "fill a field in the rows that lack it; may repeat"
            group.add_argument(f"--{prefix}set", action="append", metavar="FIELD:VALUE", help=about)
        group.add_argument(f"--{prefix}sheet", metavar="NAME", help="of a workbook (default: the first with the table)")

    def add_dates(self) -> None:
        self.add_argument(
            "--dates", type=str.lower, choices=("dmy", "mdy"), help="day or month first, where that is open"
        )


def _count(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= MOST_JOBS:
        raise argparse.ArgumentTypeError(f"give a whole number from 1 to {MOST_JOBS}")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="contagion-pricer",
        description="With no subcommand, serve the pricing API, the workbench at / and the API browser at /docs.",
        epilog="Each flag overrides a PRICER_* variable, such as PRICER_PORT. docs/operations.md lists them all.",
        argument_default=argparse.SUPPRESS,
    )
    parser.add_argument("--host", help="address to listen on (default: 127.0.0.1)")
    parser.add_argument("--port", type=int, help="port to listen on (default: 8000)")
    parser.add_argument("--workers", type=int, help="number of processes (default: 1)")
    parser.add_argument("--version", action="version", version=f"contagion-pricer {__version__}")
    subcommands = parser.add_subparsers(dest="command", title="subcommands", parser_class=_Subcommand)

    book = subcommands.add_parser(
        "book", help="price a spreadsheet of trades", description="Price a CSV or a workbook of trades."
    )
    book.add_argument("trades", type=Path, metavar="TRADES", help="a row a trade; - for standard input")
    book.add_argument("--market", type=Path, required=True, help="JSON: a request to /v1/book without its trades")
    book.add_argument("--quotes", type=Path, action="append", help="CDS quotes, which add to the firms; may repeat")
    book.add_argument("--curve", type=Path, help="OIS rates, discount factors or zero rates, in place of the market's")
    book.add_argument("--fixings", type=Path, action="append", help="the overnight rate by date; may repeat")
    book.add_argument("--include", action="append", help="risk, cva, counterparty or schedule; several with commas")
    book.add_argument("--agreements", type=Path, action="append", help="each counterparty's terms; may repeat")
    book.add_argument("--group-by", action="append", help="counterparty or reference; both with a comma")
    book.add_argument("-o", "--output", type=Path, help="a .csv, .xlsx or .json file (default: CSV to standard output)")
    remote = book.add_argument_group("on a server")
    remote.add_argument("--server", metavar="URL", help="send the book there in parts, such as http://gateway/pricer")
    remote.add_argument("--jobs", type=_count, metavar="N", help="parts under way at a time (default: 4)")
    remote.add_argument("--header", action="append", metavar="NAME:VALUE", help="such as a key; may repeat")
    book.add_dates()
    book.add_file_options("the trades", "--trade-units")
    book.add_file_options("the quotes", "--units", "quotes-")
    book.add_file_options("the curve", "--curve-units", "curve-")
    book.add_file_options("the fixings", "--fixings-units", "fixings-")
    book.add_file_options("the agreements", None, "agreements-")

    run = subcommands.add_parser("run", help="answer any route", description="Answer a request, and print the JSON.")
    run.add_argument("route", metavar="ROUTE", help="such as cds, /v1/cva or read/quotes")
    run.add_argument("request", type=Path, metavar="REQUEST", help="a JSON file; - for standard input")

    about = "Estimate a rate model from a CSV or a workbook of dates and short rates, and print it as JSON."
    estimate = subcommands.add_parser("estimate", help="estimate a rate model from a series", description=about)
    estimate.add_argument("series", type=Path, metavar="SERIES", help="dates and rates; - for standard input")
    estimate.add_argument("--model", type=str.lower, required=True, choices=("vasicek", "fractional_vasicek"))
    estimate.add_argument("--every", type=int, default=1, help="use each nth point, counted back from the last")
    estimate.add_dates()
    estimate.add_file_options("the series", "--units")
    return parser


def _settings(parser: argparse.ArgumentParser, given: argparse.Namespace) -> Settings:
    flags = {name: value for name, value in vars(given).items() if name in ("host", "port", "workers")}
    # The workers read their settings afresh, and must not trip over a variable that a flag overrides.
    os.environ.update({f"PRICER_{name.upper()}": str(value) for name, value in flags.items()})
    try:
        return Settings()
    except ValidationError as error:
        name, message = str(error.errors()[0]["loc"][0]), error.errors()[0]["msg"]
        parser.error(f"{f'--{name}' if name in flags else f'PRICER_{name.upper()}'}: {message}")


def _run(flags: argparse.Namespace, settings: Settings) -> None:
    from app import commands
    from app.output import CommandError
    from pricing import PricingError
    from schemas.base import details

    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # so that a part of a file is cleared away
    try:
        getattr(commands, flags.command)(flags, settings)
    except CommandError as error:
        sys.exit(str(error))
    except (PricingError, ValidationError) as error:
        faults = [(".".join(map(str, fault["loc"])), fault["msg"]) for fault in details(error)]
        sys.exit("\n".join(f"{field}: {message}" if field else message for field, message in faults))
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:  # as under `| head`; Python would otherwise complain again on leaving
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main() -> None:
    parser = _parser()
    flags = parser.parse_args()
    settings = _settings(parser, flags)
    if getattr(flags, "command", None):
        _run(flags, settings)
    else:
        from app.server import serve

        serve(settings)
