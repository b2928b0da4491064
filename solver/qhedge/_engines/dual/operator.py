"""The term N of the dual equation, which `stepper` states.

Differences along the levels need double precision. From there on N needs only single precision,
which is faster: each node keeps seven digits of its own, however small it is.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..._lognormal.model import Model
from ..._numerics.tridiagonal import solve_columns
from ..._types import Array, Single
from . import tuning
from .frame import Frame
from .stencils import Stencils, zigzag_filter


class _Columns(NamedTuple):
    """What depends on a column's tilt f alone. Each is linear in it."""

    tilts: Single
    excess: Single  # of the lending discount over the frame's
    borrowing: Single  # the e of that market, as for the next two
    lending: Single
    shorting: Single


class Operator:
    """For values with a row for each level, and columns spread evenly over `width` in w."""

    def __init__(self, model: Model, frame: Frame, levels: Array, width: float) -> None:
        self._model, self._frame, self._levels, self.width = model, frame, levels, width
        f = np.array([0.0, 1.0])
        corners = model.borrowing_tilt, model.lending_tilt, model.shorting_tilt
        lines = np.array([f, model.lending_discount - frame.discount(f), *(t - f for t in corners)])
        self._intercepts, self._slopes = lines[:, :1], np.diff(lines)
        self._stencils = Stencils(levels)
        jacobian = self._stencils.narrow.transpose(1, 2, 0) * [1.0, 0.5]
        self._jacobian = np.ascontiguousarray(jacobian, np.float32)
        y, c = np.abs(self._stencils.narrow).sum(axis=2)
        speed = model.largest_tilt + model.deviation
        self._crowding = (model.friction / np.gradient(levels)[:, None]) ** 2
        # The largest up to each level
        self._stiffness = np.maximum.accumulate(
            model.friction * (model.friction * c / 2 + speed * y)
        )

    def stage(self, values: Array, tilts: Array, step: float, less: Single | None = None) -> Single:
        """(1 - IMPLICIT * step * J)^-1 (N - less), where J is the Jacobian of N along the levels.

        J uses each node's own optimal e. A constant bound on it is cheaper, but lets the gains
        beside a ridge leak into it, and prices then converge to the wrong limit. Keeping the first
        stage's J for the second is unstable.
        """
        at = self._columns(tilts)
        gain, e = self._optimise(*self._derivatives(values, at.tilts), at)
        if less is not None:
            gain -= less
        if step * self._stiffness[-1] >= 1:
            # The lowest levels lie so far apart that J can be 0 there.
            first = max(int(self._stiffness.searchsorted(0.5 / step)), 1)
            below, middle, above = self._bands(e[first:], at, step)
            gain[first] -= below[0] * gain[first - 1]
            below[0] = 0
            gain[first:] = solve_columns(below, middle, above, gain[first:])
        return gain

    def _bands(self, e: Single, at: _Columns, step: float) -> tuple[Single, Single, Single]:
        """Of the matrix that `stage` inverts, at as many of the highest levels as `e` has."""
        model = self._model
        terms, bands = np.empty((2, *e.shape), np.float32), np.empty((3, *e.shape), np.float32)
        of_y, of_c = terms
        np.multiply(at.tilts, e, out=of_y)
        of_y += at.excess + model.deviation * at.lending
        of_y -= model.deviation * np.minimum(e, at.lending)
        np.multiply(e, e, out=of_c)
        of_c += (tuning.DAMPING * model.friction) ** 2
        weights = self._jacobian[-len(e) :] * (-tuning.IMPLICIT * step)
        np.matmul(weights, terms.swapaxes(0, 1), out=bands.swapaxes(0, 1))
        bands[1] += 1
        return bands[0], bands[1], bands[2]

    @cached_property
    def _filter(self) -> csr_array:
        return zigzag_filter(self._levels)

    def smooth(self, values: Array, step: float) -> None:
        """Remove zigzags, in place, where a step carries W across many levels.

        Left alone they pass for kinks, the optimal e steers clear of them, and gains are lost.
        At a bare jump the filter does more harm than good: it blunts the edges of the costs.
        """
        if self._frame.follows_kinks:
            strength = np.minimum(1.0, tuning.FILTER * step * self._crowding) ** 2
            if strength.max() > 0.05:
                values += strength * (self._filter @ values)

    def slopes_and_exposures(self, values: Array, tilts: Array) -> tuple[Array, Array]:
        at = self._columns(tilts)
        y, c, x = self._derivatives(values, at.tilts)
        exposures = -(x + self._optimise(y, c, x, at)[1] * c)
        return self._stencils.apply(values)[: len(values)], exposures.astype(float)

    def _derivatives(self, values: Array, tilts: Single) -> tuple[Single, Single, Single]:
        """Y, C and Y_w + f * Y."""
        both = _single(self._stencils.apply(values))
        y, c = both[: len(values)], both[len(values) :]
        # Sixth-order differences, over the rows laid end to end. Y is flat at the mesh's edges.
        x, flat = np.empty_like(y), y.ravel()
        near, middle, far = flat[4:-2] - flat[2:-4], flat[5:-1] - flat[1:-5], flat[6:] - flat[:-6]
        x.ravel()[3:-3] = (45 * near - 9 * middle + far) * (len(tilts) / self.width / 60)
        x[:, :3] = x[:, -3:] = 0
        x += tilts * y
        return y, c, x

    def _columns(self, tilts: Array) -> _Columns:
        return _Columns(*_single(self._intercepts + self._slopes * tilts))

    def _optimise(self, y: Single, c: Single, x: Single, at: _Columns) -> tuple[Single, Single]:
        """N, and the e that attains it."""
        model = self._model
        gain = e = None
        if model.lending_tilt > model.borrowing_tilt:
            gain, e = _best(x - model.deviation * y, c, at.borrowing, at.lending)
            gain += (at.excess + model.deviation * at.lending) * y
        if model.shorting_tilt > model.lending_tilt or gain is None or e is None:
            short_gain, short_e = _best(x, c, at.lending, at.shorting)
            short_gain += at.excess * y
            if gain is None or e is None:
                gain, e = short_gain, short_e
            else:
                np.copyto(e, short_e, where=short_gain > gain)
                np.maximum(gain, short_gain, out=gain)
        return gain, e


def _best(b: Single, c: Single, low: Single, high: Single) -> tuple[Single, Single]:
    """The maximum of  e * b + e**2 * c / 2  over low <= e <= high, and that e.

    Where rounding makes c positive the better end wins. Forcing c <= 0 instead would leave the
    cross derivative without its diffusion, and prices would drift away as the mesh is refined.
    """
    middle = (low + high) / 2
    e = middle * c
    e += b
    e /= np.maximum(-c, 1e-25)
    e += middle
    np.minimum(np.maximum(e, low, out=e), high, out=e)
    gain = e * c
    gain *= 0.5
    gain += b
    gain *= e
    return gain, e


def _single(values: Array) -> Single:
    return values.astype(np.float32)
