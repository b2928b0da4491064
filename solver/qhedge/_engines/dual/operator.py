"""The nonlinear term N of the dual equation: what the best choice of market adds to W.

Let f be the frame's own Sharpe ratio, and f + e that of a market of the family. With l the level,
Y = W_l,  C = W_ll + W_l,  and X = f * Y + the derivative of Y by the Brownian motion,

    N = max over e of  e * X + e**2 * C / 2 + speed(e) * Y.

The control e runs from the borrowing corner's value, through the lending corner's, to the shorting
corner's. `speed` is how fast the levels drift. It is the market's rate plus a part from the frame,
so it falls in a line until the lending corner, and is constant beyond it. Since C <= 0, the maximum
is the better of two clipped parabolas.

Differences along the levels need double precision. From there on N needs only single precision,
which is faster: each node keeps seven digits of its own, however small it is. This is the solver's
inner loop, so arrays are updated in place. They have the axes (level, node).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._core.types import Array, Single
from ..._markets.coefficients import Corners
from ..._numerics.tridiagonal import solve_columns
from . import tuning
from .stencils import Stencils

_EXPLICIT_LIMIT = 0.5  # of a step times a level's stiffness: below it, no solve is needed there
# These keep a parabola's vertex finite in single precision, where C is 0 or rounding makes it more.
# A guarantee's costs can be far larger than any other term.
_LEAST_CURVATURE = 1e-25
_LEAST_CURVATURE_WITH_GUARANTEE = 1e-10
_LEAST_INTERVAL = 1e-9  # of e: a narrower one is a single market


class Terms(NamedTuple):
    """N's coefficients, with an entry for each node."""

    frame_sharpe: Single  # f
    lending_speed: Single  # speed(e) from the lending corner on
    controls: Corners[Single]  # the e of each corner
    rate_per_control: Single | float  # by how much the rate rises as e falls below the lending one
    by_brownian: Callable[[Single], Single]  # the derivative, across the nodes
    # Under a cap: what each corner adds to N through the guaranteed part's hedge. It has the axes
    # (corner, level, node), and is linear in e between the corners.
    guarantee_gains: Single | None = None


class Optimum(NamedTuple):
    gain: Single  # N
    control: Single  # the e that attains it
    curvature: Single  # C


class Limits(NamedTuple):
    """Bounds on N's coefficients."""

    control: float  # on the size of e
    sharpe: float  # on the size of what multiplies e * Y


