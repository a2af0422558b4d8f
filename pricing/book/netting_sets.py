"""A book's swaps by counterparty: each set's CVA, and its close-out when that firm defaults in a scenario."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, cast

from pricing.answers.accuracy import EXACT, Accuracy
from pricing.answers.answer import Figures, answer_from
from pricing.book.totals import Totals
from pricing.book.trade_groups import Book, Trade
from pricing.common.errors import CalibrationError, Notice, PricingError, require, within
from pricing.common.monitor import checked_often, step_of
from pricing.contracts.base import Contract, placed, read_contract
from pricing.contracts.bond import Bond
from pricing.contracts.loan import Loan
from pricing.credit.firms import recovery_of
from pricing.exposure.collateral import NO_CSA
from pricing.inputs.readers import Instance, optional, read_name, read_pairs
from pricing.market.market import Market
from pricing.netting.agreement import Agreement, Counterparty, MasterAgreement, read_party
from pricing.netting.close_out import CloseOut
from pricing.netting.netting import Asked, NettedFigures, Netting
from pricing.valuation.scenarios import Stress
from pricing.valuation.valuer import Valuer
from pricing.valuation.work import WorkEstimate

_read_agreement = Instance((Agreement,), "an Agreement, such as Agreement(recovery=0.3)")


def netted_contract(market: Market, trade: Trade, agreement: MasterAgreement) -> Contract:
    """The trade's contract, if a netting set can hold it. Errors are placed within the trade."""
    if isinstance(trade.contract, PricingError):
        raise trade.contract.under()
    contract = placed(market, agreement.netted(read_contract(trade.contract)))
    require(contract.close_out_weights() is not None, "type", "a netting set takes cds, basket, index and rate_swap")
    require(trade.contagion is None, "contagion", "a netting set shares one market; move these links to its contagion")
    return contract


class NettingTerms(NamedTuple):
    wants_cva: bool
    agreements: Mapping[str, Agreement]
    own: Counterparty | None

    @staticmethod
    def read(book: Book, wants_cva: bool, agreements: object, own: object) -> "NettingTerms":
        """A slip in a name would silently drop its collateral, so each must be a firm or face a trade."""
        pairs = within(("agreements",), read_pairs, agreements or {})
        by_name = {read_name(name): within(("agreements", str(name)), _read_agreement, terms) for name, terms in pairs}
        for name in by_name.keys() - set(book.counterparties) if by_name else ():
            book.market.check_known(name, ("agreements", name))
        if party := within(("own",), optional(read_party), own):
            book.market.check_alive(party.firm, ("own", "firm"))
        return NettingTerms(wants_cva, by_name, party)

    def master_agreement(self, market: Market, name: str, row: int) -> MasterAgreement:
        """With the counterparty of this row."""
        market.check_alive(name, ("trades", row, "counterparty"))
        terms = self.agreements.get(name, Agreement())
        if (recovery := recovery_of(market.firms[name]) if terms.recovery is None else terms.recovery) is None:
            message = f"{name!r} has no recovery of its own, and no quotes; give one here or on the firm, such as 0.4"
            raise PricingError(("agreements", name, "recovery"), message)
        here = "agreements", name, "collateral"
        csa = within(here, terms.collateral.csa, market.calendar) if terms.collateral else NO_CSA
        agreement = MasterAgreement(Counterparty(name, recovery), self.own, csa)
        agreement.check(market)
        return agreement


class _Opened(NamedTuple):
    netting: Netting | None
    close_out: CloseOut | None


