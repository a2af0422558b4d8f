"""Schemathesis against the service's own OpenAPI description. `make fuzz` runs it for longer."""

import re
import subprocess
import sys

import pytest

from benchmarks import servers
from tests.support import FUZZ_EXAMPLES

# Not among them: that all a schema allows is accepted, as firms must exist and quotes must fit; and that all it
# forbids is refused, as "0.4" and "Quarterly" are read as meant.
CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


@pytest.mark.long
def test_no_generated_request_breaks_the_contract(tmp_path):
    phases = "examples,fuzzing" if FUZZ_EXAMPLES < 100 else "examples,coverage,fuzzing"
    with servers.service(PRICER_MAX_WORK_SECONDS="2") as server:
        options = "--seed", "1", "--max-examples", str(FUZZ_EXAMPLES // 3), "--checks", CHECKS, "--phases", phases
        command = sys.executable, "-m", "schemathesis.cli", "run", f"{server.url}/openapi.json", "--url", server.url
        done = subprocess.run(
            [*command, *options, "--suppress-health-check", "all"],
            cwd=tmp_path,
            capture_output=True,
            text=True,
            timeout=3000,
        )
    print(done.stdout[-1500:])
    assert done.returncode == 0, done.stdout[-6000:] + done.stderr
    assert re.search(r"Selected: (\d+)/\1\s+Tested: \1\n", done.stdout)
