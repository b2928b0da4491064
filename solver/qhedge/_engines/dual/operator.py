"""The term N of the dual equation, which `flat.stepper` and `shaped` state.

Differences along the levels need double precision. From there on N needs only single precision,
which is faster: each node keeps seven digits of its own, however small it is.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._core.types import Array, Single
from ..._numerics.tridiagonal import solve_columns
from . import tuning
from .stencils import Stencils


class Terms(NamedTuple):
    """N's coefficients, for each column."""

    tilts: Single  # the frame's f
    excess: Single  # the speed of the levels in the lending market, if e were 0
    borrowing: Single  # the e of that market, as for the next two
    lending: Single
    shorting: Single
    deviation: Single | float  # the rate that a unit of e adds to the borrower's
    along: Callable[[Single], Single]  # the derivative by the Brownian motion, across the columns
    losses: Single | None = None  # what each of the three corners adds to N, at each node


class Operator:
    """For values with a row for each level.

    `limits` bound e and the tilts, if they are known.
    """

    def __init__(
        self, levels: Array, borrows: bool, shorts: bool, limits: tuple[float, float] | None = None
    ) -> None:
        self._borrows, self._shorts = borrows, shorts
        self.stencils = Stencils(levels)
        jacobian = self.stencils.narrow.transpose(1, 2, 0) * [1.0, 0.5]
        self._jacobian = np.ascontiguousarray(jacobian, np.float32)
        self._stiffness: Array = np.full(len(levels), math.inf)  # the largest up to each level
        if limits:
            (y, c), (e, speed) = np.abs(self.stencils.narrow).sum(axis=2), limits
            self._stiffness = np.maximum.accumulate(e * (e * c / 2 + speed * y))

    def gain(self, values: Array, at: Terms) -> tuple[Single, Single, Single]:
        """N, the e that attains it, and C."""
        y, c, x = self._derivatives(values, at)
        return *self._optimise(y, c, x, at), c

    def solve(
        self, right: Single, e: Single, damping: Single | float, at: Terms, step: float
    ) -> Single:
        """(1 - IMPLICIT * step * J)^-1 right, in place, where J is N's Jacobian along the levels.

        J uses each node's own optimal e. A constant bound on it is cheaper, but lets the gains
        beside a ridge leak into it, and prices then converge to the wrong limit. Keeping the first
        stage's J for the second is unstable. `damping` is the least e in J's diffusion.
        """
        if step * self._stiffness[-1] >= 1:
            # The lowest levels lie so far apart that J can be 0 there.
            first = max(int(self._stiffness.searchsorted(0.5 / step)), 1)
            below, middle, above = self._bands(e, damping, first, at, step)
            right[first] -= below[0] * right[first - 1]
            below[0] = 0
            right[first:] = solve_columns(below, middle, above, right[first:])
        return right

    def slopes_and_exposures(self, values: Array, at: Terms) -> tuple[Array, Array]:
        y, c, x = self._derivatives(values, at)
        exposures = -(x + self._optimise(y, c, x, at)[1] * c)
        return self.stencils.apply(values)[: len(values)], exposures.astype(float)

    def _bands(
        self, e: Single, damping: Single | float, first: int, at: Terms, step: float
    ) -> tuple[Single, Single, Single]:
        """Of the matrix that `solve` inverts, from the level `first` up."""
        e, damping = e[first:], damping if isinstance(damping, float) else damping[first:]
        terms, bands = np.empty((2, *e.shape), np.float32), np.empty((3, *e.shape), np.float32)
        of_y, of_c = terms
        np.multiply(at.tilts, e, out=of_y)
        of_y += at.excess + at.deviation * at.lending
        of_y -= at.deviation * np.minimum(e, at.lending)
        np.multiply(e, e, out=of_c)
        of_c += damping * damping
        weights = self._jacobian[first:] * (-tuning.IMPLICIT * step)
        np.matmul(weights, terms.swapaxes(0, 1), out=bands.swapaxes(0, 1))
        bands[1] += 1
        return bands[0], bands[1], bands[2]

    def _derivatives(self, values: Array, at: Terms) -> tuple[Single, Single, Single]:
        """Y, C and Y_w + f * Y."""
        both = self.stencils.apply(values).astype(np.float32)
        y, c = both[: len(values)], both[len(values) :]
        x = at.along(y)
        x += at.tilts * y
        return y, c, x

    def _optimise(self, y: Single, c: Single, x: Single, at: Terms) -> tuple[Single, Single]:
        gain = e = None
        losses = (None, None) if at.losses is None else (at.losses[:2], at.losses[1:])
        if self._borrows:
            gain, e = _best(x - at.deviation * y, c, at.borrowing, at.lending, losses[0])
            gain += (at.excess + at.deviation * at.lending) * y
        if self._shorts or gain is None or e is None:
            short_gain, short_e = _best(x, c, at.lending, at.shorting, losses[1])
            short_gain += at.excess * y
            if gain is None or e is None:
                gain, e = short_gain, short_e
            else:
                np.copyto(e, short_e, where=short_gain > gain)
                np.maximum(gain, short_gain, out=gain)
        return gain, e


def _best(
    b: Single, c: Single, low: Single, high: Single, losses: Single | None
) -> tuple[Single, Single]:
    """The maximum of  e * b + e**2 * c / 2  over low <= e <= high, and that e.

    `losses` are added at the two ends, and in proportion between them.
    Where rounding makes c positive the better end wins. Forcing c <= 0 instead would leave the
    cross derivative without its diffusion, and prices would drift away as the mesh is refined.
    """
    middle = (low + high) / 2
    e = middle * c
    e += b
    if losses is not None:
        e += (losses[1] - losses[0]) / np.maximum(high - low, 1e-9)
    e /= np.maximum(-c, 1e-25 if losses is None else 1e-10)
    e += middle
    np.minimum(np.maximum(e, low, out=e), high, out=e)
    gain = e * c
    gain *= 0.5
    gain += b
    gain *= e
    if losses is not None:
        weight = (e - low) / np.maximum(high - low, 1e-9)
        gain += np.where(
            high > low, losses[0] * (1 - weight) + losses[1] * weight, losses.max(axis=0)
        )
    return gain, e
