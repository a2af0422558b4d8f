"""Contagion links."""

from collections.abc import Sequence
from typing import Annotated, Literal

from pydantic import Field

import pricing
from pricing.credit.links import Link
from pricing.errors import within
from pricing.quantities import DECAY, JUMP
from schemas.base import ANY_CASE, Schema, one_of
from schemas.firms import Name
from schemas.limits import at_most
from schemas.quantities import number

KIND = "The kind of link."


class _Link(Schema):
    model: str
    target: Name = Field(description='The firm whose intensity changes, or "*" for every other firm.')
    jump: Annotated[float, number(JUMP)] = Field(
        description="Added to the target's intensity, per year. Negative if the target gains."
    )


class _PairLink(_Link):
    source: Name = Field(description='The firm whose default switches the link on, or "*" for every other firm.')


class _FadingLink(_PairLink):
    decay: Annotated[float, number(DECAY)] = Field(description="How fast the jump wears off, per year.")


class ConstantLink(_PairLink):
    """Adds `jump` for ever."""

    model: Annotated[Literal["constant"], ANY_CASE] = Field(description=KIND)

    def resolve(self) -> Link:
        return pricing.ConstantLink(self.source, self.target, self.jump)


class HyperbolicLink(_FadingLink):
    """Adds jump / (1 + decay·u), u years after the source's default."""

    model: Annotated[Literal["hyperbolic"], ANY_CASE] = Field(description=KIND)

    def resolve(self) -> Link:
        return pricing.HyperbolicLink(self.source, self.target, self.jump, self.decay)


class ExponentialLink(_FadingLink):
    """Adds jump·exp(−decay·u), u years after the source's default."""

    model: Annotated[Literal["exponential"], ANY_CASE] = Field(description=KIND)

    def resolve(self) -> Link:
        return pricing.ExponentialLink(self.source, self.target, self.jump, self.decay)


class InteractionLink(_Link):
    """Adds `jump` once all `sources` have defaulted, on top of their own links."""

    model: Annotated[Literal["interaction"], ANY_CASE] = Field(description=KIND)
    sources: Annotated[list[Name], at_most("max_firms")] = Field(
        min_length=1, description="The firms that must all have defaulted."
    )

    def resolve(self) -> Link:
        return pricing.InteractionLink(tuple(self.sources), self.target, self.jump)


AnyLink = ConstantLink | HyperbolicLink | ExponentialLink | InteractionLink
Links = Annotated[list[Annotated[AnyLink, one_of(AnyLink, "model")]], at_most("max_links")]


def resolve_links(links: Sequence[AnyLink]) -> list[Link]:
    return [within(("contagion", position), link.resolve) for position, link in enumerate(links)]
