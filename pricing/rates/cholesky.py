"""Cholesky's factorisation by blocks of columns (Golub and Van Loan 2013, section 4.2), so that it can be stopped."""

from pricing.common.arrays import Array
from pricing.common.monitor import checkpoint

COLUMNS_AT_ONCE = 256  # bounds the time between checkpoints


def factorise(matrix: Array) -> int:
    """Overwrites a covariance with its lower factor. Returns 0, or the number of the first row with no variance."""
    from scipy.linalg import solve_triangular  # it adds much to a worker's memory
    from scipy.linalg.lapack import dpotrf

    for start in range(0, len(matrix), COLUMNS_AT_ONCE):
        checkpoint()
        block = slice(start, start + COLUMNS_AT_ONCE)
        below = slice(block.stop, None)
        matrix[start:, block] -= matrix[start:, :start] @ matrix[block, :start].T
        matrix[block, block], failed_at = dpotrf(matrix[block, block], lower=True)
        if failed_at:
            return start + int(failed_at)
        matrix[below, block] = solve_triangular(matrix[block, block], matrix[below, block].T, lower=True).T
        matrix[block, below] = 0
    return 0
