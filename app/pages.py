"""The workbench, the API browser, health and metrics. Every URL in a page is relative, so any prefix works."""

from functools import partial
from importlib.util import find_spec
from pathlib import Path

from fastapi import FastAPI, HTTPException
from fastapi.responses import FileResponse, JSONResponse, PlainTextResponse, Response
from prometheus_client import CONTENT_TYPE_LATEST

from app import __version__, metrics
from schemas.answers import Health

STATIC = Path(__file__).parent / "static"
# Set by hand, because the system's table of types is often wrong about modules.
MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
OWN_FILES_ONLY = "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; object-src 'none'"
# Swagger UI keeps its icons in data URLs.
SWAGGER_POLICY = f"{OWN_FILES_ONLY}; img-src 'self' data:"


def _files() -> dict[str, Path]:
    swagger = find_spec("fastapi_swagger")
    resources = Path((swagger and swagger.origin) or "").parent / "resources"
    paths = (*STATIC.iterdir(), resources / "swagger-ui-bundle.js", resources / "swagger-ui.css")
    return {path.name: path for path in paths if path.suffix in MEDIA_TYPES}


def add_pages(app: FastAPI) -> None:
    files, page = _files(), partial(app.api_route, methods=["GET", "HEAD"], include_in_schema=False)

    def serve(name: str, policy: str = OWN_FILES_ONLY) -> Response:
        if name not in files:
            raise HTTPException(404)
        headers = {"Content-Security-Policy": policy, "X-Content-Type-Options": "nosniff", "Cache-Control": "no-cache"}
        return FileResponse(files[name], headers=headers, media_type=MEDIA_TYPES[files[name].suffix])

    @app.head("/healthz", include_in_schema=False)
    @app.get("/healthz", tags=["Service"], summary="Health", operation_id="health")
    async def health() -> Health:
        """Answers while the worker can serve, also during long work. For liveness and readiness probes."""
        return Health(status="ok", version=__version__)

    @app.head("/metrics", include_in_schema=False)
    @app.get("/metrics", tags=["Service"], summary="Metrics", operation_id="metrics", response_class=PlainTextResponse)
    async def scrape() -> Response:
        """Requests, latency and caches, in Prometheus's text format."""
        return Response(metrics.scrape(), media_type=CONTENT_TYPE_LATEST)

    @page("/")
    async def workbench() -> Response:
        return serve("index.html")

    @page("/docs")
    async def api_browser() -> Response:
        return serve("docs.html", SWAGGER_POLICY)

    @page("/static/{name}")
    async def static_file(name: str) -> Response:
        return serve(name)

    @page("/openapi.json")
    def description() -> Response:
        """Not async: the first call builds the description, which would hold up the event loop."""
        return JSONResponse(app.openapi())
