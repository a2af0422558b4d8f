"""The routes as part of someone else's app, and ordinary clients."""

import json
import socket
import subprocess
import time
from typing import Annotated

import httpx
import pytest
from fastapi import Depends, FastAPI, Header, HTTPException, Request

from app.main import create_app
from app.routes import pricing_router
from app.settings import Settings
from pricing.jobs.price import PriceJob
from tests.support import looping, needs_program, readme_request

SWAP_RATE = pytest.approx(0.0301334663032, abs=1e-8)
pytestmark = pytest.mark.anyio


@pytest.fixture
def anyio_backend():
    return "asyncio"


async def post(app, path, body=None, root_path="", **options):
    transport = httpx.ASGITransport(app, root_path=root_path)
    async with httpx.AsyncClient(transport=transport, base_url="http://test") as client:
        return await client.post(path, json=body, **options)


def needs_key(x_key: Annotated[str, Header()] = ""):
    if x_key != "right":
        raise HTTPException(401)


@pytest.mark.parametrize("where", ["app", "router"])
async def test_a_dependency_guards_every_route_before_its_body_is_read(where):
    guards = {where: [Depends(needs_key)]}
    host = FastAPI(dependencies=guards.get("app"))
    host.include_router(pricing_router(), prefix="/desk", dependencies=guards.get("router"))
    paths = [path for path in host.openapi()["paths"] if "{" not in path]
    assert len(paths) >= 9
    assert {(await post(host, path, content=b"not JSON")).status_code for path in paths} == {401}
    key = {"X-Key": "right"}
    assert (await post(host, "/desk/v1/cds", looping(), headers=key)).json()["swap_rate"] == SWAP_RATE
    utf16 = await post(host, "/desk/v1/cds", content=json.dumps(looping(recovery=40)).encode("utf-16"), headers=key)
    assert (utf16.status_code, utf16.json()["detail"][0]["loc"]) == (422, ["contract", "recovery"])
    assert host.openapi()["paths"]["/desk/v1/cds"]["post"]["requestBody"]["required"]


async def test_a_dependency_can_read_the_body_too():
    seen = []

    async def audit(request: Request):
        seen.append(await request.json())

    host = FastAPI(dependencies=[Depends(audit)])
    host.include_router(pricing_router())
    assert (await post(host, "/v1/cds", looping())).json()["swap_rate"] == SWAP_RATE
    assert seen == [looping()]


@pytest.mark.parametrize(("root_path", "path"), [("/", "/v1/cds"), ("/pricer", "/pricer/v1/cds"), ("/v", "/v1/cds")])
async def test_any_root_path_prices(root_path, path):
    assert (await post(create_app(Settings()), path, looping(), root_path)).json()["swap_rate"] == SWAP_RATE


async def test_the_apps_own_router_can_be_included_or_mounted():
    host, service = FastAPI(), create_app(Settings())
    host.include_router(service.router, prefix="/included")
    host.mount("/mounted", service)
    for prefix in ("/included", "/mounted"):
        assert (await post(host, f"{prefix}/v1/cds", looping())).json()["swap_rate"] == SWAP_RATE


async def test_a_front_end_can_read_a_500(monkeypatch):
    monkeypatch.setattr(PriceJob, "run", lambda _: 1 / 0)
    origin = "https://desk.example"
    reply = await post(create_app(Settings(cors_origins=[origin])), "/v1/cds", looping(), headers={"Origin": origin})
    assert (reply.status_code, reply.json()["detail"][0]["type"]) == (500, "internal_error")
    assert reply.headers["Access-Control-Allow-Origin"] == origin
    assert reply.headers["X-Request-ID"]


@pytest.mark.parametrize("path", ["/healthz", "/", "/docs", "/metrics", "/openapi.json", "/static/main.js"])
def test_head_works_wherever_get_does(client, path):
    reply = client.head(path)
    assert (reply.status_code, reply.content) == (200, b"")


def test_curl_may_offer_http2(server):
    command = [
        needs_program("curl"),
        "-s",
        "--noproxy",
        "*",
        "--http2",
        f"{server.url}/v1/cds",
        "-d",
        json.dumps(looping()),
    ]
    assert (
        json.loads(subprocess.run(command, capture_output=True, check=True, timeout=60).stdout)["swap_rate"]
        == SWAP_RATE
    )


@pytest.mark.parametrize("cut", [2, 30, 75, 10_000])
def test_an_offer_to_upgrade_keeps_its_body_however_the_bytes_arrive(server, cut):
    body = json.dumps(looping()).encode()
    offers = b"", b"Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AAMAAABk\r\n"
    with socket.create_connection(("127.0.0.1", server.port), timeout=30) as link, link.makefile("rb") as replies:
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for offer in offers * 2:
            request = b"POST /v1/cds HTTP/1.1\r\nHost: x\r\n%bContent-Length: %d\r\n\r\n%b" % (offer, len(body), body)
            link.sendall(request[:cut])
            time.sleep(0.01)
            link.sendall(request[cut:])
            head = b"".join(iter(replies.readline, b"\r\n"))
            assert head.startswith(b"HTTP/1.1 200")
            assert json.loads(replies.read(int(head.split(b"content-length:")[1].split()[0])))["swap_rate"] == SWAP_RATE


@pytest.mark.long
def test_a_generated_typescript_client_compiles_and_prices(client, server, tmp_path):
    description = client.get("/openapi.json").json()
    packages = {"openapi-typescript": "7.13.0", "openapi-fetch": "0.17.0", "typescript": "5.9.3"}
    calls = [
        f"client.POST({json.dumps(path)}, {{body: {json.dumps(example['value'])}}});"
        for path, operations in description["paths"].items()
        for content in operations.get("post", {}).get("requestBody", {}).get("content", {}).values()
        for example in content.get("examples", {}).values()
        if isinstance(example["value"], dict)
    ]
    program = f"""
        import createClient from "openapi-fetch";
        import type {{ paths }} from "./pricer.js";
        const client = createClient<paths>({{baseUrl: "{server.url}"}});
        const {{ data }} = await client.POST("/v1/cds", {{body: {json.dumps(readme_request())}}});
        const rate: number | undefined = data?.swap_rate;
        console.log(rate);
        export function everyExample() {{
            {" ".join(calls)}
            // @ts-expect-error: the types are strict enough to miss the contract
            client.POST("/v1/cds", {{body: {{rates: {{model: "deterministic", curve: 0.04}}, firms: {{}}}}}});
        }}"""
    (tmp_path / "package.json").write_text(json.dumps({"type": "module", "dependencies": packages}))
    (tmp_path / "openapi.json").write_text(json.dumps(description))
    (tmp_path / "main.ts").write_text(program)
    for command in (
        [needs_program("npm"), "install", "--no-audit", "--no-fund", "--ignore-scripts"],
        ["node_modules/.bin/openapi-typescript", "openapi.json", "-o", "pricer.d.ts"],
        ["node_modules/.bin/tsc", "--strict", "--target", "es2022", "--module", "nodenext", "main.ts"],
        ["node", "main.js"],
    ):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, done.stdout + done.stderr
    assert float(done.stdout) == pytest.approx(0.018232, abs=1e-6)
