"""Each control's mesh in p, and interpolation between the meshes.

A mesh has evenly spaced p from 0 to 1. Its values have the axes (p, log spot).
"""

import numpy as np
from scipy.sparse import csr_array

from ..._core.types import Array, Indices
from ..options import Interpolation


def nodal_data(values: Array, interpolation: Interpolation) -> Array:
    """What interpolation reads: a mesh's values by row, and under "pchip" their slopes below.

    Those slopes are per cell. They are the harmonic means of the rises on both sides, and 0 at an
    extremum, which keeps each cubic between its two nodes (Fritsch and Butland, 1984).
    """
    if interpolation == "linear":
        return values
    rises = np.diff(values, axis=0)
    before = rises[:-1]
    after = rises[1:]
    inner_slopes = np.divide(
        2 * before * after, before + after, out=np.zeros_like(before), where=before * after > 0
    )
    return np.concatenate([values, rises[:1], inner_slopes, rises[-1:]])


def interpolation_matrix(cells: int, points: Array, interpolation: Interpolation) -> csr_array:
    """The matrix from a mesh's nodal data to its values at these p."""
    rows, weights = _stencil(cells, points, interpolation)
    row_starts = np.arange(0, rows.size + 1, rows.shape[1])
    data_rows = (cells + 1) * (1 if interpolation == "linear" else 2)
    return csr_array((weights.ravel(), rows.ravel(), row_starts), (len(points), data_rows))


def interpolate(values: Array, points: Array, interpolation: Interpolation) -> Array:
    """A mesh's values at points in p that have a column for each of its log spots."""
    rows, weights = _stencil(len(values) - 1, points, interpolation)
    columns = np.arange(values.shape[1])[:, None]
    return np.asarray((nodal_data(values, interpolation)[rows, columns] * weights).sum(axis=-1))


def _stencil(cells: int, points: Array, interpolation: Interpolation) -> tuple[Indices, Array]:
    """For each point in [0, 1], rows of the nodal data and their weights, along a new last axis."""
    left = np.minimum((points * cells).astype(np.intp), cells - 1)
    u = points * cells - left
    v = 1 - u
    if interpolation == "linear":
        return np.stack([left, left + 1], axis=-1), np.stack([v, u], axis=-1)
    # Hermite's basis: for the values at both ends of the cell, and then for the slopes there
    weights = v * v * (1 + 2 * u), u * u * (1 + 2 * v), u * v * v, -u * u * v
    return left[..., None] + np.array([0, 1, cells + 1, cells + 2]), np.stack(weights, axis=-1)


def diagonal_order(cells: tuple[int, ...], columns: int) -> Indices:
    """Flat indices into the stacked meshes that run along each diagonal in turn, the spot rising.

    Along a diagonal p rises with the spot if the control is positive, and else falls.
    """
    by_mesh = []
    first = 0
    for count in cells:
        row, column = np.indices((abs(count) + 1, columns)).reshape(2, -1)
        diagonal = column - np.sign(count) * row
        by_mesh.append(first + np.lexsort((column, diagonal)))
        first += len(row)
    return np.concatenate(by_mesh)
