"""The route that reads a spreadsheet."""

from functools import partial
from typing import Annotated, Any, get_args

from fastapi import Path, Query, Request, Response

from app.handling import Pricer
from pricing.conventions.spellings import DateOrder
from schemas.files.options import Units
from schemas.files.reader import FileKind, ReadQuery, read_file, reading_seconds
from schemas.json_text import json_text

DESCRIPTION = (
    "The body is the file: CSV, TSV, pasted text, or an xlsx, xls or ods workbook. "
    "The answer is part of a request, with what each column became. "
    "A unit in a cell or a header counts for more than `units`."
)
COLUMN = "`Their header:field` reads a column as that field, and `Their header:ignore` passes it over. May repeat."
SET = "`field:value` fills a field in the rows that lack it. May repeat."
EXAMPLES = {
    "trades": "Id,Reference,Notional,Coupon,Maturity,Recovery\nT-1,Acme,10MM,100bp,5Y,40%\n",
    "quotes": "Name,1Y (bp),5Y (bp)\nAcme,120,200\n",
    "curve": "Tenor,Rate (%)\n1Y,3.55\n5Y,3.38\n",
    "series": "Date,Rate (%)\n2026-11-16,3.61\n2026-11-17,3.60\n",
    "agreements": "Counterparty,Recovery,Threshold,Margin period\nBank,40%,0,14D\n",
}
BODY = {
    "required": True,
    "content": {
        "text/csv": {
            "schema": {"type": "string"},
            "examples": {kind: {"value": text} for kind, text in EXAMPLES.items()},
        },
        "application/octet-stream": {"schema": {"type": "string", "format": "binary"}},
    },
}


def _words(choices: object, description: str) -> dict[str, Any]:
    return {"description": description, "json_schema_extra": {"enum": list(get_args(choices))}}


class Reader:
    def __init__(self, pricer: Pricer) -> None:
        self._pricer = pricer

    async def endpoint(
        self,
        request: Request,
        kind: Annotated[str, Path(**_words(FileKind, "What the file holds."))],
        units: Annotated[str, Query(**_words(Units, "Of its spreads or rates. Left out, they are decimals."))] = "",
        dates: Annotated[str, Query(**_words(DateOrder, "Day or month first, where a column leaves it open."))] = "",
        column: Annotated[list[str], Query(description=COLUMN)] = [],  # noqa: B006 - FastAPI copies it
        setting: Annotated[list[str], Query(alias="set", description=SET)] = [],  # noqa: B006
        sheet: Annotated[str, Query(description="Of a workbook. Default: the first visible one with the table.")] = "",
    ) -> Response:
        # Checked here and not by FastAPI, so that a fault has our format and an unknown name is refused.
        query = ReadQuery.model_validate(
            {name: word or None for name, word in request.query_params.items()}
            | {"kind": kind, "column": column, "set": setting}
        )
        body, caller = await request.body(), self._pricer.caller(request)
        task = partial(self.read, query, body, request.headers.get("content-type", ""))
        return Response(
            await self._pricer.lanes.run(task, reading_seconds(body), caller), media_type="application/json"
        )

    def read(self, query: ReadQuery, body: bytes, content_type: str) -> bytes:
        fragment = read_file(query.kind, body, query.options, self._pricer.settings, content_type)
        return b"".join(json_text(fragment.as_answer()).parts)
