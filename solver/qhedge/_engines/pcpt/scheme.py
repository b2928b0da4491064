"""The scheme: hold each control for a step, on a mesh of its own, and keep the cheapest.

Under the control a the success probability p has volatility a, and is absorbed at 0 and at 1. The
value solves, along the direction (1, a / sigma) in (x, p) with derivative D,

    -v_t + (a mu / sigma) v_p - mu Dv - (sigma**2 / 2 + theta delta**2 / h) DDv
        = f(t, x, v, sigma Dv).

The term in v_p is a shift of p, the drift is upwinded, and theta is the Lax-Friedrichs weight.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._core.types import Array
from ..._markets.driver import DriverFunction
from .layout import Layout
from .lines import Lines
from .meshes import diagonal_order, interpolate, interpolation_matrix, nodal_data

Terminal: TypeAlias = Callable[[Array], Array]
"""Values at expiry, with a row for each probability given and a column for each log spot."""

_BLOCK = 49152  # nodes of one product: the running minimum should stay in the processor's cache


class Optimum(NamedTuple):
    values: Array
    holdings: Array  # the amount in stock, times the local volatility over that of the State
    controls: Array


@dataclass(frozen=True, slots=True)
class State:
    """At one time, each control's values, with a row for each p and a column for each log spot."""

    time: float
    volatility: float
    layout: Layout
    meshes: list[Array]

    def optimum(self, columns: slice, probabilities: Array) -> Optimum:
        """The best control at probabilities that have a column for each of these columns."""
        layout = self.layout
        best = Optimum(*(np.full(probabilities.shape, np.inf) for _ in Optimum._fields))
        for cells, mesh in zip(layout.cells, self.meshes, strict=True):
            values = interpolate(mesh[:, columns], probabilities, layout.interpolation)
            gradient = np.gradient(mesh, layout.delta, axis=1)  # right at p = 0 and 1
            ahead, behind = (mesh[2:], mesh[:-2]) if cells > 0 else (mesh[:-2], mesh[2:])
            gradient[1:-1, 1:-1] = (ahead[:, 2:] - behind[:, :-2]) / (2 * layout.delta)
            holdings = interpolate(gradient[:, columns], probabilities, "linear")
            better = values < best.values
            control = np.array(self.volatility / (cells * layout.delta))
            for field, candidate in zip(best, (values, holdings, control), strict=True):
                np.copyto(field, candidate, where=better)
        return best


def march(layout: Layout, driver: DriverFunction, terminal: Terminal) -> Iterator[State]:
    """The states from the last step before expiry back to today.

    At the two ends of the range of spots, values stay as they are at expiry.
    """
    log_spots = layout.log_spots
    sizes = [abs(cells) + 1 for cells in layout.cells]
    firsts = np.cumsum([0, *sizes])
    lowest, highest = firsts[:-1], firsts[1:] - 1
    probabilities = np.concatenate([np.linspace(0, 1, size) for size in sizes])
    sides = terminal(probabilities)[:, [0, -1]]
    rims = terminal(np.array([0.0, 1.0]))
    typical = np.abs(rims).max(axis=0)
    typical = np.maximum(typical, typical.mean() * 1e-3 + np.median(typical)) + 1e-300

    def lines(fixed_rows: list[int], rows: int, order: NDArray[np.intp] | slice) -> Lines:
        fixed = np.zeros((rows, len(log_spots)), dtype=bool)
        fixed[:, [0, -1]] = fixed[fixed_rows] = True
        columns = np.tile(np.arange(len(log_spots)), rows)[order]
        return Lines(layout, driver, columns, fixed.ravel()[order], typical[columns])

    order = diagonal_order(layout.cells, len(log_spots))
    places = np.argsort(order)
    rim_lines = lines([], 2, slice(None))
    diagonals = lines([*lowest, *highest], len(probabilities), order)
    # p moves by one cell when x moves by delta, so the drift of x shifts it by this much a year.
    speeds = layout.diffusion.drifts(layout.places) / (
        layout.delta * np.repeat(layout.cells, sizes)[:, None]
    )
    meshes: list[Array] = []
    cheapest: _Cheapest | None = None
    for later, time in pairwise(reversed(layout.times)):
        step = later - time
        if cheapest is None or abs(step - cheapest.step) > 1e-9 * step:
            cheapest = _Cheapest(
                layout, step, np.clip(probabilities[:, None] - speeds * step, 0.0, 1.0)
            )
        grid = cheapest(meshes) if meshes else cheapest.at_expiry(terminal)
        rims = rim_lines.solve(rims.ravel(), time, step).reshape(2, -1)
        grid[:, [0, -1]] = sides
        grid[lowest], grid[highest] = rims
        grid = diagonals.solve(grid.take(order), time, step).take(places).reshape(grid.shape)
        meshes = np.split(grid, firsts[1:-1])
        yield State(time, layout.diffusion.volatility, layout, meshes)


class _Cheapest:
    """The minimum over all controls of their interpolated values, at fixed points in p.

    The points have a column for each of the grid's, or in a flat market one for all.
    """

    def __init__(self, layout: Layout, step: float, points: Array) -> None:
        self.step, self.points, self._interpolation = step, points, layout.interpolation
        shared = points[:, 0] if points.shape[1] == 1 else np.empty(0)
        blocks = np.array_split(shared, len(points) * len(layout.columns) // _BLOCK + 1)
        self._matrices = [
            [
                interpolation_matrix(abs(cells), block, layout.interpolation)
                for cells in layout.cells
            ]
            for block in blocks
            if len(block)
        ]

    def at_expiry(self, terminal: Terminal) -> Array:
        if self._matrices:
            return terminal(self.points[:, 0])
        return np.array([terminal(column)[:, k] for k, column in enumerate(self.points.T)]).T.copy()

    def __call__(self, meshes: list[Array]) -> Array:
        if not self._matrices:
            return reduce(
                np.minimum, (interpolate(m, self.points, self._interpolation) for m in meshes)
            )
        data = [nodal_data(mesh, self._interpolation) for mesh in meshes]
        parts = []
        for matrices in self._matrices:
            least = matrices[0] @ data[0]
            for matrix, nodes in zip(matrices[1:], data[1:], strict=True):
                np.minimum(least, matrix @ nodes, out=least)
            parts.append(least)
        return np.concatenate(parts)
