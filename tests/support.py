import copy
import io
import json
import os
import re
import shutil
import time
import zipfile
from pathlib import Path

import openpyxl
import pytest

from schemas import examples

CASES = Path(__file__).parent / "cases"
FUZZ_EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", "30"))


def cases(*files):
    return [case for file in files for case in json.loads((CASES / f"{file}.json").read_text())]


def case_request(file, name):
    return next(case["request"] for case in cases(file) if case["name"] == name)


def trader(**changes):
    """Two quoted names that infect each other, on an OIS curve."""
    return copy.deepcopy(examples.CALIBRATE["two_names"]["value"]) | changes


def looping(**contract):
    body = case_request("core", "cds_quarterly_looping_fractional")
    return body | {"contract": body["contract"] | contract}


def find(tree, path):
    for step in path.split("."):
        tree = tree[int(step)] if isinstance(tree, list) else tree[step]
    return tree


def changed(body, changes):
    """A copy with values set at dotted paths. A function is applied to the value that was there."""
    body = copy.deepcopy(body)
    for path, value in changes.items():
        parent, _, last = path.rpartition(".")
        holder = find(body, parent) if parent else body
        key = int(last) if isinstance(holder, list) else last
        holder[key] = value(holder[key]) if callable(value) else value
    return body


def leaves(tree, path=""):
    """Every leaf, by dotted path."""
    if not isinstance(tree, dict | list):
        return {path: tree}
    branches = tree.items() if isinstance(tree, dict) else enumerate(tree)
    return {at: leaf for key, branch in branches for at, leaf in leaves(branch, f"{path}.{key}".lstrip(".")).items()}


def program(name):
    return shutil.which(name, path=os.pathsep.join((os.environ["PATH"], "/usr/sbin")))


def needs_program(name):
    """The path of a program that CI must have, and that elsewhere may be missing."""
    if path := program(name):
        return path
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return None


def wait_until(condition):
    for _ in range(3000):
        if condition():
            return
        time.sleep(0.01)
    pytest.fail("it never happened")


def readme_request():
    return json.loads(re.search(r"-d '(.*?)'", (CASES.parent.parent / "README.md").read_text(), re.S)[1])


def workbook(rows, formats=()):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cell, number_format in dict(formats).items():
        book.active[cell].number_format = number_format
    book.save(file)
    return file.getvalue()


def ods(rows):
    """The least that makes an OpenDocument spreadsheet, of text."""
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    lines = "".join(f"<table:table-row>{''.join(map(cell.format, row))}</table:table-row>" for row in rows)
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="Sheet">{lines}</table:table>')
    return file.getvalue()
