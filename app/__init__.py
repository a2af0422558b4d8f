"""The HTTP service. `app.main:app` is its ASGI application."""

import os
from importlib.metadata import version

# BLAS threads only slow arrays this small. NumPy reads these once, on import, so they are set before anything else.
for _variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(_variable, "1")

__version__ = version("contagion-pricer")
__all__ = ["__version__"]
