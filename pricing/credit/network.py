"""The firms that bear on a contract, numbered for the engines, with their intensities and jumps."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate

import numpy as np

from pricing.common.arrays import Array
from pricing.credit.firms import Firm, LivingFirm, QuotedFirm
from pricing.credit.topology import Derived, Part, Topology, topology
from pricing.inputs.steps import Steps


@dataclass(eq=False)
class Network:
    """Never changed once built. A firm that is still quoted stands with its first guess.

    Engines see its numbers as one row of `parameters`: each firm's steps, each channel's jump, and then each
    firm's contagion sensitivity.
    """

    topology: Topology
    names: tuple[str | None, ...]  # None for prepayment
    firms: tuple[LivingFirm, ...]
    jumps: tuple[float, ...] = ()
    links: tuple[int, ...] = ()  # the position in the market of each channel's link
    # After a fit by simulation, [samples, steps]: errors that the fit would make on one sample's share of its paths.
    noise: Array | None = None

    def __post_init__(self) -> None:
        self.quoted = [number for number, firm in enumerate(self.firms) if isinstance(firm, QuotedFirm)]
        self.follows_rates = any(firm.rate_sensitivity for firm in self.firms)
        self._derived: dict[object, object] = {}

    @staticmethod
    def of(firm: LivingFirm, name: str = "") -> "Network":
        """One firm by itself."""
        return Network(topology((1,)), (name,), (firm,))

    def derived(self, work_out: Callable[["Network"], Derived]) -> Derived:
        """`work_out(self)`, computed once."""
        if work_out not in self._derived:
            self._derived[work_out] = work_out(self)
        return self._derived[work_out]  # type: ignore[return-value]  # stored under the function that made it

    def parameters(self) -> list[float]:
        values: list[float] = []
        for firm in self.firms:
            values += firm.steps.values
        return [*values, *self.jumps, *[firm.contagion_sensitivity for firm in self.firms]]

    def split(self, parameters: Array) -> tuple[Array, Array, Array]:
        """Steps, jumps and contagion sensitivities, along the last axis."""
        steps = self.first_steps[-1]
        others = self.first_steps[-1] + len(self.jumps)
        return parameters[..., :steps], parameters[..., steps:others], parameters[..., others:]

    @cached_property
    def first_steps(self) -> list[int]:
        """Where each firm's steps start among the parameters, and then where the last firm's end."""
        return list(accumulate([len(firm.steps.values) for firm in self.firms], initial=0))

    @cached_property
    def shape(self) -> Hashable:
        """Equal for networks that differ in their parameters alone."""
        firms = [(firm.steps.knots, firm.rate_sensitivity) for firm in self.firms]
        # A set keeps its hash, which a book on one large network asks for with every trade.
        return self.topology, frozenset(enumerate(firms))

    @cached_property
    def knots(self) -> tuple[float, ...]:
        return tuple(sorted({knot for firm in self.firms for knot in firm.steps.knots}))

    def step_columns(self, firms: Sequence[int]) -> list[int]:
        """The positions of these firms' steps among the parameters."""
        return [column for firm in firms for column in range(self.first_steps[firm], self.first_steps[firm + 1])]

    def steps_at(self, times: Array) -> Array:
        """[firms, times]: the position among the parameters of the step that holds then."""
        within = {knots: np.searchsorted(knots, times) for knots in {firm.steps.knots for firm in self.firms}}
        rows = [first + within[firm.steps.knots] for first, firm in zip(self.first_steps, self.firms, strict=False)]
        return np.array(rows, dtype=np.intp).reshape(len(rows), len(times))

    def with_firms(self, firms: Mapping[int, LivingFirm]) -> "Network":
        changed = list(self.firms)
        for number, firm in firms.items():
            changed[number] = firm
        return Network(self.topology, self.names, tuple(changed), self.jumps, self.links, self.noise)

    def with_parameters(self, parameters: Array) -> "Network":
        steps, jumps, sensitivities = (part.tolist() for part in self.split(parameters))
        firms = [
            Firm(Steps(tuple(steps[start:end]), firm.steps.knots), firm.rate_sensitivity, sensitivity)
            for firm, start, end, sensitivity in zip(
                self.firms, self.first_steps, self.first_steps[1:], sensitivities, strict=False
            )
        ]
        return replace(self, firms=tuple(firms), jumps=tuple(jumps))

    def kept_by(self, part: Part) -> tuple[int, ...]:
        """The firms of a part of this network, with prepayment."""
        return (*part.firms, len(self.firms) - 1) if part.topology.prepays else part.firms

    def columns(self, part: Part) -> list[int]:
        """The positions of a part's parameters among this network's."""
        firms = self.kept_by(part)
        first_jump = self.first_steps[-1]
        jumps = [first_jump + channel for channel in part.channels]
        return [*self.step_columns(firms), *jumps, *[first_jump + len(self.jumps) + firm for firm in firms]]

    def part(self, part: Part) -> "Network":
        firms = self.kept_by(part)
        return Network(
            part.topology,
            tuple([self.names[firm] for firm in firms]),
            tuple([self.firms[firm] for firm in firms]),
            tuple([self.jumps[channel] for channel in part.channels]),
            tuple([self.links[channel] for channel in part.channels]),
            None if self.noise is None else self.noise[:, self.step_columns(firms)],
        )
