"""`make bench`."""

import app  # noqa: F401 - pins BLAS to one thread before NumPy loads, as in the service
from benchmarks import books, cva, desk, estimator, in_process, indices, networks, over_http, responsiveness, swaps

in_process.main()
over_http.main()
books.main()
networks.main()
cva.main()
swaps.main()
indices.main()
desk.main()
estimator.main()
responsiveness.main()