class NettingSets:
    """A fault spoils only its own set. A set with a bad row has no figures, as the rest would net differently."""

    def __init__(
        self, book: Book, terms: NettingTerms, stresses: Sequence[Stress], valuer: Valuer, horizon: float
    ) -> None:
        self._book = book
        self._terms = terms
        self._stresses = stresses
        self._valuer = valuer
        self._horizon = horizon
        self._estimate = WorkEstimate(valuer)
        self._work = 0.0
        self._opened: dict[str, _Opened | PricingError] = {}
        self._trades = defaultdict[str, dict[int, Trade]](dict)
        failing = {name for stress in stresses for name in stress.scenario.defaults}
        for row, name in enumerate(checked_often(book.counterparties if terms.wants_cva or failing else ())):
            if name and (terms.wants_cva or name in failing):
                trade = cast("Callable[[int], Trade]", book.trade_at)(row)
                if not isinstance(trade.contract, Bond | Loan):  # on those it is only a label
                    self._trades[name][row] = trade
        self.accuracy: Accuracy = EXACT
        self.warnings: list[Notice] = []

    def work(self, limit: float) -> float:
        """Opens sets until their seconds pass the limit."""
        for name in self._trades:
            if name not in self._opened and self._work <= limit:
                try:
                    self._opened[name] = opened = self._open(name, self._horizon)
                    self._work += sum(part.work(self._estimate) for part in opened if part)
                except PricingError as error:
                    self._opened[name] = error.under()
        return self._work

    def _open(self, name: str, horizon: float) -> _Opened:
        market = self._book.market
        trades = self._trades[name]
        agreement = self._terms.master_agreement(market, name, next(iter(trades)))
        contracts = [within(("trades", row), netted_contract, market, one, agreement) for row, one in trades.items()]
        netting = close_out = None
        if self._terms.wants_cva:
            rows = [(trade.id, contract) for trade, contract in zip(trades.values(), contracts, strict=True)]
            netting = Netting(self._valuer, market, rows, agreement, Asked(), horizon)
        if failures := [stress for stress in self._stresses if name in stress.scenario.defaults]:
            for row in [row for row, trade in trades.items() if cast(Contract, trade.contract).counterparties()]:
                message = "its payments simply stop when its seller or buyer defaults, so a close-out would count twice"
                raise PricingError(("trades", row), f"{message}; keep counterparty, and remove seller and buyer")
            close_out = CloseOut(self._valuer, market, contracts, agreement, failures, horizon)
        return _Opened(netting, close_out)

    def _figures(self, name: str) -> NettedFigures:
        if isinstance(opened := self._opened[name], PricingError):
            raise opened
        for row in self._trades[name].keys() & self._book.errors.keys():
            raise self._book.errors[row].under()
        try:
            return self._valued(opened)
        except CalibrationError:  # the sets share the book's fits, which may go further than this one needs
            return self._valued(self._open(name, 0.0))

    def _valued(self, opened: _Opened) -> NettedFigures:
        netted = opened.netting.figures() if opened.netting else NettedFigures({}, EXACT, [], False)
        if self._stresses:
            losses: Figures = dict.fromkeys([stress.scenario.name for stress in self._stresses], 0.0)
            netted.figures["scenarios"] = losses | opened.close_out.losses() if opened.close_out else losses
        return netted._replace(accuracy=max(netted.accuracy, opened.close_out.accuracy if opened.close_out else EXACT))

    def answers(self, totals: Totals) -> Figures:
        """By counterparty, once the rows have been priced. Their figures are added to the totals."""
        answers: Figures = {}
        warnings: dict[str, Notice] = {}
        failed = 0
        for done, name in enumerate(self._trades):
            try:
                with step_of("Netting", done, len(self._trades)):
                    figures, accuracy, notices, has_errors = self._figures(name)
                answers[name] = answer_from(figures, accuracy, notices, ("trades",), has_errors).to_dict()
            except PricingError as error:
                answers[name] = {"error": [fault_of(error)]}
                failed += 1
                continue
            totals.add_netting_set(figures, next(iter(self._trades[name])))
            self.accuracy = max(self.accuracy, accuracy)
            warnings = {notice.code: notice for notice in notices} | warnings
        self.warnings = [*sets_left_out(failed, len(answers)), *warnings.values()]
        return answers


def fault_of(error: PricingError) -> Figures:
    return {"loc": list(error.location), "msg": error.message, "type": error.code}


def sets_left_out(failed: int, count: int) -> list[Notice]:
    message = f"{failed} of {count} netting sets have an error, and the totals leave out their CVA and close-outs."
    return [Notice("netting_sets_left_out", message)] if failed else []
