import os

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis.internal.conjecture import providers

import app  # noqa: F401 - pins BLAS to one thread before NumPy loads, as in the service
from benchmarks import servers
from tests.support import FUZZ_EXAMPLES

# Hypothesis would mix the source's own constants into its draws, which would then change with every edit and import.
providers.is_local_module_file = lambda _: False
quick = settings(
    max_examples=FUZZ_EXAMPLES,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
    # Shrinking a failure takes minutes, so only the long runs do it.
    phases=[Phase.explicit, Phase.generate, *([Phase.shrink] if "FUZZ_EXAMPLES" in os.environ else [])],
)
settings.register_profile("quick", quick)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def server():
    with servers.service() as running:
        yield running


@pytest.fixture(scope="session")
def client(server):
    with servers.client(server.url) as client:
        yield client


@pytest.fixture(scope="session")
def answer(client):
    """POST a request that must succeed."""

    def post(route, body):
        reply = client.post(f"/v1/{route}", json=body)
        assert reply.status_code == 200, reply.text
        return reply.json()

    return post


@pytest.fixture(scope="session")
def refusal(client):
    """POST a request that must be refused, and give its first fault."""

    def post(route, body):
        reply = client.post(f"/v1/{route}", json=body)
        assert reply.status_code == 422, reply.text
        return reply.json()["detail"][0]

    return post
