"""Starts servers on loopback, for benchmarks and tests, and stops them again."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import httpx

ROOT = Path(__file__).parent.parent
COMMAND = sys.executable, "-c", "from app.cli import main; main()"


class Server(NamedTuple):
    port: int
    process: subprocess.Popen[bytes]
    log: Path
    startup_seconds: float

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.port}"

    def megabytes(self, field: str = "VmRSS") -> float:
        """Resident memory now, or with VmHWM at its peak. Needs Linux."""
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split(f"{field}:")[1].split()[0]) / 1024


def client(url: str, **options: Any) -> httpx.Client:
    """Never through a proxy, whatever the environment says."""
    return httpx.Client(base_url=url, timeout=120, trust_env=False, **options)


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


@contextmanager
def running(
    command: Sequence[str], port: int, env: Mapping[str, str] | None = None, cwd: Path = ROOT, ready: str = "/healthz"
) -> Iterator[Server]:
    with TemporaryDirectory() as folder, client(f"http://127.0.0.1:{port}") as probe:
        log, started = Path(folder) / "log", time.perf_counter()
        with log.open("wb") as output:
            process = subprocess.Popen(command, cwd=cwd, env=os.environ | dict(env or {}), stdout=output, stderr=output)
        try:
            while not _answers(probe, ready):
                if process.poll() is not None or time.perf_counter() - started > 60:
                    raise RuntimeError(f"{command[0]} did not start:\n{log.read_text()}")
                time.sleep(0.01)
            yield Server(port, process, log, time.perf_counter() - started)
        finally:
            process.terminate()
            try:
                process.wait(30)
            finally:
                process.kill()


def _answers(probe: httpx.Client, path: str) -> bool:
    try:
        return probe.get(path).status_code == 200
    except httpx.TransportError:
        return False


@contextmanager
def service(*flags: str, **env: str) -> Iterator[Server]:
    port = free_port()
    with running([*COMMAND, "--host", "127.0.0.1", "--port", str(port), *flags], port, env) as server:
        yield server
