"""Short views of large values, for a prompt and for a notebook."""

import reprlib
from collections.abc import Mapping
from html import escape

MOST_ROWS = 30  # about a screen
_BRIEF = reprlib.Repr()
# So that a value fits on a line or two.
_BRIEF.maxlevel, _BRIEF.maxdict, _BRIEF.maxlist, _BRIEF.maxstring, _BRIEF.maxother = 1, 6, 5, 60, 160


def brief(value: object) -> str:
    return _BRIEF.repr(value)


def as_text(title: str, parts: Mapping[str, object]) -> str:
    return f"{title}({', '.join(f'{name}={brief(part)}' for name, part in parts.items())})"


def as_html(title: str, parts: Mapping[str, object]) -> str:
    """A table with a row for each part. Names are users' text, so they are escaped."""
    texts = [(name, part if isinstance(part, str) else brief(part)) for name, part in list(parts.items())[:MOST_ROWS]]
    texts += [("…", f"{len(parts) - MOST_ROWS:,} more")] if len(parts) > MOST_ROWS else []
    rows = "".join(f"<tr><th>{escape(name)}</th><td>{escape(text)}</td></tr>" for name, text in texts)
    return f"<table><caption>{escape(title)}</caption>{rows}</table>"
