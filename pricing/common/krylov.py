"""Solves A·x = b for several b by the generalised conjugate residual method (Eisenstat, Elman and Schultz 1983).

Each step adds the direction z = M·r, where r is the residual and M is about A⁻¹. With the images A·z kept orthonormal,
the x that leaves the least residual is Σ z·(A·z)ᵀ·b. The directions are kept from one b to the next (de Sturler 1999),
so later ones take fewer products. SciPy's `gcrotmk` keeps only a digest of them, which saves little here.
"""

from collections.abc import Callable

import numpy as np

from pricing.common.arrays import Array

LinearMap = Callable[[Array], Array]
NO_NEW_DIRECTION = 1e-12  # the share of an image that is left once the earlier ones are taken out


class ConjugateResiduals:
    def __init__(self, times: LinearMap, nearly_solved: LinearMap, size: int, most_products: int) -> None:
        """`times` is A, and `nearly_solved` is M."""
        self._times = times
        self._nearly_solved = nearly_solved
        self._most_products = most_products
        self._directions = np.empty((0, size))
        self._images = np.empty((0, size))

    def solve(self, right_side: Array, tolerance: float) -> Array | None:
        """Until the residual is that share of the right side. None if it does not get there."""
        while True:
            amounts = self._images @ right_side
            residual = right_side - amounts @ self._images
            if np.linalg.norm(residual) <= tolerance * np.linalg.norm(right_side):
                solution: Array = amounts @ self._directions
                return solution
            if len(self._images) == self._most_products or not self._extend(self._nearly_solved(residual)):
                return None

    def _extend(self, direction: Array) -> bool:
        image = self._times(direction)
        whole = np.linalg.norm(image)
        for _ in range(2):  # once leaves rounding errors as large as what is new
            overlaps = self._images @ image
            image = image - overlaps @ self._images
            direction = direction - overlaps @ self._directions
        if not (size := np.linalg.norm(image)) > NO_NEW_DIRECTION * whole:
            return False
        self._images = np.vstack((self._images, image / size))
        self._directions = np.vstack((self._directions, direction / size))
        return True
