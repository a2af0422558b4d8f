"""Contagion: what one firm's default adds to another's intensity."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from pricing.arrays import Array, decayed_span
from pricing.errors import require
from pricing.inputs import Readers, each, read_fields, read_name
from pricing.quantities import DECAY, JUMP

EVERY_FIRM = "*"
PAIR_FIELDS: Readers = {"source": read_name, "target": read_name, "jump": JUMP}
INTERACTION_FIELDS: Readers = {"sources": each(read_name), "target": read_name, "jump": JUMP}
Shape = Callable[[float, Array], Array]


class Fade(NamedTuple):
    """How a unit jump wears off. `kind` names a pair of functions in `FADES`."""

    kind: str
    decay: float

    def level(self, age: Array) -> Array:
        """What is left of the jump, `age` years after the default."""
        return FADES[self.kind][0](self.decay, age)

    def integral(self, age: Array) -> Array:
        return FADES[self.kind][1](self.decay, age)


# For each kind of link: its level, and the integral of that, as functions of decay and age.
FADES: dict[str, tuple[Shape, Shape]] = {
    "constant": (lambda _, age: np.ones_like(age), lambda _, age: age),
    "hyperbolic": (lambda decay, age: 1 / (1 + decay * age), lambda decay, age: np.log1p(decay * age) / decay),
    "exponential": (lambda decay, age: np.exp(-decay * age), decayed_span),
}
LASTING = Fade("constant", 0.0)
# A link without its jumps: sources, target, fade, and the last default of each band but the last.
Wire = tuple[tuple[str, ...], str, Fade, tuple[int, ...]]


@dataclass(frozen=True)
class ConstantLink:
    """Once `source` has defaulted, `target`'s intensity is higher by `jump`. Either may be "*": every other firm."""

    source: str
    target: str
    jump: float

    def __post_init__(self) -> None:
        read_fields(self, PAIR_FIELDS)
        distinct = self.source != self.target or self.source == EVERY_FIRM
        require(distinct, "target", "a firm cannot infect itself; name a firm other than the source")

    @property
    def sources(self) -> tuple[str, ...]:
        return (self.source,)

    @property
    def fade(self) -> Fade:
        return LASTING

    @property
    def jumps(self) -> tuple[float, ...]:
        return (self.jump,)

    @property
    def wire(self) -> Wire:
        return (self.source,), self.target, self.fade, ()


@dataclass(frozen=True)
class _FadingLink(ConstantLink):
    decay: float
    kind: ClassVar[str]

    def __post_init__(self) -> None:
        super().__post_init__()
        read_fields(self, {"decay": DECAY})

    @property
    def fade(self) -> Fade:
        return Fade(self.kind, self.decay) if self.decay > 1e-30 else LASTING


@dataclass(frozen=True)
class HyperbolicLink(_FadingLink):
    """Adds jump / (1 + decay·u), u years after the source's default."""

    kind = "hyperbolic"


@dataclass(frozen=True)
class ExponentialLink(_FadingLink):
    """Adds jump·exp(−decay·u), u years after the source's default."""

    kind = "exponential"


@dataclass(frozen=True)
class InteractionLink:
    """Adds `jump` once all `sources` have defaulted, on top of their own links."""

    sources: tuple[str, ...]
    target: str
    jump: float

    def __post_init__(self) -> None:
        read_fields(self, INTERACTION_FIELDS)
        require(0 < len(self.sources) == len(set(self.sources)), "sources", "list one or more firms, each once")
        require(EVERY_FIRM not in self.sources, "sources", "'*' cannot be one of the sources; name the firms")
        require(self.target not in self.sources, "target", "a firm cannot infect itself; take it out of sources")

    @property
    def fade(self) -> Fade:
        return LASTING

    @property
    def jumps(self) -> tuple[float, ...]:
        return (self.jump,)

    @property
    def wire(self) -> Wire:
        return tuple(self.sources), self.target, LASTING, ()


Link = ConstantLink | InteractionLink
