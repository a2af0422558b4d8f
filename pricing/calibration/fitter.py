"""Finds which firms must be fitted together, and in what order, and fits each group once."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from functools import partial

from pricing.cache import FITS
from pricing.calibration.group import Fit, Group, fit, fit_nearby
from pricing.calibration.quotes import Converter
from pricing.credit.firms import Firm, QuotedFirm
from pricing.credit.network import MOST_EXACT_FIRMS, System
from pricing.engines.orders.integrand import batch_key, layout_of
from pricing.errors import CalibrationError, PricingError
from pricing.market import Market


def quoted_names(system: System) -> list[str]:
    return [
        name
        for name, firm in zip(system.names, system.firms, strict=True)
        if name is not None and type(firm) is QuotedFirm
    ]


def group_system(market: Market, name: str) -> System:
    """The system whose parties are this firm and the quoted firms in a loop with it."""
    own = market.system((name,))
    if own.size > MOST_EXACT_FIRMS:
        raise CalibrationError(
            ("firms", name, "quotes"),
            f"the quotes of {name!r} cannot be fitted: more than three firms bear on them ({own.size}, through "
            "contagion); remove links that lead to this firm, or give it a base_intensity",
        )
    loop = [other for other in quoted_names(own) if 0 in own.upstream(own.names.index(other))]
    return market.system(tuple(sorted(loop))) if len(loop) > 1 else own


def with_firms(system: System, fitted: dict[str, Firm], keep: int = 0) -> System:
    """The system with fitted firms in place of quoted ones, except the first `keep`."""
    firms = [
        firm if name is None else fitted.get(name, firm) for name, firm in zip(system.names, system.firms, strict=True)
    ]
    return system._replace(firms=(*system.firms[:keep], *firms[keep:]))


class Fitter:
    """Serves one request. Markets are told apart by identity, so it keeps them alive."""

    def __init__(self) -> None:
        self._converter = Converter()
        self._systems: dict[tuple[int, str], tuple[Market, System]] = {}
        self._fitted: dict[int, dict[str, Firm]] = defaultdict(dict)
        self._outcomes: dict[Group, Fit | PricingError] = {}

    def groups(self, market: Market, names: Iterable[str]) -> list[System]:
        """The groups of these firms, those upstream first. The names must include all that are upstream."""
        found = {}
        for name in names:
            if (id(market), name) not in self._systems:
                self._systems[id(market), name] = market, group_system(market, name)
            system = self._systems[id(market), name][1]
            found[system.names[0]] = system
        return sorted(found.values(), key=lambda system: len(system.names))

    def fit(self, market: Market, system: System) -> System:
        """The system with its quoted firms fitted. Each group is solved alone, so a cached fit equals a fresh one."""
        if not (names := quoted_names(system)):
            return system
        fitted = self._fitted[id(market)]
        for own in self.groups(market, [name for name in names if name not in fitted]):
            group = Group(market.rates, with_firms(own, fitted, keep=len(own.roles)))
            if group not in self._outcomes:
                try:
                    key_bytes = market.rates.key_bytes + sum(64 * len(firm.steps.values) for firm in own.firms)
                    self._outcomes[group] = FITS.get(group, partial(fit, group, self._converter), key_bytes)
                except PricingError as error:
                    self._outcomes[group] = error.under()
            self._record(group, fitted)
        return with_firms(system, fitted)

    def fit_bumped(self, bumped: Sequence[tuple[Market, System, System]]) -> list[System | PricingError]:
        """Fit systems in bumped markets, in batches. Each comes with the fitted system that it is near."""
        needs = [(market, self.groups(market, quoted_names(system)), near) for market, system, near in bumped]
        errors: dict[int, PricingError] = {}
        for size in range(1, MOST_EXACT_FIRMS + 1):
            due = []
            for row, (market, systems, near) in enumerate(needs):
                fitted = self._fitted[id(market)]
                for own in systems:
                    if len(own.names) == size and row not in errors:
                        due.append((row, Group(market.rates, with_firms(own, fitted, len(own.roles))), near, fitted))
            self._solve_nearby({group: near for _, group, near, _ in due if group not in self._outcomes})
            for row, group, _, fitted in due:
                try:
                    self._record(group, fitted)
                except PricingError as error:
                    errors[row] = type(error)(error.location, f"after a bump for risk, {error.message}")
        return [
            errors.get(row) or with_firms(system, self._fitted[id(market)])
            for row, (market, system, _) in enumerate(bumped)
        ]

    def _solve_nearby(self, pending: dict[Group, System]) -> None:
        batches: dict[Hashable, tuple[tuple[Firm, ...], list[Group]]] = {}
        for group, near in pending.items():
            firms = [near.firms[near.names.index(name)] for name in group.names]
            start = tuple([Firm(firm.steps, firm.rate_sensitivity) for firm in firms])
            problem = group.problem(start)
            batches.setdefault((batch_key(problem, layout_of(problem)), start), (start, []))[1].append(group)
        for start, groups in batches.values():
            try:
                self._outcomes.update(zip(groups, fit_nearby(groups, start, self._converter), strict=True))
            except PricingError as error:
                self._outcomes.update(dict.fromkeys(groups, error.under()))

    def _record(self, group: Group, fitted: dict[str, Firm]) -> None:
        outcome = self._outcomes[group]
        if isinstance(outcome, PricingError):
            raise outcome.under()  # a copy, or each row of a book would lengthen one traceback
        fitted.update(zip(group.names, outcome.firms, strict=True))
