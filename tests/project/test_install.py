"""Installs the project outside its checkout: by the Dockerfile's own steps, from a wheel and from a git URL."""

import json
import os
import shutil
import subprocess
import sys

import openpyxl
import pytest

from app import __version__
from benchmarks import servers
from tests.support import looping, needs_program

STEPS = [
    line.split(maxsplit=1) for line in (servers.ROOT / "Dockerfile").read_text().splitlines() if line[:1].isupper()
]


def arguments(instruction):
    return [text for name, text in STEPS if name == instruction]


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    """A folder with the Dockerfile's files and a clean environment on which its RUN steps have been replayed."""
    folder = tmp_path_factory.mktemp("image")
    (build := folder / "build").mkdir()
    for *sources, target in map(str.split, arguments("COPY")):
        for source in (servers.ROOT / name for name in sources):
            (shutil.copytree if source.is_dir() else shutil.copy)(source, build / target)
    subprocess.run([sys.executable, "-m", "venv", folder / "env"], check=True)
    for step in arguments("RUN"):
        shell(folder, step)
    return folder


def environment(folder):
    return {"PATH": f"{folder / 'env/bin'}{os.pathsep}{os.environ['PATH']}", "PYTHONPATH": ""}


def shell(folder, command):
    done = subprocess.run(
        command, shell=True, cwd=folder / "build", env=os.environ | environment(folder), capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def serves_and_prices(folder, command):
    port = servers.free_port()
    env = environment(folder) | {"PRICER_PORT": str(port), "UVICORN_PORT": str(port)}
    with servers.running(command, port, env, cwd=folder) as server, servers.client(server.url) as client:
        assert client.post("/v1/cds", json=looping()).json()["swap_rate"] == pytest.approx(0.0301334663032, abs=1e-8)
        for path in ("/", "/docs", "/static/main.js", "/static/swagger-ui-bundle.js", "/openapi.json"):
            assert client.get(path).status_code == 200, path
        probe = json.loads(arguments("HEALTHCHECK")[0].split("CMD", 1)[1])
        return subprocess.run(probe, env=os.environ | env).returncode == 0


@pytest.mark.long
def test_the_dockerfiles_steps_give_a_healthy_service(image):
    assert serves_and_prices(image, json.loads(arguments("CMD")[0]))
    assert serves_and_prices(image, ["uvicorn", "app.main:app"])
    assert shell(image, "contagion-pricer --version").split() == ["contagion-pricer", __version__]
    assert not arguments("USER")[0].startswith(("0", "root"))


@pytest.mark.long
def test_it_installs_from_a_wheel(image):
    shell(image, "pip wheel --no-deps -w ../dist . && pip install --force-reinstall --no-deps ../dist/*.whl")
    assert serves_and_prices(image, ["contagion-pricer"])
    shutil.copytree(servers.ROOT / "examples", image / "desk")
    book = "book trades.csv --market market.json --quotes quotes.csv -o results.xlsx"
    assert "Priced 4 of 4" in shell(image, f"cd ../desk && contagion-pricer {book} 2>&1")
    assert openpyxl.load_workbook(image / "desk/results.xlsx").active["A1"].value == "id"
    by_dealer = (
        "book desk_trades.csv --market desk.json --agreements agreements.csv --group-by counterparty -o out.xlsx"
    )
    notebook = (
        "import contagion_pricer as cp; names = cp.read_quotes('index_names.csv') | cp.read_quotes('dealers.csv'); "
        "market = cp.Market(cp.DeterministicRates(0.04), names, (), '2026-11-17', 'USD'); "
        "cp.dump_market(market, 'desk.json')"
    )
    shell(image, f'cd ../desk && python -c "{notebook}"')
    assert "North Bank" in shell(image, f"cd ../desk && contagion-pricer {by_dealer} 2>&1")
    assert "repricing" in shell(image, "cd ../desk && contagion-pricer run calibrate - < desk.json")
    with servers.service() as server:
        assert "Priced 200 of 200" in shell(
            image, f"cd ../desk && contagion-pricer {by_dealer} --server {server.url} 2>&1"
        )
    estimate = "estimate short_rate.csv --units percent --model vasicek"
    assert json.loads(shell(image, f"cd ../desk && contagion-pricer {estimate}"))["rates"]["model"] == "vasicek"


@pytest.mark.long
def test_it_installs_from_a_git_url(image):
    needs_program("git")
    identity = "-c user.name=test -c user.email=test@example.invalid"
    shell(image, f"rm -rf build *.egg-info && git init -q && git add . && git {identity} commit -qm copy")
    shell(image, f"pip install --force-reinstall --no-deps git+{(image / 'build').as_uri()}")
    assert serves_and_prices(image, ["contagion-pricer"])
