"""`make oldest`: installs the lowest version that pyproject.toml allows of each dependency, and prices with them."""

import shutil
import subprocess
import sys
import tomllib

import openpyxl
import pytest

from benchmarks import servers
from tests.support import ods, readme_request


def test_the_lowest_declared_versions_price_the_readmes_request(tmp_path):
    declared = tomllib.loads((servers.ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert all(">=" in requirement for requirement in declared)
    source, tools = tmp_path / "source", tmp_path / "env" / "bin"
    shutil.copytree(
        servers.ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "node_modules", "*.egg-info", "__pycache__")
    )
    subprocess.run([sys.executable, "-m", "venv", tools.parent], check=True)
    lowest = [requirement.replace(">=", "==") for requirement in declared]
    subprocess.run([tools / "pip", "install", "--quiet", source, *lowest], check=True)
    port = servers.free_port()
    command = [tools / "contagion-pricer", "--port", str(port)]
    with servers.running(command, port, cwd=tmp_path) as server, servers.client(server.url) as client:
        assert client.post("/v1/cds", json=readme_request()).json()["value"] == pytest.approx(342024.34, abs=0.01)
        described = client.get("/openapi.json").json()["paths"]
        for path, operations in described.items():
            content = operations.get("post", {}).get("requestBody", {}).get("content", {})
            for example in content.get("application/json", {}).get("examples", {}).values():
                assert client.post(path, json=example["value"]).status_code == 200, path
        # Only a spreadsheet loads XlsxWriter.
        files = ["examples/trades.csv", "--market", "examples/market.json", "--quotes", "examples/quotes.csv"]
        (source / files[0]).write_text((source / files[0]).read_text().replace("Hedge", "<r>R&D</r>"))
        subprocess.run([command[0], "book", *files, "-o", "results.xlsx"], cwd=source, check=True)
        rows = list(openpyxl.load_workbook(source / "results.xlsx").active.values)
        assert len(rows) == len((source / files[0]).read_text().splitlines())
        assert rows[1][0] == "<r>R&D</r>"
        assert client.post("/v1/read/curve", content=ods([["1Y", "4%"]])).json()["ois_rates"][0]["value"] == 0.04
