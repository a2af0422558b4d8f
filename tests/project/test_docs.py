"""Runs the docs' examples, and holds what they show to what comes back."""

import doctest
import json
import os
import re
import subprocess
import sys
from itertools import pairwise

import pytest
import QuantLib as ql  # noqa: N813

import pricing
from app.settings import Settings
from benchmarks import servers
from benchmarks.in_process import DESK, check_answers
from schemas import examples
from tests.support import leaves, looping, needs_program, readme_request

ROOT = servers.ROOT
PAGES = {path: path.read_text() for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}
BLOCKS = [block for text in PAGES.values() for block in re.findall(r"```(\w+)\n(.*?)```", text, re.S)]
# Each example that is not a make target, with the block after it, which shows its output.
EXAMPLES = [
    (language, code, *shown)
    for (language, code), shown in pairwise(BLOCKS)
    if language in ("sh", "python") and not code.startswith("make ")
]


def page(name):
    return PAGES[ROOT / name]


def table_after(text, header):
    """The numbers of each row, without its first cell."""
    lines = text[text.index(header) :].split("\n\n")[0].splitlines()[2:]
    return [[float(cell.replace(",", "").replace("−", "-")) for cell in line.split("|")[2:-1]] for line in lines]


def run(language, code, server):
    needs_program("curl")
    code = code.replace("http://127.0.0.1:8000", server.url).replace(".venv/bin/python", sys.executable)
    command = ["sh" if language == "sh" else sys.executable, "-c", code]
    env = os.environ | {"no_proxy": "127.0.0.1"}
    return subprocess.run(command, cwd=ROOT, env=env, capture_output=True, text=True, check=True, timeout=120).stdout


def as_printed(figure):
    """Equal to the decimals that are shown."""
    return (
        pytest.approx(figure, abs=0.5 * 10 ** -len(str(figure).partition(".")[2]))
        if isinstance(figure, float)
        else figure
    )


@pytest.mark.parametrize(
    ("language", "code", "form", "shown"),
    [
        pytest.param(*one, marks=[pytest.mark.long] * bool(re.search("index_hedge|cva|exposure", one[1])))
        for one in EXAMPLES
    ],
    ids=range(len(EXAMPLES)),
)
def test_an_example_gives_what_is_shown(server, language, code, form, shown):
    output = run(language, code, server)
    if form == "text":
        assert output == shown
    else:
        found = leaves(json.loads(output))
        for path, figure in leaves(json.loads(shown)).items():
            assert found[path] == as_printed(figure), path


@pytest.mark.long
def test_the_tutorial_gives_what_it_shows(server, monkeypatch):
    monkeypatch.chdir(ROOT)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    text = "\n".join(code for language, code in BLOCKS if language == "pycon").replace(
        "http://127.0.0.1:8000", server.url
    )
    tutorial = doctest.DocTestParser().get_doctest(text, {}, "tutorial", None, 0)
    session = tutorial.globs
    outcome = doctest.DocTestRunner().run(tutorial, clear_globs=False)
    session["service"].close()
    assert outcome.attempted > 20
    assert outcome.failed == 0


def test_make_run_serves():
    port = servers.free_port()
    with (
        servers.running([needs_program("make"), "run"], port, {"PRICER_PORT": str(port)}) as server,
        servers.client(server.url) as client,
    ):
        assert client.post("/v1/cds", json=looping()).json()["swap_rate"] == pytest.approx(0.0301334663032, abs=1e-8)


def test_the_wrong_way_table_is_the_readmes_trade(answer):
    body = readme_request()
    for jump in (0, 0.1, 0.3):
        body["contagion"][0]["jump"] = jump
        found = answer("cds", body)
        amounts = found["value"], found["without_counterparty_risk"]["value"], found["counterparty_adjustment"]
        cells = [
            str(jump),
            f"{found['swap_rate'] * 1e4:.1f} bp",
            *[f"{amount:,.0f}".replace("-", "−") for amount in amounts],
        ]
        assert f"| {' | '.join(cells)} |" in page("docs/risk.md")


