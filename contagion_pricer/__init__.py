"""All of `pricing`'s public names, and the ways in from files and DataFrames and back out."""

from importlib.metadata import version

import pricing
from contagion_pricer.frames import to_frame
from contagion_pricer.markets import dump_market, load_market
from contagion_pricer.tables import (
    FileWarning,
    load_curve,
    read_agreements,
    read_curve,
    read_quotes,
    read_series,
    read_trades,
)
from pricing import *  # noqa: F403

__version__ = version("contagion-pricer")
__all__ = [
    "FileWarning",
    "__version__",
    "dump_market",
    "load_curve",
    "load_market",
    "read_agreements",
    "read_curve",
    "read_quotes",
    "read_series",
    "read_trades",
    "to_frame",
]
__all__ += pricing.__all__
