"""The yardstick for HTTP: a FastAPI route that reads the same body and does nothing."""

from typing import Any

from fastapi import FastAPI

app = FastAPI()


@app.get("/healthz")
async def health() -> dict[str, Any]:
    return {}


@app.post("/v1/cds")
async def empty(body: dict[str, Any]) -> dict[str, Any]:
    return {}
