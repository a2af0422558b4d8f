"""The last steps of a trade's answer: the warnings that depend on its figures, and what it must leave out."""

import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import cast

import numpy as np

from pricing.answers.answer import Answer, Column, Figures, answer_from
from pricing.common.arrays import Array
from pricing.common.errors import Notice
from pricing.contracts.base import Amount, Contract
from pricing.market.link_checks import independent_names
from pricing.valuation.valuer import ROUNDING, Position

NO_QUOTED_SPREAD = Notice(
    "no_quoted_spread", "No flat hazard gives this upfront at this recovery, so quoted_spread is left out."
)
NO_STREET_YIELD = Notice("no_street_yield", "The yield is too high to be compounded, so street_yield is left out.")
NO_CLOSE_OUT = Notice(
    "no_close_out",
    "A default of the seller or buyer shows here as a gain, because the payments simply stop. Under a master "
    "agreement the trade would be closed out, and what is owed would still be paid. /v1/cva prices that.",
)

NO_FAILURES: Mapping[str, bool | Array] = MappingProxyType({})


def own_notices(contract: Contract, position: Position) -> list[Notice]:
    roles = position.holding.roles
    notices = contract.notices([position.problem.network.firms[roles[0].firms[0]]] if roles else [])
    return (
        [*notices, *independent_names(position.market, position.parties)] if roles and roles[0].outstanding else notices
    )


def gains_by_default(
    contract: Contract, position: Position, figures: Figures, failures: Mapping[str, bool | Array]
) -> Array:
    """Whether the default of the seller or buyer shows as a gain, for each entry of the figures.

    `failures` says, by scenario, whether one of them defaults in it.
    """
    changes = [cast(Amount, figures.get("counterparty_adjustment", 0.0))]
    if "risk" in figures:
        by_firm = list(cast("dict[str, dict[str | Column, Amount]]", figures["risk"])["jump_to_default"].values())
        roles = dict(zip(contract.parties(), position.holding.roles, strict=True))
        changes += [by_firm[roles[name].firms[0]] for name in contract.counterparties()]
    by_scenario = cast("dict[str, Amount]", figures.get("scenarios"))
    changes += [by_scenario[name] * fails for name, fails in failures.items()]
    rounding = ROUNDING * np.atleast_1d(cast(Amount, figures["annuity"]))
    result: Array = np.any([change > rounding for change in changes], axis=0)
    return result


def _is_finite(figure: object) -> bool:
    return math.isfinite(figure) if isinstance(figure, float) else bool(np.isfinite(cast(Array, figure)).all())


def _without_impossible(part: Figures) -> list[Notice]:
    """Takes out the figures that a trade may lack, and says why."""
    notices = []
    for holder, name, notice in (
        (part.get("standard"), "quoted_spread", NO_QUOTED_SPREAD),
        (part, "street_yield", NO_STREET_YIELD),
        (part.get("market"), "street_yield", NO_STREET_YIELD),
    ):
        if isinstance(holder, dict) and name in holder and not _is_finite(holder[name]):
            del holder[name]
            notices.append(notice)
    return notices


def finish(
    contract: Contract,
    figures: Figures,
    position: Position,
    warnings: list[Notice],
    failures: Mapping[str, bool | Array] = NO_FAILURES,
) -> Answer:
    warnings = [*own_notices(contract, position), *warnings, *_without_impossible(figures)]
    if isinstance(riskless := figures.get("without_counterparty_risk"), dict):
        warnings += _without_impossible(riskless)
    if (
        (riskless or failures or "risk" in figures)
        and contract.counterparties()
        and gains_by_default(contract, position, figures, failures)[0]
    ):
        warnings.append(NO_CLOSE_OUT)
    return answer_from(
        figures, position.accuracy, list(dict.fromkeys(warnings)), ("contract",), position.reports_errors
    )
