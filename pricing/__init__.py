"""Prices credit contracts when defaults are contagious and interest rates are random.

Times are years from today. Rates, spreads, intensities and recoveries are decimals. The names in
`__all__` are the public surface; the modules below this one may change.
"""

from pricing.answer import Answer
from pricing.contracts.bond import Bond
from pricing.contracts.cds import Basket, Cds
from pricing.contracts.loan import Loan
from pricing.contracts.loan_cds import LoanCds
from pricing.conventions.dates import Dated
from pricing.conventions.ois import ois_curve
from pricing.credit.firms import DefaultedFirm, Firm, Quote, QuotedFirm
from pricing.credit.links import ConstantLink, ExponentialLink, HyperbolicLink, InteractionLink
from pricing.errors import PricingError
from pricing.jobs.book import Trade, price_book
from pricing.jobs.calibrate import calibrate
from pricing.jobs.cva import Counterparty, cva
from pricing.jobs.price import price
from pricing.jobs.survival import survival
from pricing.jobs.term_structure import term_structure
from pricing.market import Market
from pricing.method import Method
from pricing.monitor import Monitor
from pricing.rates.curve import Curve
from pricing.rates.models import DeterministicRates, FractionalVasicek, JumpVasicek, Vasicek
from pricing.steps import Steps

__all__ = [
    "Answer",
    "Basket",
    "Bond",
    "Cds",
    "ConstantLink",
    "Counterparty",
    "Curve",
    "Dated",
    "DefaultedFirm",
    "DeterministicRates",
    "ExponentialLink",
    "Firm",
    "FractionalVasicek",
    "HyperbolicLink",
    "InteractionLink",
    "JumpVasicek",
    "Loan",
    "LoanCds",
    "Market",
    "Method",
    "Monitor",
    "PricingError",
    "Quote",
    "QuotedFirm",
    "Steps",
    "Trade",
    "Vasicek",
    "calibrate",
    "cva",
    "ois_curve",
    "price",
    "price_book",
    "survival",
    "term_structure",
]
