"""A series of short rates, and the model that it suggests."""

from typing import Annotated, Literal

from pydantic import Field

from pricing.answers.answer import Job
from pricing.inputs.quantities import NTH
from pricing.jobs.estimate import EstimatedModel, EstimateJob
from schemas import answers
from schemas.base import ANY_CASE
from schemas.curves import RatePoint
from schemas.limits import Limits, at_most
from schemas.quantities import whole_number
from schemas.requests import JobRequest


class EstimateRequest(JobRequest):
    model: Annotated[EstimatedModel, ANY_CASE] = Field(description="The model to fit.")
    series: Annotated[list[RatePoint], at_most("max_series_points")] = Field(
        description="The short rate at dates or years, in any order. Points count as evenly spaced over their span."
    )
    every: Annotated[int, whole_number(NTH)] = Field(1, description="Use each nth point, counted back from the last.")

    def job(self, limits: Limits) -> Job:
        return EstimateJob([(point.at, point.value) for point in self.series], self.model, self.every)


class EstimatedRates(answers.Part):
    model: Literal["vasicek", "fractional_vasicek"] = Field(description="As asked for.")
    r0: float = Field(description="The last value of the series.")
    mean_reversion: float = Field(description="Per year, and never below 0.")
    long_term_mean: float = Field(description="The level that the rate reverts to; without reversion, its mean.")
    volatility: float = Field(description="Of the driver, over one year.")
    hurst: float | answers.Absent = answers.optional("For the fractional model.")


class EstimateAnswer(answers.Answer):
    rates: EstimatedRates = Field(description="Ready to be sent in any request. These are the real world's parameters.")
    points: int = Field(description="How many points were used.")
    step: float = Field(description="The years between them, on average.")
