"""`make peers`."""

import app  # noqa: F401 - pins BLAS to one thread before NumPy loads, as in the service
from benchmarks.peers import financepy, ore

ore.main()
financepy.main()
