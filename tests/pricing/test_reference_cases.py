"""Requests with answers from independent sources. `cases/README.md` says where each file's figures come from."""

import contextlib
import json

import pytest

from tests.support import CASES, cases, find

SIMULATION = {"engine": "simulation", "paths": 40_000, "seed": 11}
EVERY_CASE = cases(*sorted(path.stem for path in CASES.glob("*.json")))
SIMULATED_FILES = (
    "hard_cva",
    "collateral",
    "simulated_errors",
    "simulated_fits",
    "spreads",
    "swap_exposure",
    "real_indices",
)
LONG_CASES = [case for case in cases(*SIMULATED_FILES) if case.get("expect")]


def by_name(selected):
    marked = [pytest.param(case, marks=[pytest.mark.long] * (case in LONG_CASES)) for case in selected]
    return pytest.mark.parametrize("case", marked, ids=[case["name"] for case in selected])


def send(client, case):
    body = case.get("body") or json.dumps(case["request"])
    headers = {"Content-Type": case.get("content_type", "application/json")}
    return client.post(case["route"], content=body.encode(case.get("encoding", "utf-8")), headers=headers)


@by_name([case for case in EVERY_CASE if "expect" in case])
def test_figures(client, case):
    reply = send(client, case)
    assert reply.status_code == 200, reply.text
    codes = [warning["code"] for warning in reply.json()["warnings"]]
    assert "warns" not in case or case["warns"] in codes
    assert case.get("never_warns") not in codes
    for path, (expected, tolerance, *noisiest) in case["expect"].items():
        if noisiest and "standard_errors" in reply.json():
            error = find(reply.json()["standard_errors"], path)
            assert error <= noisiest[0]
            tolerance += 4.5 * error
        if expected is None:
            with contextlib.suppress(KeyError, IndexError):  # absent, or null
                assert find(reply.json(), path) is None
            continue
        assert find(reply.json(), path) == (pytest.approx(expected, abs=tolerance, rel=0) if tolerance else expected)


@by_name([case for case in EVERY_CASE if "mentions" in case])
def test_refusals(client, case):
    reply = send(client, case)
    assert reply.status_code == case["status"]
    assert case["mentions"].lower() in " ".join(f"{one['loc']} {one['msg']}" for one in reply.json()["detail"]).lower()


@by_name(cases("core", "loans", "history"))
def test_simulation_confirms_the_figures(client, case):
    found = send(client, case | {"request": case["request"] | {"method": SIMULATION}}).json()
    assert found["engine"] == "simulation"
    for path, (expected, tolerance) in case["expect"].items():
        error, grid_bias = find(found["standard_errors"], path), 1000 * tolerance
        assert abs(find(found, path) - expected) <= 4.5 * error + grid_bias, path
        assert path == "value" or error < 0.05 * abs(expected), path
