"""Named requests that run as they are. OpenAPI shows them, and the workbench takes its presets from there."""

from schemas.examples.books import BOOK, CVA
from schemas.examples.contracts import BASKET, BOND, CDS, INDEX, LOAN, LOAN_CDS, RATE_SWAP
from schemas.examples.markets import CALIBRATE, ESTIMATE, IMPLY, INDEX_BASIS, RATES, SURVIVAL
from schemas.examples.parts import Body

__all__ = [
    "BASKET",
    "BOND",
    "BOOK",
    "CALIBRATE",
    "CDS",
    "CVA",
    "ESTIMATE",
    "IMPLY",
    "INDEX",
    "INDEX_BASIS",
    "LOAN",
    "LOAN_CDS",
    "RATES",
    "RATE_SWAP",
    "SURVIVAL",
    "Body",
]
