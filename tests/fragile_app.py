"""A stand-in replica that one request can kill, as running out of memory would."""

import os

from fastapi import FastAPI, Request

app = FastAPI()


@app.get("/healthz")
async def health():
    return {}


@app.post("/v1/cds")
async def echo(request: Request):
    if (body := await request.body()) == b"fatal":
        os._exit(1)
    return body.decode()
