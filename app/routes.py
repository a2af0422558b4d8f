"""The pricing routes. Each is a body schema, an answer schema and its examples; `Pricer` serves them all."""

from collections.abc import Awaitable, Callable
from typing import Annotated, Any, NamedTuple

from fastapi import APIRouter, Body, FastAPI, Request, Response

from app import reading
from app.handling import XLSX, Pricer, route_class
from app.settings import Settings
from schemas import answers, books, estimation, examples, implied, index_basis, netting, requests
from schemas.files.reader import ReadAnswer

__all__ = ["pricing_router"]


class Route(NamedTuple):
    path: str
    summary: str
    description: str
    request: type[requests.JobRequest]
    answer: type[answers.Answer]
    examples: dict[str, Any]


CONTRACT_ROUTES = [
    Route(
        "cds",
        "Price a credit default swap",
        "The reference, the seller and the buyer may all default and infect one another. A date or tenor as "
        "`maturity` gives the standard contract, which matches the ISDA standard model when contagion is off.",
        requests.CdsRequest,
        answers.SwapAnswer,
        examples.CDS,
    ),
    Route(
        "bond",
        "Price a bond",
        "A fixed, floating or zero-coupon bond, with its yield and its spread over the same bond without default.",
        requests.BondRequest,
        answers.BondAnswer,
        examples.BOND,
    ),
    Route(
        "loan",
        "Price a loan",
        "An amortising, balloon or bullet loan that can default or be prepaid.",
        requests.LoanRequest,
        answers.LoanAnswer,
        examples.LOAN,
    ),
    Route(
        "loan-cds",
        "Price protection on a loan",
        "A CDS whose notional follows the loan's balance, and which prepayment cancels.",
        requests.LoanCdsRequest,
        answers.SwapAnswer,
        examples.LOAN_CDS,
    ),
    Route(
        "basket",
        "Price an nth-to-default swap",
        "Exact where the market allows, and otherwise simulated. The answer always has `standard_errors`.",
        requests.BasketRequest,
        answers.SwapAnswer,
        examples.BASKET,
    ),
    Route(
        "index",
        "Price an index or a tranche",
        "References may be pools, and may have defaulted. Only a whole index has a `quoted_spread`.",
        requests.IndexRequest,
        answers.SwapAnswer,
        examples.INDEX,
    ),
    Route(
        "rate-swap",
        "Price an interest-rate swap",
        "A fixed rate against the compounded overnight rate. It needs no firms. `/v1/cva` prices its counterparty.",
        requests.RateSwapRequest,
        answers.RateSwapAnswer,
        examples.RATE_SWAP,
    ),
    Route(
        "book",
        "Price many contracts on one market",
        "A bad trade, or a name that cannot be fitted, gives an error on the rows it touches. The rest are priced. "
        "With `Accept: text/csv` the answer is a row a trade, and with xlsx's media type a workbook.",
        books.BookRequest,
        books.BookAnswer,
        examples.BOOK,
    ),
    Route(
        "cva",
        "CVA and DVA on a netting set",
        "What a default costs under a master agreement: the trades are closed out at their riskless value, netted, and "
        "set against collateral. Under contagion even full collateral leaves a loss.",
        netting.CvaRequest,
        netting.CvaAnswer,
        examples.CVA,
    ),
]
MARKET_ROUTES = [
    Route(
        "survival",
        "Survival probabilities",
        "Each living firm's survival curve, joint probabilities, and default correlations.",
        requests.SurvivalRequest,
        answers.SurvivalAnswer,
        examples.SURVIVAL,
    ),
    Route(
        "rates",
        "Discount factors and rate moments",
        "What the rate model says by itself.",
        requests.RatesRequest,
        answers.RatesAnswer,
        examples.RATES,
    ),
    Route(
        "calibrate",
        "Fit intensities to quotes",
        "Linked firms are fitted jointly, so each quote is repriced with contagion and random rates switched on.",
        requests.CalibrateRequest,
        answers.CalibrateAnswer,
        examples.CALIBRATE,
    ),
    Route(
        "imply",
        "Imply jumps from prices or views",
        "Finds the jumps that best meet some targets, from no starting point. Quotes are fitted at every trial.",
        implied.ImplyRequest,
        implied.ImplyAnswer,
        examples.IMPLY,
    ),
    Route(
        "index-basis",
        "Scale an index's names to its own quotes",
        "An index does not trade at the sum of its names, and its tranches are priced on names that are scaled to it.",
        index_basis.IndexBasisRequest,
        index_basis.IndexBasisAnswer,
        examples.INDEX_BASIS,
    ),
    Route(
        "estimate",
        "Estimate a rate model from a series",
        "By likelihood, with standard errors. It takes no market. `/v1/read/series` turns a download into `series`.",
        estimation.EstimateRequest,
        estimation.EstimateAnswer,
        examples.ESTIMATE,
    ),
]
ERRORS: dict[int | str, dict[str, Any]] = {
    413: {"model": answers.ErrorAnswer, "description": "The body is too large."},
    422: {"model": answers.ErrorAnswer, "description": "Bad input, or a request over a limit."},
    503: {
        "model": answers.ErrorAnswer,
        "description": "Busy or shutting down. Send the request again after `Retry-After` seconds.",
    },
}


AS_CSV: dict[int | str, dict[str, Any]] = {
    200: {
        "content": {
            "text/csv": {"schema": {"type": "string"}},
            XLSX: {"schema": {"type": "string", "format": "binary"}},
        }
    }
}


def _endpoint(route: Route, pricer: Pricer) -> Callable[..., Awaitable[Response]]:
    async def endpoint(request: Request, body: None = None) -> Response:
        return await pricer.answer(route.request, request)

    # This describes the body in OpenAPI. `Pricer` reads it, off the event loop if it is large.
    endpoint.__annotations__["body"] = Annotated[route.request, Body(openapi_examples=route.examples)]
    return endpoint


def pricing_router(settings: Settings | None = None) -> APIRouter:
    """The `/v1` routes, for `include_router` in any FastAPI app. Settings come from the environment by default."""
    add_pricing_routes(router := APIRouter(), settings or Settings())
    return router


def add_pricing_routes(router: APIRouter, settings: Settings, service: FastAPI | None = None) -> None:
    pricer, kind = Pricer(settings), route_class(settings, service)
    for tag, routes in (("Contracts", CONTRACT_ROUTES), ("Market", MARKET_ROUTES)):
        for route in routes:
            router.add_api_route(
                f"/v1/{route.path}",
                _endpoint(route, pricer),
                methods=["POST"],
                operation_id=route.path.replace("-", "_"),
                tags=[tag],
                summary=route.summary,
                description=route.description,
                response_model=route.answer,
                responses=ERRORS | (AS_CSV if route.path == "book" else {}),
                openapi_extra={"requestBody": {"required": True}},
                route_class_override=kind,
            )
    router.add_api_route(
        "/v1/read/{kind}",
        reading.Reader(pricer).endpoint,
        methods=["POST"],
        operation_id="read",
        tags=["Files"],
        summary="Read a spreadsheet",
        description=reading.DESCRIPTION,
        response_model=ReadAnswer,
        responses=ERRORS,
        openapi_extra={"requestBody": reading.BODY},
        route_class_override=kind,
    )
