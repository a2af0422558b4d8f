"""An index's own quotes, and the names that are scaled to them."""

from typing import Annotated

from pydantic import Field

import pricing
from pricing.answers.answer import Job
from pricing.jobs.index_basis import IndexBasisJob
from schemas import answers
from schemas.contracts import WEIGHTS, Weights
from schemas.firms import Firm, Name, Quotes
from schemas.limits import at_most
from schemas.requests import MarketRequest
from schemas.times import Context


class IndexBasisRequest(MarketRequest):
    references: Annotated[list[Name], at_most("max_firms")] = Field(
        min_length=1, description="The index's firms, pools and groups. The living ones need quotes."
    )
    weights: Weights | None = Field(None, description=WEIGHTS)
    quotes: Quotes = Field(description="The index's own, written as a firm's.")

    def _job(self, market: pricing.Market, method: pricing.Method, context: Context) -> Job:
        index = pricing.QuotedFirm(self.quotes.resolve(context), self.quotes.recovery)
        return IndexBasisJob(market, self.references, index, self.weights)


class IndexBasisAnswer(answers.Answer):
    intrinsic: list[float] = Field(description="For each quote: the par spread of the index on the unscaled names.")
    scales: list[float] = Field(
        description="For each quote: the factor on the names' quotes that mature after the one before and up to it."
    )
    firms: dict[str, Firm] = Field(description="Every firm, with the references scaled, ready for any request.")
