"""The pricing routes. Each is a body schema, an answer schema and its examples; `PricingRequests` serves them all."""

from typing import Annotated, Any, NamedTuple

from fastapi import Body, FastAPI

from app.pricing_requests import PricingRequests
from app.settings import Settings
from schemas import answers, examples, requests


class Route(NamedTuple):
    path: str
    summary: str
    description: str
    request: type[requests.MarketRequest]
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
        "A fixed-coupon or zero-coupon bond, with its yield and its spread over the same bond without default.",
        requests.BondRequest,
        answers.BondAnswer,
        examples.BOND,
    ),
    Route(
        "loan",
        "Price an amortising loan",
        "A level-payment loan that can default or be prepaid.",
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
        "book",
        "Price many contracts on one market",
        "A bad trade, or a name that cannot be fitted, gives an error on the rows it touches. The rest are priced.",
        requests.BookRequest,
        answers.BookAnswer,
        examples.BOOK,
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
]
ERRORS: dict[int | str, dict[str, Any]] = {
    413: {"model": answers.ErrorAnswer, "description": "The body is too large."},
    422: {"model": answers.ErrorAnswer, "description": "Bad input, or a request over a limit."},
    503: {"model": answers.ErrorAnswer, "description": "Busy. Send the request again after `Retry-After` seconds."},
}


def _signature(route: Route) -> Any:
    """FastAPI reads a route's body from a function's signature. `PricingRequests` answers in its place."""

    def endpoint(request: Any) -> None: ...

    endpoint.__annotations__["request"] = Annotated[route.request, Body(openapi_examples=route.examples)]
    return endpoint


def add_pricing_routes(app: FastAPI, settings: Settings) -> None:
    schemas = {f"/v1/{route.path}": route.request for route in (*CONTRACT_ROUTES, *MARKET_ROUTES)}
    app.add_middleware(PricingRequests, schemas=schemas, settings=settings)
    for tag, routes in (("Contracts", CONTRACT_ROUTES), ("Market", MARKET_ROUTES)):
        for route in routes:
            app.add_api_route(
                f"/v1/{route.path}",
                _signature(route),
                methods=["POST"],
                operation_id=route.path.replace("-", "_"),
                tags=[tag],
                summary=route.summary,
                description=route.description,
                response_model=route.answer,
                responses=ERRORS,
            )
