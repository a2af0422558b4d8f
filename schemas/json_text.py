"""An answer as JSON, in parts. No other thread runs while one part is written."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from pydantic_core import to_json

from pricing.common.monitor import checked_often, checkpoint

MOST_ENTRIES_AT_ONCE = 200  # bounds the time between checkpoints


class Text(NamedTuple):
    """An answer of so many bytes. Its parts can be taken once, and are dropped as they are."""

    size: int
    parts: Iterator[bytes]

    @staticmethod
    def of(parts: list[bytes]) -> "Text":
        parts.reverse()
        return Text(sum(map(len, parts)), (parts.pop() for _ in range(len(parts))))


def _is_long(tree: object) -> bool:
    return isinstance(tree, dict | list) and len(tree) > MOST_ENTRIES_AT_ONCE


def json_text(answer: Mapping[str, object]) -> Text:
    if not any(map(_is_long, answer.values())):
        return Text.of([to_json(answer)])
    return Text.of(list(_parts(answer, depth=3)))


def _parts(tree: object, depth: int) -> Iterator[bytes]:
    checkpoint()
    if isinstance(tree, list) and _is_long(tree):
        for start in checked_often(range(0, len(tree), MOST_ENTRIES_AT_ONCE), 1):
            yield (b"," if start else b"[") + to_json(tree[start : start + MOST_ENTRIES_AT_ONCE])[1:-1]
        yield b"]"
    elif isinstance(tree, dict) and tree and depth:
        for number, (key, branch) in enumerate(tree.items()):
            yield (b"," if number else b"{") + to_json(key) + b":"
            yield from _parts(branch, depth - 1)
        yield b"}"
    else:
        yield to_json(tree)
