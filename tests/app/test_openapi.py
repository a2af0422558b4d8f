import dataclasses

import pytest

import pricing
from app.routes import CONTRACT_ROUTES, MARKET_ROUTES
from schemas import contracts
from tests.support import leaves

EXAMPLES = {
    f"{route.path}:{name}": (route, name) for route in (*CONTRACT_ROUTES, *MARKET_ROUTES) for name in route.examples
}


@pytest.fixture(scope="module")
def description(client):
    return client.get("/openapi.json").json()


@pytest.mark.parametrize(("route", "name"), EXAMPLES.values(), ids=EXAMPLES)
def test_every_example_runs_as_shown_and_its_answer_is_typed(answer, description, route, name):
    shown = description["paths"][f"/v1/{route.path}"]["post"]["requestBody"]["content"]["application/json"]["examples"]
    assert route.answer.model_validate(answer(route.path, shown[name]["value"])).warnings == []


def test_every_field_is_described_and_every_reference_resolves(description):
    schemas = description["components"]["schemas"]
    for name, schema in schemas.items():
        for field, about in schema["properties"].items():
            assert about.get("description"), f"{name}.{field}"
    references = {target for path, target in leaves(description).items() if path.endswith("$ref")}
    assert references == {f"#/components/schemas/{name}" for name in schemas}


@pytest.mark.parametrize("name", ["Cds", "Basket", "Bond", "Loan", "LoanCds"])
def test_the_documented_defaults_are_those_that_pricing_applies(name):
    applied = {field.name: field.default for field in dataclasses.fields(getattr(pricing, name))}
    if name == "Bond":  # its day count hangs on whether it floats, which only the description can say
        assert f"Default: `{applied['day_count']}`" in contracts.Bond.model_fields["day_count"].description
        applied["day_count"] = None
    for field, about in getattr(contracts, name).model_fields.items():
        default = None if applied[field] == () else applied[field]  # an absent list is an empty one
        assert default == (dataclasses.MISSING if about.is_required() else about.default), field
