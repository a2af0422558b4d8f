"""Answers as pandas DataFrames."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import TYPE_CHECKING, Any

from pricing import Answer, Dated, Market, PricingError, Steps
from pricing.conventions.tenors import Tenor
from schemas.results import risk_rows
from schemas.results.flat import TELLING, flat_result, term_header, term_names, terms_of
from schemas.trades import CONTRACTS

if TYPE_CHECKING:
    import pandas as pd

PARTS = "results", "exposure", "schedule", "risk", "survival", "netting_sets", "groups", "trades"


def _row(figures: Mapping[str, Any], *without: str) -> dict[str, Any]:
    flat = flat_result({name: figure for name, figure in figures.items() if name not in without})
    return {".".join(map(str, path)): cell for path, cell in flat.items()}


def _as_input(term: Any) -> Any:
    """A contract or one of its terms, as in a request. A default is left out, unless it is telling."""
    if isinstance(term, Steps):
        return list(term.values) if term.knots else term.values[0]
    if is_dataclass(term):
        given = [
            one.name for one in fields(term) if one.name in TELLING or getattr(term, one.name, None) != one.default
        ]
        return {name: _as_input(getattr(term, name)) for name in given}
    if isinstance(term, Dated | Tenor):
        return term.maturity if isinstance(term, Dated) else str(term)
    if isinstance(term, tuple):
        return [":".join(map(str, one)) if type(one) is tuple else one for one in term]
    return term


def _terms(answer: Answer | Mapping[str, Any]) -> list[dict[str, Any]]:
    """Of each row of a book, as its CSV has them."""
    kinds: dict[object, str] = {contract: kind for kind, contract in CONTRACTS.items()}
    contracts = answer.contracts if isinstance(answer, Answer) else ()
    trades = [{"type": kinds.get(type(one)), **_as_input(one)} if is_dataclass(one) else {} for one in contracts]
    names = term_names(trades)
    return [{term_header(name): terms.get(name) for name in names} for terms in map(terms_of, trades)]


def to_frame(
    answer: Answer | Mapping[str, Any], part: str | None = None, market: Market | None = None
) -> "pd.DataFrame":
    """One part of an answer as a table: `to_frame(cva(market, trades, bank)).plot()`. It needs pandas.

    Args:
        answer: Of any question, or one row or netting set of a book's.
        part: "results", "exposure", "schedule", "risk", "survival", "netting_sets", "groups" or "trades". The default
            is the first of those that the answer has; with none, its figures are one row. A book's rows end with their
            trades' terms.
        market: The one that it was priced on, which gives `risk` its tenors.
    """
    try:
        import pandas as pd
    except ImportError:
        raise ImportError("to_frame needs pandas; install it, as with pip install 'contagion-pricer[pandas]'") from None
    figures = {**answer.get("totals", {}), **answer}  # a book's risk is among its totals
    if figures.get("results") == []:
        figures.setdefault("risk", {})
    present = [name for name in PARTS if name in figures]
    if part is None and not present:
        columns = {name: figure for name, figure in answer.items() if isinstance(figure, list)}
        return pd.DataFrame(columns) if len(columns) == len(answer) else pd.DataFrame([_row(answer)])
    if (part := part or present[0]) not in present:
        raise PricingError(("part",), f"this answer has no {part}; give one of {', '.join(present) or 'its own names'}")
    table = figures[part]
    if part in ("results", "trades"):
        frame = pd.DataFrame(map(_row, table), columns=None if table else ["id"])
        return pd.concat([frame, pd.DataFrame(_terms(answer))], axis="columns").set_index("id")
    if part == "risk":
        return pd.DataFrame(risk_rows.risk_rows(table, risk_rows.BucketLabels(market)), columns=list(risk_rows.HEADER))
    if part == "netting_sets":
        rows = {name: _row(one, "trades", "exposure", "standard_errors") for name, one in table.items()}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("counterparty")
    if part == "groups":
        sums = [{"by": by, "name": name} | _row(one, "risk") for by, own in table.items() for name, one in own.items()]
        return pd.DataFrame(sums, columns=None if sums else ["by", "name"]).set_index(["by", "name"])
    if part == "exposure":
        columns = {name: figures for name, figures in table.items() if name != "undiscounted"}
        columns |= {f"undiscounted.{name}": figures for name, figures in table.get("undiscounted", {}).items()}
        return pd.DataFrame(columns).set_index("times")
    return pd.DataFrame(table)
