"""The array type of the library, and the check that every array from a user passes."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evmarkets.errors import InputError

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


def floats(
    name: str, values: ArrayLike, shape: tuple[int, ...] | None = None, *, finite: bool = True
) -> Floats:
    """Return a read-only float copy of `values`, broadcast to `shape` if one is given."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a regular array of numbers: {error}") from None
    bad = ~np.isfinite(array) if finite else np.isnan(array)
    if bad.any():
        place = np.argwhere(bad)[0].tolist() or ""
        raise InputError(f"{name}{place} is {array[bad][0]}, not a finite number")
    if shape is not None:
        try:
            array = np.broadcast_to(array, shape)
        except ValueError:
            raise InputError(f"{name} has shape {array.shape}, but {shape} is needed") from None
    array = np.array(array, order="C")
    array.flags.writeable = False
    return array


def totals_by(groups: ArrayLike, values: ArrayLike, size: int = 0) -> Floats:
    """The sum of `values` for each group number, from 0 to at least `size` - 1."""
    return np.bincount(np.asarray(groups), np.asarray(values), size).astype(float)


def require(condition: object, message: str) -> None:
    """Raise an InputError unless `condition` holds, everywhere if it is an array."""
    if not np.all(np.asarray(condition)):
        raise InputError(message)


def summing_matrix(groups: ArrayLike, size: int) -> "csr_array":
    """`totals_by` as a matrix of `size` rows, so that it applies to CVXPY expressions too."""
    from scipy.sparse import csr_array  # slow to load, and the readers do not need it

    rows = np.asarray(groups, dtype=int)
    return csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), (size, len(rows)))
