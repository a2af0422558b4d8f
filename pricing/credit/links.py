"""Contagion: what one firm's default adds to another's intensity."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import itemgetter
from typing import ClassVar, NamedTuple, Self, TypeVar

import numpy as np

from pricing.answers.answer import Figure, Figures
from pricing.common.arrays import Array, decayed_span
from pricing.common.errors import Location, PricingError, require, within
from pricing.inputs.quantities import DECAY, JUMP, MULTIPLE, NTH
from pricing.inputs.readers import Readers, each, read_fields, read_flag, read_name

EVERY_FIRM = "*"
Value = TypeVar("Value")
Shape = Callable[[float, Array], Array]


class DecayKernel(NamedTuple):
    """How a unit jump wears off. `kind` names a pair of functions in `KERNELS`."""

    kind: str
    decay: float

    def level(self, age: Array) -> Array:
        """What is left of the jump, `age` years after the default."""
        return KERNELS[self.kind][0](self.decay, age)

    def integral(self, age: Array) -> Array:
        return KERNELS[self.kind][1](self.decay, age)


# For each kind of link: its level, and the integral of that, as functions of decay and age.
KERNELS: dict[str, tuple[Shape, Shape]] = {
    "constant": (lambda _, age: np.ones_like(age), lambda _, age: age),
    "hyperbolic": (lambda decay, age: 1 / (1 + decay * age), lambda decay, age: np.log1p(decay * age) / decay),
    "exponential": (lambda decay, age: np.exp(-decay * age), decayed_span),
}
LASTING = DecayKernel("constant", 0.0)


class Wire(NamedTuple):
    """A link without its jumps."""

    sources: tuple[str, ...]
    target: str
    decay_kernel: DecayKernel
    proportional: bool
    band_ends: tuple[int, ...] = ()  # the last default of each band but the last
    is_joint: bool = False  # whether it waits for all its sources


@dataclass(frozen=True)
class Unknown:
    """A jump for `imply` to find: `ConstantLink("Bank", "Acme", Unknown("x"))`. Equal names are one unknown.

    It is 0 or more, unless `min` says otherwise.
    """

    solve: str
    min: float | None = None
    max: float | None = None

    def __post_init__(self) -> None:
        read_fields(self, {"solve": read_name, "min": MULTIPLE, "max": MULTIPLE})


Jump = float | Unknown


def _read_jump(value: object) -> Jump:
    return value if isinstance(value, Unknown) else MULTIPLE(value)


def _check_sizes(link: "Link") -> None:
    """Only a proportional jump may be over 100."""
    for place, jump in () if link.proportional else link.given_jumps():
        if not isinstance(jump, Unknown):
            within(place, JUMP, jump)
            continue
        for side in ("min", "max"):
            within((*place, side), JUMP, getattr(jump, side) or 0.0)


def _solved(jump: Jump, values: Mapping[str, Value]) -> float | Value:
    if not isinstance(jump, Unknown):
        return jump
    require(jump.solve in values, "jumps", f"give a value for {jump.solve!r}")
    return values[jump.solve]


class _OneJump:
    """What the links with a single `jump` share."""

    jump: Jump
    proportional: bool
    kind: ClassVar[str]

    @property
    def jumps(self) -> tuple[Jump, ...]:
        return (self.jump,)

    @property
    def unknown_at(self) -> Location:
        return ("jump",) if isinstance(self.jump, Unknown) else ()

    def given_jumps(self) -> list[tuple[Location, Jump]]:
        """Each jump, after its place in the link."""
        return [(("jump",), self.jump)]

    def with_jumps(self, values: Mapping[str, float]) -> Self:
        return replace(self, jump=_solved(self.jump, values)) if self.unknown_at else self  # type: ignore[type-var]

    def as_input(self, values: Mapping[str, Figure]) -> Figures:
        """As a request would give it, with these values for unknown jumps."""
        given = {name: list(value) if isinstance(value, tuple) else value for name, value in vars(self).items()}
        if not self.proportional:
            del given["proportional"]
        return {"model": self.kind, **given, "jump": _solved(self.jump, values)}


LINK_FIELDS: Readers = {"target": read_name, "proportional": read_flag}
PAIR_FIELDS: Readers = {"source": read_name, **LINK_FIELDS, "jump": _read_jump}


@dataclass(frozen=True)
class ConstantLink(_OneJump):
    """`ConstantLink("Bank", "Acme", 0.1)`: once Bank has defaulted, Acme's intensity is higher by 0.1.

    Either end may be a group, or "*": every other firm. Each default in a pool or group switches the link on once more.
    With `proportional=True`, on any kind of link, a jump is a multiple of the target's base intensity: 2 triples it.
    """

    source: str
    target: str
    jump: Jump
    proportional: bool = field(default=False, kw_only=True)
    kind = "constant"

    def __post_init__(self) -> None:
        read_fields(self, PAIR_FIELDS)
        if not (isinstance(self.jump, float) and self.jump < JUMP.high):
            _check_sizes(self)

    @property
    def sources(self) -> tuple[str, ...]:
        return (self.source,)

    @property
    def fade(self) -> DecayKernel:
        return LASTING

    @property
    def wire(self) -> Wire:
        return Wire((self.source,), self.target, self.fade, self.proportional)


@dataclass(frozen=True)
class _FadingLink(ConstantLink):
    decay: float

    def __post_init__(self) -> None:
        super().__post_init__()
        read_fields(self, {"decay": DECAY})

    @property
    def fade(self) -> DecayKernel:
        return DecayKernel(self.kind, self.decay) if self.decay > 1e-30 else LASTING


@dataclass(frozen=True)
class HyperbolicLink(_FadingLink):
    """`HyperbolicLink("Bank", "Acme", 0.1, decay=2)` adds jump / (1 + decay·u), u years after the default."""

    kind = "hyperbolic"


@dataclass(frozen=True)
class ExponentialLink(_FadingLink):
    """`ExponentialLink("Bank", "Acme", 0.1, decay=2)` adds jump·exp(−decay·u), u years after the default."""

    kind = "exponential"


@dataclass(frozen=True)
class InteractionLink(_OneJump):
    """`InteractionLink(["A", "B"], "C", 0.1)` adds its jump once all sources have defaulted, on top of their links."""

    sources: Sequence[str]
    target: str
    jump: Jump
    proportional: bool = field(default=False, kw_only=True)
    kind = "interaction"

    def __post_init__(self) -> None:
        read_fields(self, {"sources": each(read_name), **LINK_FIELDS, "jump": _read_jump})
        _check_sizes(self)
        require(0 < len(self.sources) == len(set(self.sources)), "sources", "list one or more firms, each once")
        require(EVERY_FIRM not in self.sources, "sources", "'*' cannot be one of the sources; name the firms")
        require(self.target not in self.sources, "target", "a firm cannot infect itself; take it out of sources")

    @property
    def fade(self) -> DecayKernel:
        return LASTING

    @property
    def wire(self) -> Wire:
        return Wire(tuple(self.sources), self.target, LASTING, self.proportional, is_joint=True)


def _read_band(value: object) -> tuple[int, Jump]:
    if not isinstance(value, tuple | list) or len(value) != 2:
        raise PricingError((), "give a pair: the number of the band's last default, and its jump")
    return within(("until",), NTH, value[0]), within(("jump",), _read_jump, value[1])


@dataclass(frozen=True)
class BandedLink:
    """`BandedLink("Pool", "Pool", [(6, 0.002), (125, 0.01)])`: the first six defaults each add 0.002, later ones 0.01.

    Past defaults among the source count too, and the last band goes on for ever.
    """

    source: str
    target: str
    bands: Sequence[tuple[int, Jump]]
    proportional: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        read_fields(self, {"source": read_name, **LINK_FIELDS, "bands": each(_read_band)})
        _check_sizes(self)
        require(0 < len(self.bands) == len(dict(self.bands)), "bands", "list one or more, each with its own until")

    @property
    def sources(self) -> tuple[str, ...]:
        return (self.source,)

    @cached_property
    def jumps(self) -> tuple[Jump, ...]:
        """From the first band to the last."""
        return tuple([jump for _, jump in sorted(self.bands, key=itemgetter(0))])

    @property
    def wire(self) -> Wire:
        return Wire((self.source,), self.target, LASTING, self.proportional, tuple(sorted(dict(self.bands))[:-1]))

    @property
    def unknown_at(self) -> Location:
        return next((place for place, jump in self.given_jumps() if isinstance(jump, Unknown)), ())

    def given_jumps(self) -> list[tuple[Location, Jump]]:
        return [(("bands", number, "jump"), jump) for number, (_, jump) in enumerate(self.bands)]

    def with_jumps(self, values: Mapping[str, float]) -> Self:
        return replace(self, bands=[(until, _solved(jump, values)) for until, jump in self.bands])

    def as_input(self, values: Mapping[str, Figure]) -> Figures:
        bands = [{"until": until, "jump": _solved(jump, values)} for until, jump in self.bands]
        given: Figures = {"model": "banded", "source": self.source, "target": self.target, "bands": bands}
        return given | {"proportional": True} if self.proportional else given


Link = ConstantLink | InteractionLink | BandedLink
