"""How to price."""

from dataclasses import dataclass
from typing import Literal, get_args

from pricing.common.errors import within
from pricing.inputs.quantities import PATHS, SEED
from pricing.inputs.readers import Choice, Instance, read_fields

EngineName = Literal["auto", "exact", "fast", "simulation"]


@dataclass(frozen=True)
class Method:
    """`auto` is exact wherever an exact engine takes the market, and simulates otherwise: `Method(paths=10**6)`.

    `fast` is the same, but where it can it approximates instead of simulating.
    """

    engine: EngineName = "auto"
    paths: int = 100_000
    seed: int = 0

    def __post_init__(self) -> None:
        read_fields(self, {"engine": Choice(*get_args(EngineName)), "paths": PATHS, "seed": SEED})


AUTO = Method()
_METHOD = Instance((Method,), "a Method, such as Method(paths=10_000)")


def read_method(method: object) -> Method:
    return within(("method",), _METHOD, method)
