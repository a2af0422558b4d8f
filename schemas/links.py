"""Contagion links."""

from collections.abc import Sequence
from typing import Annotated, Literal

from pydantic import Field

import pricing
from pricing.common.errors import within
from pricing.common.monitor import checked_often
from pricing.credit.links import Link
from pricing.inputs.quantities import DECAY, MULTIPLE, NTH
from schemas.base import ANY_CASE, Schema, one_of
from schemas.curves import CURVE_SIZED, number_or
from schemas.firms import Name
from schemas.limits import at_most
from schemas.quantities import number, whole_number

KIND = "The kind of link."


class Unknown(Schema):
    """A jump for `/v1/imply` to find. No other route takes one."""

    solve: Name = Field(description="Its name. Equal names are one unknown.")
    min: Annotated[float, number(MULTIPLE)] | None = Field(None, description="Its least value. Default: 0.")
    max: Annotated[float, number(MULTIPLE)] | None = Field(None, description="Its largest value.")


Jump = Annotated[float | Unknown, number_or(number(MULTIPLE), Unknown)]
JUMP_MEANS = "Added to the target's intensity, per year: below 100, unless proportional. Negative if the target gains."
SOURCE = 'The firm whose default switches the link on, a group, or "*" for every other firm. Each default counts.'


def _jump(jump: float | Unknown) -> float | pricing.Unknown:
    return jump if isinstance(jump, float) else pricing.Unknown(jump.solve, jump.min, jump.max)


class _Link(Schema):
    model: str
    target: Name = Field(description='The firm whose intensity changes, a group, or "*" for every other firm.')
    proportional: bool = Field(
        False, description="Whether jumps are multiples of the target's base intensity at that time: 2 triples it."
    )


class _PairLink(_Link):
    jump: Jump = Field(description=JUMP_MEANS)
    source: Name = Field(description=SOURCE)


class _FadingLink(_PairLink):
    decay: Annotated[float, number(DECAY)] = Field(description="How fast the jump wears off, per year.")


class ConstantLink(_PairLink):
    """Adds `jump` for ever."""

    model: Annotated[Literal["constant"], ANY_CASE] = Field(description=KIND)

    def resolve(self) -> Link:
        return pricing.ConstantLink(self.source, self.target, _jump(self.jump), proportional=self.proportional)


class HyperbolicLink(_FadingLink):
    """Adds jump / (1 + decay·u), u years after the source's default."""

    model: Annotated[Literal["hyperbolic"], ANY_CASE] = Field(description=KIND)

    def resolve(self) -> Link:
        return pricing.HyperbolicLink(
            self.source, self.target, _jump(self.jump), self.decay, proportional=self.proportional
        )


class ExponentialLink(_FadingLink):
    """Adds jump·exp(−decay·u), u years after the source's default."""

    model: Annotated[Literal["exponential"], ANY_CASE] = Field(description=KIND)

    def resolve(self) -> Link:
        return pricing.ExponentialLink(
            self.source, self.target, _jump(self.jump), self.decay, proportional=self.proportional
        )


class InteractionLink(_Link):
    """Adds `jump` once all `sources` have defaulted, on top of their own links."""

    model: Annotated[Literal["interaction"], ANY_CASE] = Field(description=KIND)
    jump: Jump = Field(description=JUMP_MEANS)
    sources: Annotated[list[Name], at_most("max_firms")] = Field(
        min_length=1, description="The firms that must all have defaulted."
    )

    def resolve(self) -> Link:
        return pricing.InteractionLink(
            tuple(self.sources), self.target, _jump(self.jump), proportional=self.proportional
        )


class Band(Schema):
    until: Annotated[int, whole_number(NTH)] = Field(
        description="The band's last default. The last band goes on for ever."
    )
    jump: Jump = Field(description="What each default in the band adds to the target's intensity, per year.")


class BandedLink(_Link):
    """The kth default among the source, past ones counted, adds for good the jump of the band that holds k."""

    model: Annotated[Literal["banded"], ANY_CASE] = Field(description=KIND)
    source: Name = Field(description='A pool, a group, or "*" for every other firm.')
    bands: Annotated[list[Band], CURVE_SIZED] = Field(min_length=1, description="The bands, in any order.")

    def resolve(self) -> Link:
        bands = [(band.until, _jump(band.jump)) for band in self.bands]
        return pricing.BandedLink(self.source, self.target, bands, proportional=self.proportional)


AnyLink = ConstantLink | HyperbolicLink | ExponentialLink | InteractionLink | BandedLink
Links = Annotated[list[Annotated[AnyLink, one_of(AnyLink, "model")]], at_most("max_links")]


def resolve_links(links: Sequence[AnyLink]) -> list[Link]:
    return [within(("contagion", position), link.resolve) for position, link in enumerate(checked_often(links))]
