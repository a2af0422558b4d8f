"""Builds the application."""

import gc
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware
from starlette.exceptions import HTTPException

from app import __version__, logs
from app.errors import handle_error
from app.observe import LastResort, Observe
from app.pages import add_pages
from app.routes import add_pricing_routes
from app.settings import Settings
from pricing.common.cache import reset_caches

__all__ = ["app"]

DESCRIPTION = """
Prices CDS, bonds and loans when defaults are contagious and interest rates are random.

- Rates, spreads, intensities and recoveries are **decimals per year**: 100 bp is `0.01`.
- A time is years from today or, with `valuation_date`, a date or a tenor such as `5Y`.
- A firm defaults with intensity `base_intensity + rate_sensitivity × short rate`, plus the links that earlier
  defaults have switched on.
- The service never reads the clock: the same request gives the same answer.

Every example runs as it is. Open a route, pick one, and press *Execute*.
"""


@asynccontextmanager
async def _tuned_interpreter(_: FastAPI) -> AsyncIterator[None]:
    """Keeps pauses short while another thread is busy with a large book."""
    interval, thresholds = sys.getswitchinterval(), gc.get_threshold()
    # NumPy gives up the interpreter hundreds of times in one fit, and waits this long to get it back each time.
    sys.setswitchinterval(2e-5)
    # A book makes a million objects and no cycles. Young collections stay small, and full ones, which would
    # stall every thread, stay rare.
    gc.freeze()
    gc.set_threshold(50_000, 1, 1000)
    yield
    sys.setswitchinterval(interval)
    gc.set_threshold(*thresholds)
    gc.unfreeze()


def create_app(settings: Settings) -> FastAPI:
    logs.configure(settings.log_level)
    reset_caches(
        rate_moments=settings.rate_cache_bytes,
        quadrature=settings.quadrature_cache_bytes,
        fits=settings.fit_cache_bytes,
    )
    service = FastAPI(
        title="contagion-pricer",
        version=__version__,
        description=DESCRIPTION,
        servers=[{"url": ".", "description": "This service"}],
        openapi_url=None,
        redirect_slashes=False,  # a redirect is absolute, and would lose the gateway's prefix
        exception_handlers={HTTPException: handle_error},
        lifespan=_tuned_interpreter,
    )
    add_pricing_routes(service.router, settings, service)  # an included router is matched twice on every request
    add_pages(service)
    service.add_middleware(LastResort)  # inside CORS, so that a front-end can read what it sends
    if settings.cors_origins:
        service.add_middleware(
            CORSMiddleware,
            allow_origins=settings.cors_origins,
            allow_methods=["GET", "HEAD", "POST"],
            allow_headers=["*"],
            expose_headers=["X-Request-ID", "Retry-After"],
        )
    service.add_middleware(Observe)
    return service


app = create_app(Settings())
