"""The scheme: hold each control for a step, on a mesh of its own, and keep the cheapest.

Under the control a the success probability p has volatility a, and is absorbed at 0 and at 1. With
mu and sigma the drift and the volatility of the log spot x, f the driver, and D the derivative
along the direction (1, a / sigma) in (x, p), the value solves

    -v_t + (a mu / sigma) v_p - mu Dv - (sigma**2 / 2 + theta delta**2 / h) DDv
        = f(t, x, v, sigma Dv).

The term in v_p is a shift of p, the drift is upwinded, and theta is the Lax-Friedrichs weight.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.sparse import csr_array

from ..._core.types import Array, Indices
from ..._markets.driver import DriverFunction
from ..._numerics.floating import TINY
from .cfl import SETTING_ROUNDING
from .layout import Layout
from .lines import Lines
from .meshes import diagonal_order, interpolate, interpolation_matrix, nodal_data

Terminal: TypeAlias = Callable[[Array], Array]
"""Values at expiry, with a row for each probability given and a column for each log spot."""

_BLOCK = 49152  # nodes of one product: the running minimum should stay in the processor's cache
_LEAST_SIZE = 1e-3  # of the payoff's mean: where it pays 0, convergence is judged against this


class BestControl(NamedTuple):
    values: Array
    gradients: Array  # Dv. In a flat market that is the money in stock.
    controls: Array


@dataclass(frozen=True, slots=True)
class State:
    """At one time, each control's values, with the axes (p, log spot)."""

    time: float
    layout: Layout
    meshes: list[Array]

    def best_control(self, columns: slice, probabilities: Array) -> BestControl:
        """At probabilities that have a column for each of these columns of the grid."""
        layout = self.layout
        best = BestControl._make(np.full((len(BestControl._fields), *probabilities.shape), np.inf))
        for cells, mesh in zip(layout.cells, self.meshes, strict=True):
            values = interpolate(mesh[:, columns], probabilities, layout.interpolation)
            gradient = _along_diagonals(mesh, layout.delta, is_rising=cells > 0)
            gradients = interpolate(gradient[:, columns], probabilities, "linear")
            is_better = values < best.values
            best.values[is_better] = values[is_better]
            best.gradients[is_better] = gradients[is_better]
            best.controls[is_better] = layout.coordinate.volatility / (cells * layout.delta)
        return best


def _along_diagonals(mesh: Array, delta: float, *, is_rising: bool) -> Array:
    """Dv, by central differences. At p = 0 and 1, where p is absorbed, it is along x alone."""
    gradient: Array = np.gradient(mesh, delta, axis=1)
    ahead = mesh[2:] if is_rising else mesh[:-2]
    behind = mesh[:-2] if is_rising else mesh[2:]
    gradient[1:-1, 1:-1] = (ahead[:, 2:] - behind[:, :-2]) / (2 * delta)
    return gradient


def march(layout: Layout, driver: DriverFunction, terminal: Terminal) -> Iterator[State]:
    """The states from the last step before expiry back to today.

    All controls' meshes are stacked into one grid. At p = 0 and 1 they share the values of no hedge
    and of the full hedge, which are solved first. At the two ends of the range of spots, values
    stay as they are at expiry.
    """
    mesh_rows = [abs(cells) + 1 for cells in layout.cells]
    mesh_starts = np.cumsum([0, *mesh_rows])
    rows_at_zero = mesh_starts[:-1]
    rows_at_one = mesh_starts[1:] - 1
    probabilities = np.concatenate([np.linspace(0, 1, rows) for rows in mesh_rows])
    at_outer_spots = terminal(probabilities)[:, [0, -1]]
    absorbed = terminal(np.array([0.0, 1.0]))

    sizes = _typical_sizes(absorbed)
    order = diagonal_order(layout.cells, len(layout.columns))
    inverse_order = np.argsort(order)
    absorbed_lines = _lines(layout, driver, sizes, np.arange(absorbed.size), fixed_rows=[])
    diagonals = _lines(layout, driver, sizes, order, fixed_rows=[*rows_at_zero, *rows_at_one])

    # p moves by one cell when x moves by delta, so the drift of x shifts it by this much a year.
    cells_by_row = np.repeat(layout.cells, mesh_rows)[:, None]
    p_drifts = layout.coordinate.drifts(layout.y) / (layout.delta * cells_by_row)

    meshes: list[Array] = []
    cheapest: _Cheapest | None = None
    for later, time in pairwise(reversed(layout.times)):
        step = later - time
        if cheapest is None or not math.isclose(step, cheapest.step, rel_tol=SETTING_ROUNDING):
            shifted = np.clip(probabilities[:, None] - p_drifts * step, 0.0, 1.0)
            cheapest = _Cheapest(layout, step, shifted)
        grid = cheapest.of(meshes) if meshes else cheapest.at_expiry(terminal)
        absorbed = absorbed_lines.solve(absorbed.ravel(), time, step).reshape(2, -1)
        grid[:, [0, -1]] = at_outer_spots
        grid[rows_at_zero], grid[rows_at_one] = absorbed
        solved = diagonals.solve(grid.take(order), time, step)
        meshes = np.split(solved.take(inverse_order).reshape(grid.shape), mesh_starts[1:-1])
        yield State(time=time, layout=layout, meshes=meshes)


def _typical_sizes(payoffs: Array) -> Array:
    """For each log spot, the size of value against which convergence is judged."""
    sizes = np.abs(payoffs).max(axis=0)
    return np.asarray(np.maximum(sizes, _LEAST_SIZE * sizes.mean() + np.median(sizes)) + TINY)


def _lines(
    layout: Layout, driver: DriverFunction, sizes: Array, order: Indices, fixed_rows: list[int]
) -> Lines:
    """For a grid whose nodes, as flat indices, are taken in this order."""
    width = len(layout.columns)
    rows, columns = np.divmod(order, width)
    fixed = (columns == 0) | (columns == width - 1) | np.isin(rows, fixed_rows)
    return Lines(layout, driver, columns, fixed, sizes[columns])


class _Cheapest:
    """The minimum over all controls of their interpolated values, at fixed points in p.

    The points have a column for each of the grid's. In a flat market one column serves all, and
    interpolation is then a product with sparse matrices that are made once.
    """

    def __init__(self, layout: Layout, step: float, points: Array) -> None:
        self.step = step
        self._points = points
        self._interpolation = layout.interpolation
        self._matrices: list[list[csr_array]] = []  # by block of points, and control
        if points.shape[1] == 1:
            blocks = min(len(points) * len(layout.columns) // _BLOCK + 1, len(points))
            self._matrices = [
                [interpolation_matrix(abs(n), block, layout.interpolation) for n in layout.cells]
                for block in np.array_split(points[:, 0], blocks)
            ]

    def at_expiry(self, terminal: Terminal) -> Array:
        if self._matrices:
            return terminal(self._points[:, 0])
        by_column = [terminal(points)[:, column] for column, points in enumerate(self._points.T)]
        return np.column_stack(by_column)

    def of(self, meshes: list[Array]) -> Array:
        if not self._matrices:
            each = (interpolate(mesh, self._points, self._interpolation) for mesh in meshes)
            return reduce(np.minimum, each)
        data = [nodal_data(mesh, self._interpolation) for mesh in meshes]
        blocks = []
        for matrices in self._matrices:
            least = matrices[0] @ data[0]
            for matrix, nodal in zip(matrices[1:], data[1:], strict=True):
                np.minimum(least, matrix @ nodal, out=least)
            blocks.append(least)
        return np.concatenate(blocks)
