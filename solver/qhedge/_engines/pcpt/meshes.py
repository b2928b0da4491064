"""Each control's mesh in p, and interpolation between the meshes."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ..._core.types import Array
from ..options import Interpolation


def nodal_data(values: Array, interpolation: Interpolation) -> Array:
    """What interpolation reads: a mesh's values by row, and under "pchip" their slopes below."""
    if interpolation == "linear":
        return values
    rises = np.diff(values, axis=0)
    before, after = rises[:-1], rises[1:]
    # Harmonic means, and 0 at an extremum, keep the cubic between its two nodes.
    inner = np.divide(
        2 * before * after, before + after, out=np.zeros_like(before), where=before * after > 0
    )
    return np.concatenate([values, rises[:1], inner, rises[-1:]])


def stencil(
    cells: int, points: Array, interpolation: Interpolation
) -> tuple[NDArray[np.intp], Array]:
    """For each point in [0, 1], rows of nodal_data and their weights, along a new last axis."""
    left = np.minimum((points * cells).astype(np.intp), cells - 1)
    u = points * cells - left
    if interpolation == "linear":
        return np.stack([left, left + 1], axis=-1), np.stack([1 - u, u], axis=-1)
    v = 1 - u
    weights = v * v * (1 + 2 * u), u * u * (1 + 2 * v), u * v * v, -u * u * v
    return left[..., None] + np.array([0, 1, cells + 1, cells + 2]), np.stack(weights, axis=-1)


def interpolation_matrix(cells: int, points: Array, interpolation: Interpolation) -> csr_array:
    rows, weights = stencil(cells, points, interpolation)
    width = rows.shape[1]
    starts = np.arange(0, rows.size + 1, width)
    return csr_array(
        (weights.ravel(), rows.ravel(), starts), (len(points), width // 2 * (cells + 1))
    )


def interpolate(values: Array, points: Array, interpolation: Interpolation) -> Array:
    """A mesh's values at points that have a column for each of its columns."""
    rows, weights = stencil(len(values) - 1, points, interpolation)
    columns = np.arange(values.shape[1])[:, None]
    return np.asarray((nodal_data(values, interpolation)[rows, columns] * weights).sum(axis=-1))


def diagonal_order(cells: tuple[int, ...], columns: int) -> NDArray[np.intp]:
    """Flat indices into the stacked meshes that run along each diagonal in turn, x rising."""
    parts, offset = [], 0
    for count in cells:
        row, column = np.indices((abs(count) + 1, columns)).reshape(2, -1)
        parts.append(offset + np.lexsort((column, column - np.sign(count) * row)))
        offset += len(row)
    return np.concatenate(parts)