@pytest.mark.long
def test_the_cva_table_is_its_pages_example(answer):
    text = page("docs/cva.md")
    body = json.loads(re.search(r"-d '(.*?)'", text, re.S)[1])
    plain = {"collateral": None, "contagion": []}
    changes = [
        plain | {"spreads": {"volatility": 0}},
        plain | {"spreads": body["spreads"] | {"correlation": 0}},
        plain,
        {"collateral": None},
        {"collateral": {"threshold": 0}},
        {},
    ]
    for change, row in zip(changes, table_after(text, "| Market | CVA |"), strict=True):
        figures = answer("cva", body | change)
        cells = figures["cva"], *[figures["exposure"][name][0] for name in ("expected", "potential", "at_default")]
        assert cells == pytest.approx(row, rel=0.01, abs=0.5)


def test_our_figures_against_the_papers_are_what_the_service_gives(answer):
    def example(group, name, **contract):
        body = group[name]["value"]
        return body | {"contract": body["contract"] | contract}

    primary = example(examples.LOAN, "liu_hao_wang_2016") | {"contract": {"issuer": "A", "maturity": 10, "recovery": 0}}
    primary["firms"] = primary["firms"] | {"A": {"base_intensity": 0, "rate_sensitivity": 0.4}}
    chances = [
        answer("survival", examples.SURVIVAL["hao_liu_wang_2014"]["value"])["joint"][0],
        answer("bond", example(examples.BOND, "hao_liu_wang_2014"))["price"],
        answer("bond", example(examples.BOND, "wang_ye_2013"))["price"],
        answer("bond", primary)["price"],
    ]
    shown = [f"| {chance:.5f} |" for chance in chances]
    shown.append(f"| {answer('cds', example(examples.CDS, 'hao_liu_wang_2014'))['swap_rate'] * 1e4:.1f} bp |")
    for lag in (0, 0.25):
        rate = answer("cds", example(examples.CDS, "wang_ye_2013", settlement_lag=lag))["swap_rate"]
        shown.append(f"{rate * 1e4:.2f} bp")
    assert [figure for figure in shown if figure not in page("docs/model.md")] == []


def test_every_make_target_file_and_link_exists():
    for path, text in PAGES.items():
        for target in re.findall(r"(?:`|^)make ([\w-]+)", text, re.M):
            assert f"\n{target}:" in (ROOT / "Makefile").read_text(), target
        for file in re.findall(r"`((?:app|pricing|schemas|tests|deploy|benchmarks)/[\w./]+)`", text):
            assert (ROOT / file).exists(), file
        for file, heading in re.findall(r"\]\(([\w./-]+)#?([\w-]*)\)", text):
            assert (path.parent / file).exists(), file
            assert not heading or f"# {heading.replace('-', ' ')}\n" in PAGES[path.parent / file].lower(), heading


def test_the_settings_tables_are_the_settings():
    shown = dict(re.findall(r"^\| `PRICER_(\w+)` \| ?([^|]*?) \|", page("docs/operations.md"), re.M))
    assert shown == {name.upper(): str(field.default or "") for name, field in Settings.model_fields.items()}


def test_the_public_names_and_warnings_are_listed():
    assert set(re.findall(r"`(\w+)`", page("docs/python.md").split("| Kind |")[1].split("\n\n")[0])) == set(
        pricing.__all__
    )
    source = "".join(path.read_text() for path in (ROOT / "pricing").rglob("*.py"))
    assert set(re.findall(r'Notice\(\s*"(\w+)"', source)) == set(
        re.findall(r"^\| `(\w+)` \|", page("docs/api.md").split("## Warnings")[1].split("\n## ")[0], re.M)
    )


@pytest.mark.parametrize("name", pricing.__all__)
def test_every_public_name_shows_its_use(name):
    assert re.search(rf"`[^`]*{name}\b[^`]*[(\[:]", getattr(pricing, name).__doc__, re.I)


@pytest.mark.long
@pytest.mark.parametrize(("module", "size", "words"), [("accuracy", "5", "5 problems"), ("soak", "50", "{200: 50}")])
def test_the_measuring_commands_run(module, size, words):
    command = [sys.executable, "-m", f"benchmarks.{module}", size]
    assert words in subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True, timeout=300).stdout


def test_the_benchmarks_check_their_answers(monkeypatch):
    ql.Settings.instance().evaluationDate = DESK.today  # other tests move it
    check_answers()
    monkeypatch.setattr("benchmarks.in_process.three_firm_bond", lambda: 0.5)
    with pytest.raises(AssertionError, match="three-firm bond"):
        check_answers()
