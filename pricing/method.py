"""How to price."""

from dataclasses import dataclass
from typing import Literal

from pricing.errors import require

FEWEST_PATHS = 100


@dataclass(frozen=True)
class Method:
    """`auto` is exact wherever an exact engine takes the market, and simulates otherwise: `Method(paths=10**6)`."""

    engine: Literal["auto", "exact", "simulation"] = "auto"
    paths: int = 100_000
    seed: int = 0

    def __post_init__(self) -> None:
        require(self.engine in ("auto", "exact", "simulation"), "engine", "give auto, exact or simulation")
        require(self.paths >= FEWEST_PATHS, "paths", f"give at least {FEWEST_PATHS} paths")
        require(self.seed >= 0, "seed", "give a whole number of 0 or more")


AUTO = Method()
