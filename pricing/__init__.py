"""Prices credit contracts when defaults are contagious and interest rates are random.

Times are years from today. Rates, spreads, intensities and recoveries are decimals. The names in
`__all__` are the public surface; the modules below this one may change.
"""

from pricing.answers.answer import Answer
from pricing.book.trade_groups import Trade
from pricing.common.errors import PricingError
from pricing.common.monitor import Monitor
from pricing.contracts.basket import Basket
from pricing.contracts.bond import Bond
from pricing.contracts.cds import Cds
from pricing.contracts.floating import Floating
from pricing.contracts.index import Index
from pricing.contracts.loan import Loan
from pricing.contracts.loan_cds import LoanCds
from pricing.contracts.rate_swap import RateSwap
from pricing.conventions.dates import Dated
from pricing.conventions.ois import ois_curve
from pricing.credit.firms import DefaultedFirm, Firm, Quote, QuotedFirm
from pricing.credit.links import BandedLink, ConstantLink, ExponentialLink, HyperbolicLink, InteractionLink, Unknown
from pricing.credit.spreads import Spreads
from pricing.engines.method import Method
from pricing.exposure.collateral import Collateral
from pricing.implied.targets import CorrelationTarget, PriceTarget, SpreadAfterDefault
from pricing.inputs.steps import Steps
from pricing.jobs.book import price_book
from pricing.jobs.calibrate import calibrate
from pricing.jobs.cva import cva
from pricing.jobs.estimate import estimate
from pricing.jobs.imply import imply
from pricing.jobs.index_basis import index_basis
from pricing.jobs.price import price
from pricing.jobs.survival import survival
from pricing.jobs.term_structure import term_structure
from pricing.market.market import Market
from pricing.netting.agreement import Agreement, Counterparty
from pricing.rates.curve import Curve
from pricing.rates.models import DeterministicRates, FractionalVasicek, JumpVasicek, Vasicek
from pricing.valuation.scenarios import Scenario

__all__ = [
    "Agreement",
    "Answer",
    "BandedLink",
    "Basket",
    "Bond",
    "Cds",
    "Collateral",
    "ConstantLink",
    "CorrelationTarget",
    "Counterparty",
    "Curve",
    "Dated",
    "DefaultedFirm",
    "DeterministicRates",
    "ExponentialLink",
    "Firm",
    "Floating",
    "FractionalVasicek",
    "HyperbolicLink",
    "Index",
    "InteractionLink",
    "JumpVasicek",
    "Loan",
    "LoanCds",
    "Market",
    "Method",
    "Monitor",
    "PriceTarget",
    "PricingError",
    "Quote",
    "QuotedFirm",
    "RateSwap",
    "Scenario",
    "SpreadAfterDefault",
    "Spreads",
    "Steps",
    "Trade",
    "Unknown",
    "Vasicek",
    "calibrate",
    "cva",
    "estimate",
    "imply",
    "index_basis",
    "ois_curve",
    "price",
    "price_book",
    "survival",
    "term_structure",
]
