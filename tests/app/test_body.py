"""Parsing a body: the quick ways must refuse what the slow way refuses."""

import json

import pytest

from pricing import PricingError
from schemas.json_body import SHORTEST_TABLE, parse


def table(row, beside="{}"):
    rows = ['{"id": 1, "size": 2}'] * SHORTEST_TABLE
    return f'{{"firms": {beside}, "trades": [{", ".join([*rows, row])}]}}'.encode()


@pytest.mark.parametrize("row", ['{"id": 1}', '{"id": "a:b"}', '{"links": [{"jump": 1}]}', '["a:b"]', '"ab"', "null"])
def test_a_long_table_is_read_whole(row):
    assert parse(table(row), "") == json.loads(table(row))


@pytest.mark.parametrize(
    "body",
    [
        table('{"id": 1, "id": 2}'),
        table('{"id": "a:b", "id": 2}'),
        table('{"links": [{"id": 1, "id": 2}]}'),
        table('{"id": 1}', beside='{"id": 1, "id": 2}'),
        table('"a"', beside='{"id": 1, "id": 2}'),
    ],
    ids=["in a row", "beside a colon", "under a cell", "outside", "outside, with text for a row"],
)
def test_a_repeated_name_is_found_in_or_beside_a_long_table(body):
    with pytest.raises(PricingError, match="'id' appears twice"):
        parse(body, "")
