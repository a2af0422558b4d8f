"""The firms that bear on a contract, numbered for the engines, with their intensities and jumps."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import accumulate, pairwise
from operator import attrgetter
from typing import cast

import numpy as np

from pricing.common.arrays import Array
from pricing.credit.firms import NetworkFirm, QuotedFirm
from pricing.credit.intensity import Intensity
from pricing.credit.spreads import SpreadFactor
from pricing.credit.topology import Derived, Part, Topology, topology

LABEL = {"is_label": True}  # marks a field on which no figure depends


@dataclass(eq=False)
class Network:
    """Never changed once built. A firm that is still quoted stands with its first guess.

    Engines see its numbers as one row of `parameters`: each firm's steps, each channel's jump, and then each
    firm's contagion loading.
    """

    topology: Topology
    names: tuple[str | None, ...] = field(metadata=LABEL)  # None for prepayment
    firms: tuple[NetworkFirm, ...]
    jumps: tuple[float, ...] = ()
    links: tuple[int, ...] = field(default=(), metadata=LABEL)  # the position in the market of each channel's link
    # After a fit by simulation, [samples, steps]: errors that the fit would make on one sample's share of its paths.
    noise: Array | None = field(default=None, metadata=LABEL)
    spreads: SpreadFactor | None = None

    def __post_init__(self) -> None:
        self.quoted = [number for number, firm in enumerate(self.firms) if isinstance(firm, QuotedFirm)]
        self.intensities = [firm if isinstance(firm, Intensity) else firm.intensity for firm in self.firms]
        self.follows_rates = any(intensity.rate_loading for intensity in self.intensities)
        self.is_correlated = bool(self.spreads and self.spreads.correlation) and self.volatile_members > 1
        self._derived: dict[object, object] = {}

    @staticmethod
    def of(firm: NetworkFirm, name: str = "") -> "Network":
        """One firm by itself."""
        return Network(topology((1,)), (name,), (firm,))

    @property
    def volatile_members(self) -> int:
        """How many have a spread that moves."""
        volatilities = self.spreads.volatilities if self.spreads else ()
        return sum([count for count, volatility in zip(self.topology.counts, volatilities, strict=False) if volatility])

    def without_idle_spreads(self) -> "Network":
        """Spreads that are not correlated can each be integrated out, which leaves h.

        No price today depends on them.
        """
        return self if self.spreads is None or self.is_correlated else replace(self, spreads=None)

    def derived(self, work_out: Callable[["Network"], Derived]) -> Derived:
        """`work_out(self)`, computed once."""
        if work_out not in self._derived:
            self._derived[work_out] = work_out(self)
        return self._derived[work_out]  # type: ignore[return-value]  # stored under the function that made it

    def parameters(self) -> list[float]:
        values: list[float] = []
        for intensity in self.intensities:
            values += intensity.base.values
        return [*values, *self.jumps, *[intensity.contagion_loading for intensity in self.intensities]]

    def split(self, parameters: Array) -> tuple[Array, Array, Array]:
        """Steps, jumps and contagion loadings, along the last axis."""
        steps = self.first_steps[-1]
        others = self.first_steps[-1] + len(self.jumps)
        return parameters[..., :steps], parameters[..., steps:others], parameters[..., others:]

    @cached_property
    def first_steps(self) -> list[int]:
        """Where each firm's steps start among the parameters, and then where the last firm's end."""
        return list(accumulate([len(intensity.base.values) for intensity in self.intensities], initial=0))

    @cached_property
    def shape(self) -> Hashable:
        """Equal for networks that differ in their parameters alone."""
        firms = [intensity.shape for intensity in self.intensities]
        # A set keeps its hash, which a book on one large network asks for with every trade.
        return self.topology, frozenset(enumerate(firms))

    @cached_property
    def knots(self) -> tuple[float, ...]:
        return tuple(sorted({knot for intensity in self.intensities for knot in intensity.base.knots}))

    @cached_property
    def jump_sizes(self) -> Sequence[float]:
        """About what each channel adds to an intensity, per year. A proportional one is taken at its targets' mean."""
        if not self.topology.has_proportional:
            return self.jumps
        bases = np.array([firm.largest_base for firm in self.intensities])
        return [
            jump * float(bases[list(self.topology.reach(channel))].mean()) if channel.proportional else jump
            for channel, jump in zip(self.topology.channels, self.jumps, strict=True)
        ]

    def with_only(self, proportional: bool) -> "Network":
        """With the jumps of the other kind of link at 0."""
        pairs = zip(self.topology.channels, self.jumps, strict=True)
        return replace(self, jumps=tuple([jump * (channel.proportional == proportional) for channel, jump in pairs]))

    def step_columns(self, firms: Sequence[int]) -> list[int]:
        """The positions of these firms' steps among the parameters."""
        return [column for firm in firms for column in range(self.first_steps[firm], self.first_steps[firm + 1])]

    @property
    def key(self) -> Hashable:
        """Equal for networks that give the same figures, whatever their firms are called."""
        return cast(Hashable, _KEY_FIELDS(self))

    def steps_at(self, times: Array) -> Array:
        """[firms, times]: the position among the parameters of the step that holds then."""
        all_knots = [intensity.base.knots for intensity in self.intensities]
        within = {knots: np.searchsorted(knots, times) for knots in set(all_knots)}
        rows = [first + within[knots] for first, knots in zip(self.first_steps, all_knots, strict=False)]
        return np.array(rows, dtype=np.intp).reshape(len(rows), len(times))

    def with_firms(self, firms: Mapping[int, NetworkFirm]) -> "Network":
        changed = list(self.firms)
        for number, firm in firms.items():
            changed[number] = firm
        return replace(self, firms=tuple(changed))

    def with_parameters(self, parameters: Array) -> "Network":
        steps, jumps, loadings = (part.tolist() for part in self.split(parameters))
        firms = [
            intensity.with_base(steps[start:end])._replace(contagion_loading=loading)
            for intensity, (start, end), loading in zip(
                self.intensities, pairwise(self.first_steps), loadings, strict=True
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
        return replace(
            self,
            topology=part.topology,
            names=tuple([self.names[firm] for firm in firms]),
            firms=tuple([self.firms[firm] for firm in firms]),
            jumps=tuple([self.jumps[channel] for channel in part.channels]),
            links=tuple([self.links[channel] for channel in part.channels]),
            noise=None if self.noise is None else self.noise[:, self.step_columns(firms)],
            spreads=self.spreads and self.spreads.among(firms),
        )


_KEY_FIELDS = attrgetter(*[one.name for one in fields(Network) if one.metadata != LABEL])