class Operator:
    """N on a set of levels. `borrows` and `shorts` say which of e's two intervals have a width."""

    def __init__(
        self, levels: Array, *, borrows: bool, shorts: bool, limits: Limits | None = None
    ) -> None:
        self._borrows = borrows
        self._shorts = shorts
        self.stencils = Stencils(levels)
        # The weights of Y and of C / 2, with the axes (level, neighbour, operator)
        jacobian = self.stencils.narrow.transpose(1, 2, 0) * [1.0, 0.5]
        self._jacobian = np.ascontiguousarray(jacobian, np.float32)
        # A bound on the size of N's Jacobian, over the levels up to each
        self._stiffness: Array = np.full(len(levels), math.inf)
        if limits:
            y_size, c_size = np.abs(self.stencils.narrow).sum(axis=2)
            sizes = limits.control * (limits.control * c_size / 2 + limits.sharpe * y_size)
            self._stiffness = np.maximum.accumulate(sizes)

    def optimum(self, values: Array, terms: Terms) -> Optimum:
        y, c, x = self._derivatives(values, terms)
        gain, control = self._maximise(y, c, x, terms)
        return Optimum(gain=gain, control=control, curvature=c)

    def solve(
        self, right: Single, control: Single, damping: Single | float, terms: Terms, step: float
    ) -> Single:
        """(1 - IMPLICIT * step * J)^-1 right, in place, where J is N's Jacobian along the levels.

        J uses each node's own optimal e. A constant bound on it is cheaper, but lets the gains
        beside a ridge leak into it, and prices then converge to the wrong limit. Keeping the first
        stage's J for the second is unstable. `damping` is the least e in J's diffusion.
        """
        if step * self._stiffness[-1] < 1:
            return right
        # The lowest levels lie so far apart that J can be 0 there.
        first = max(int(self._stiffness.searchsorted(_EXPLICIT_LIMIT / step)), 1)
        below, middle, above = self._bands(control, damping, first, terms, step)
        right[first] -= below[0] * right[first - 1]
        below[0] = 0
        right[first:] = solve_columns(below, middle, above, right[first:])
        return right

    def slopes_and_exposures(self, values: Array, terms: Terms) -> tuple[Array, Array]:
        """Y; and the hedge's gain per unit of Brownian motion, over q, which is -(X + e * C)."""
        y, c, x = self._derivatives(values, terms)
        _, control = self._maximise(y, c, x, terms)
        slopes, _ = self.stencils.apply(values)
        return slopes, -(x + control * c).astype(float)

    def _bands(
        self, control: Single, damping: Single | float, first: int, terms: Terms, step: float
    ) -> tuple[Single, Single, Single]:
        """Of the matrix that `solve` inverts, from the level `first` up.

        At a fixed e, N's part along the levels is  (f * e + speed(e)) * Y + e**2 * C / 2.
        """
        e = control[first:]
        damping = damping if isinstance(damping, float) else damping[first:]
        lending = terms.controls.lending
        factors = np.empty((2, *e.shape), np.float32)
        of_y, of_half_c = factors
        np.multiply(terms.frame_sharpe, e, out=of_y)
        of_y += terms.lending_speed + terms.rate_per_control * lending
        of_y -= terms.rate_per_control * np.minimum(e, lending)
        np.multiply(e, e, out=of_half_c)
        of_half_c += damping * damping

        bands = np.empty((3, *e.shape), np.float32)
        weights = self._jacobian[first:] * (-tuning.IMPLICIT * step)
        np.matmul(weights, factors.swapaxes(0, 1), out=bands.swapaxes(0, 1))
        bands[1] += 1
        return bands[0], bands[1], bands[2]

    def _derivatives(self, values: Array, terms: Terms) -> tuple[Single, Single, Single]:
        """Y, C and X."""
        y, c = self.stencils.apply(values).astype(np.float32)
        x = terms.by_brownian(y)
        x += terms.frame_sharpe * y
        return y, c, x

    def _maximise(self, y: Single, c: Single, x: Single, terms: Terms) -> tuple[Single, Single]:
        """N, and the e that attains it."""
        if not self._borrows:
            return _best_while_lending(y, c, x, terms)
        gain, control = _best_while_borrowing(y, c, x, terms)
        if self._shorts:
            lending_gain, lending_control = _best_while_lending(y, c, x, terms)
            np.copyto(control, lending_control, where=lending_gain > gain)
            np.maximum(gain, lending_gain, out=gain)
        return gain, control


def _best_while_borrowing(y: Single, c: Single, x: Single, terms: Terms) -> tuple[Single, Single]:
    """Over the rates above the lending rate: speed = lending_speed + rate * (lending's e - e)."""
    borrowing, lending, _ = terms.controls
    rate = terms.rate_per_control
    at_ends = None if terms.guarantee_gains is None else terms.guarantee_gains[:2]
    gain, control = _parabola_maximum(x - rate * y, c, borrowing, lending, at_ends)
    gain += (terms.lending_speed + rate * lending) * y
    return gain, control


def _best_while_lending(y: Single, c: Single, x: Single, terms: Terms) -> tuple[Single, Single]:
    """Over the fees, at the lending rate."""
    _, lending, shorting = terms.controls
    at_ends = None if terms.guarantee_gains is None else terms.guarantee_gains[1:]
    gain, control = _parabola_maximum(x, c, lending, shorting, at_ends)
    gain += terms.lending_speed * y
    return gain, control


def _parabola_maximum(
    b: Single, c: Single, low: Single, high: Single, at_ends: Single | None
) -> tuple[Single, Single]:
    """The maximum of  e * b + e**2 * c / 2  over low <= e <= high, and that e.

    `at_ends` are added at the two ends, and in proportion between them.

    The vertex is found from the slope at the interval's middle, so that the better end wins where
    rounding makes c positive. Forcing c <= 0 instead would leave the cross derivative without its
    diffusion, and prices would drift away as the mesh is refined.
    """
    middle = (low + high) / 2
    slope = middle * c
    slope += b
    least_curvature = _LEAST_CURVATURE
    if at_ends is not None:
        width = np.maximum(high - low, _LEAST_INTERVAL)
        slope += (at_ends[1] - at_ends[0]) / width
        least_curvature = _LEAST_CURVATURE_WITH_GUARANTEE
    e = np.divide(slope, np.maximum(-c, least_curvature), out=slope)
    e += middle
    np.maximum(e, low, out=e)
    np.minimum(e, high, out=e)

    gain = e * c
    gain *= 0.5
    gain += b
    gain *= e
    if at_ends is not None:
        weight = (e - low) / width
        in_proportion = at_ends[0] * (1 - weight) + at_ends[1] * weight
        gain += np.where(high > low, in_proportion, at_ends.max(axis=0))
    return gain, e
