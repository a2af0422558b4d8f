"""Array types and helpers shared by the numerical code."""

import hashlib
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from functools import cache, reduce
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

Array = NDArray[Any]
Key = TypeVar("Key", bound=Hashable)
Matrix: TypeAlias = "Array | csr_array[np.float64]"
LARGEST_DENSE = 4096  # entries; on so few, a sparse matrix's overhead is more than it saves


def digest(parts: Iterable[Any]) -> bytes:
    """A cache key that stands for the content of some arrays and plain values."""
    hasher = hashlib.blake2b(digest_size=16)
    for part in parts:
        if isinstance(part, np.ndarray):
            hasher.update(f"{part.shape}{part.dtype.char}".encode())
            hasher.update(np.ascontiguousarray(part).data)
        else:
            hasher.update(f"{part!r};".encode())
    return hasher.digest()


def freeze(*arrays: Array) -> int:
    """Make arrays read-only, as threads share them through caches, and return their size in bytes."""
    for array in arrays:
        array.flags.writeable = False
    return sum(array.nbytes for array in arrays)


def decayed_span(rate: float | Array, span: float | Array) -> Array:
    """∫ exp(−rate·u) du over [0, span], accurate as the rate goes to zero."""
    if isinstance(rate, np.ndarray):
        rate = np.where(np.abs(rate) < 1e-30, 1e-30, rate)
    elif abs(rate) < 1e-30:
        return np.asarray(span, dtype=float)
    result: Array = np.expm1(-rate * span) / -rate
    return result


def power_series(coefficients: Array, argument: Array) -> Array:
    """Σ coefficients[k, j]·argument^k, with one row of the result for each column j."""
    powers = np.empty((len(coefficients), len(argument)))
    powers[0] = 1
    known = 1
    while known < len(powers):  # doubling takes five NumPy calls where Horner's rule takes forty
        count = min(known, len(powers) - known)
        np.multiply(powers[:count], powers[known - 1] * argument, out=powers[known : known + count])
        known += count
    result: Array = coefficients.T @ powers
    return result


@cache
def gauss_rule(count: int) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    nodes, weights = (nodes + 1) / 2, weights / 2
    freeze(nodes, weights)
    return nodes, weights


def sparse_matrix(values: Array, rows: Array, columns: Array, shape: tuple[int, int]) -> "csr_array[np.float64]":
    """Entries at the same place add up."""
    return csr_array((values, (rows.astype(np.int32), columns.astype(np.int32))), shape=shape)


def matrix_of(entries: Sequence[tuple[float, int, int]], shape: tuple[int, int]) -> Matrix:
    """From (value, row, column): dense where that is small, and otherwise sparse."""
    values, rows, columns = np.array(entries, dtype=float).reshape(-1, 3).T
    if shape[0] * shape[1] > max(LARGEST_DENSE, 16 * len(entries)):
        return sparse_matrix(values, rows, columns, shape)
    matrix = np.zeros(shape)
    np.add.at(matrix, (rows.astype(np.intp), columns.astype(np.intp)), values)
    return matrix


def add_up(arrays: Iterable[Array]) -> Array:
    """The sum of one or more arrays."""
    result: Array = reduce(np.add, arrays)
    return result


def distinct_columns(rows: Sequence[Array]) -> tuple[Array, Array]:
    """As `np.unique` along axis 1 with its inverse, in a fifth of the time."""
    order = np.lexsort(rows)
    columns = np.array(rows)[:, order]
    is_new = np.append(True, (columns[:, 1:] != columns[:, :-1]).any(axis=0))
    inverse = np.empty(len(order), dtype=np.intp)
    inverse[order] = is_new.cumsum() - 1
    return columns[:, is_new], inverse


def places_by(keys: Sequence[Key]) -> dict[Key, list[int]]:
    """Where each distinct key stands."""
    if keys and keys[0] == keys[-1] and keys.count(keys[0]) == len(keys):
        return {keys[0]: list(range(len(keys)))}
    places: dict[Key, list[int]] = defaultdict(list)
    for place, key in enumerate(keys):
        places[key].append(place)
    return places


def subdivided(edges: Array, widest: float) -> Array:
    """With each gap cut into equal pieces, none much wider than that."""
    pieces = np.ceil(np.diff(edges) / widest - 0.05).clip(1).astype(np.intp)
    result: Array = np.interp(np.arange(pieces.sum() + 1), np.append(0, pieces.cumsum()), edges)
    return result


def cubic_weights(pillars: Array, times: Array) -> Array:
    """[times, pillars]: Lagrange's weights on the four pillars around each time."""
    count = min(4, len(pillars))
    chosen = (pillars.searchsorted(times) - count // 2).clip(0, len(pillars) - count)[:, None] + np.arange(count)
    knots = pillars[chosen]
    others = ~np.eye(count, dtype=bool)
    numerators = np.where(others, (times[:, None] - knots)[:, None], 1).prod(axis=2)
    denominators = np.where(others, knots[:, :, None] - knots[:, None], 1).prod(axis=2)
    weights = np.zeros((len(times), len(pillars)))
    np.put_along_axis(weights, chosen, numerators / denominators, axis=1)
    return weights
