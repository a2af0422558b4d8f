"""The `contagion-pricer` command."""

import argparse
import os
import signal
import sys
from contextlib import ExitStack
from tempfile import TemporaryDirectory

import uvicorn
from pydantic import ValidationError

from app import __version__, logs
from app.settings import Settings


def _settings() -> Settings:
    parser = argparse.ArgumentParser(
        prog="contagion-pricer",
        description="Serve the pricing API, the workbench at / and the API browser at /docs.",
        epilog="Each flag overrides a PRICER_* variable, such as PRICER_PORT. docs/operations.md lists them all.",
        argument_default=argparse.SUPPRESS,
    )
    parser.add_argument("--host", help="address to listen on (default: 127.0.0.1)")
    parser.add_argument("--port", type=int, help="port to listen on (default: 8000)")
    parser.add_argument("--workers", type=int, help="number of processes (default: 1)")
    parser.add_argument("--version", action="version", version=f"contagion-pricer {__version__}")
    flags = vars(parser.parse_args())
    # The workers read their settings afresh, and must not trip over a variable that a flag overrides.
    os.environ.update({f"PRICER_{name.upper()}": str(value) for name, value in flags.items()})
    try:
        return Settings()
    except ValidationError as error:
        name, message = str(error.errors()[0]["loc"][0]), error.errors()[0]["msg"]
        parser.error(f"{f'--{name}' if name in flags else f'PRICER_{name.upper()}'}: {message}")


def main() -> None:
    settings = _settings()
    logs.configure(settings.log_level)
    # uvicorn raises the signal again once it has drained; leaving by an exit lets the clean-up below run.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with ExitStack() as cleanup:
        if settings.workers > 1 and "PROMETHEUS_MULTIPROC_DIR" not in os.environ:
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = cleanup.enter_context(TemporaryDirectory(prefix="pricer-metrics-"))
        uvicorn.run(
            "app.main:app",
            host=settings.host,
            port=settings.port,
            workers=settings.workers,
            http="app.protocol:Http11",
            ws="none",
            log_config=None,
            access_log=False,
            server_header=False,
            proxy_headers=False,
            timeout_keep_alive=settings.keep_alive_seconds,
            timeout_graceful_shutdown=settings.shutdown_seconds,
        )
