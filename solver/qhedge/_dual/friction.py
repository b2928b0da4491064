"""The term N of the dual equation, which `scheme` states.

Differences along the levels need double precision. From there on N needs only single precision,
which is faster: each node keeps seven digits of its own, however small it is.
"""

from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import sgtsv
from scipy.sparse import csr_array

from .._model import Model
from .._types import Array
from .frame import Frame
from .levels import Stencils, zigzag_filter

Single: TypeAlias = NDArray[np.float32]

_IMPLICIT = 0.75  # less would be more accurate, but turns unstable on fine grids


class Friction:
    """For values with a row for each level, and columns spread evenly over `width` in w."""

    def __init__(self, model: Model, frame: Frame, levels: Array, width: float) -> None:
        self._model, self._frame, self._levels, self.width = model, frame, levels, width
        self._stencils = Stencils(levels)
        jacobian = self._stencils.narrow.transpose(1, 2, 0) * [1.0, 0.5]
        self._jacobian = np.ascontiguousarray(jacobian, np.float32)
        y, c = np.abs(self._stencils.narrow).sum(axis=2).max(axis=1)
        speed = model.largest_tilt + model.deviation
        self._crowding = (model.friction / np.gradient(levels)[:, None]) ** 2
        self._stiffness = model.friction * (model.friction * c / 2 + speed * y)

    def stage(self, values: Array, tilts: Array, step: float, less: Single | None = None) -> Single:
        """(1 - _IMPLICIT * step * J)^-1 (N - less), where J is the Jacobian of N along the levels.

        J uses each node's own optimal e. A constant bound on it is cheaper, but lets the gains
        beside a ridge leak into it, and prices then converge to the wrong limit.
        """
        model = self._model
        gain, e = self._optimise(*self._derivatives(values, tilts), tilts)
        if less is not None:
            gain -= less
        if step * self._stiffness < 1:
            return gain
        terms = np.empty((len(e), 2, len(tilts)), np.float32)
        borrowed = np.maximum(_single(model.lending_tilt - tilts) - e, 0)
        terms[:, 0] = _single(self._excess(tilts)) + model.deviation * borrowed + _single(tilts) * e
        terms[:, 1] = e * e + (0.15 * model.friction) ** 2  # damps the noise at nodes where e is 0
        bands = (self._jacobian * (-_IMPLICIT * step)) @ terms
        below, middle, above = bands.transpose(1, 2, 0).reshape(3, -1)
        middle += 1
        # The first and the last level have no neighbours, so all columns make one system.
        solved = sgtsv(below[1:], middle, above[:-1], gain.T.ravel(), 1, 1, 1, 1)[3]
        return np.ascontiguousarray(solved.reshape(gain.shape[::-1]).T)

    @cached_property
    def _filter(self) -> csr_array:
        return zigzag_filter(self._levels)

    def smooth(self, values: Array, step: float) -> None:
        """Remove zigzags, in place, where a step carries W across many levels.

        Left alone they pass for kinks, the optimal e steers clear of them, and gains are lost.
        Without a ridge the filter does more harm than good: it blunts the edges of the costs.
        """
        if self._frame.follows_ridges:
            strength = np.minimum(1.0, 0.1 * step * self._crowding) ** 2
            if strength.max() > 0.05:
                values += strength * (self._filter @ values)

    def slopes_and_exposures(self, values: Array, tilts: Array) -> tuple[Array, Array]:
        y, c, x = self._derivatives(values, tilts)
        exposures = -(x + self._optimise(y, c, x, tilts)[1] * c)
        return self._stencils.apply(values)[: len(values)], exposures.astype(float)

    def _derivatives(self, values: Array, tilts: Array) -> tuple[Single, Single, Single]:
        """Y, C and Y_w + f * Y."""
        both = _single(self._stencils.apply(values))
        y, c = both[: len(values)], both[len(values) :]
        # Sixth-order differences, over the rows laid end to end. Y is flat at the grid's edges.
        x, flat = np.empty_like(y), y.ravel()
        near, middle, far = flat[4:-2] - flat[2:-4], flat[5:-1] - flat[1:-5], flat[6:] - flat[:-6]
        x.ravel()[3:-3] = (45 * near - 9 * middle + far) * (len(tilts) / self.width / 60)
        x[:, :3] = x[:, -3:] = 0
        x += _single(tilts) * y
        return y, c, x

    def _excess(self, tilts: Array) -> Array:
        """The lending discount, in excess of the frame's."""
        return self._model.lending_discount - self._frame.discount(tilts)

    def _optimise(self, y: Single, c: Single, x: Single, tilts: Array) -> tuple[Single, Single]:
        """N, and the e that attains it."""
        model, excess = self._model, self._excess(tilts)
        lend = model.lending_tilt - tilts
        gain = e = None
        if model.lending_tilt > model.borrowing_tilt:
            gain, e = _best(x - model.deviation * y, c, model.borrowing_tilt - tilts, lend)
            gain += _single(excess + model.deviation * lend) * y
        if model.shorting_tilt > model.lending_tilt or gain is None or e is None:
            short_gain, short_e = _best(x, c, lend, model.shorting_tilt - tilts)
            short_gain += _single(excess) * y
            if gain is None or e is None:
                gain, e = short_gain, short_e
            else:
                np.copyto(e, short_e, where=short_gain > gain)
                np.maximum(gain, short_gain, out=gain)
        return gain, e


def _best(b: Single, c: Single, low: Array, high: Array) -> tuple[Single, Single]:
    """The maximum of  e * b + e**2 * c / 2  over low <= e <= high, and that e.

    Where rounding makes c positive the better end wins. Forcing c <= 0 instead would leave the
    cross derivative without its diffusion, and prices would drift away as the grid is refined.
    """
    middle = _single((low + high) / 2)
    e = middle * c
    e += b
    e /= np.maximum(-c, 1e-25)
    e += middle
    np.minimum(np.maximum(e, _single(low), out=e), _single(high), out=e)
    gain = e * c
    gain *= 0.5
    gain += b
    gain *= e
    return gain, e


def _single(values: Array) -> Single:
    return values.astype(np.float32)
