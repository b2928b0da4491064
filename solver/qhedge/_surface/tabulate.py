"""Fit a tile to the prices that a method has computed."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter, maximum_filter1d
from scipy.special import expit, logit

from .._errors import SolveError
from .._spline import to_coefficients
from .._types import Array
from .tile import MAX_ODDS, Tile

TILE_HALF_WIDTH = 3.0  # in standard deviations of the log spot
_CELLS = 112
_FLOOR = 1e-7  # of the full price: no method resolves less, and log-odds would magnify the noise
_LEAST_RISE = 2e-5  # keeps prices strictly rising in single precision, so that they invert


def paid_shares(split: int) -> Array:
    """The columns' (p - p0) / (1 - p0), with each standard cell cut into `split`."""
    return np.asarray(expit(np.linspace(-MAX_ODDS, MAX_ODDS, _CELLS * split + 1)))


@dataclass(frozen=True, slots=True)
class Samples:
    """Results at evenly spaced log spots, in units of the full price.

    `ratios` has the columns of paid_shares for any split, the others those for a split of 1.
    """

    log_spots: Array
    log_full: Array
    full_errors: Array
    ratios: Array
    holdings: Array
    errors: Array


def tabulate(samples: Samples, *, below_diagonal: bool) -> Tile:
    """`below_diagonal` enforces price <= share * full price, which holds if prices are convex."""
    rows, columns = samples.ratios.shape
    fields = samples.log_full, samples.ratios, samples.holdings, samples.errors
    if not all(np.isfinite(field).all() for field in fields):
        raise SolveError(None, "the solver's result is not finite")
    by_row = to_coefficients(rows)
    coefficients = by_row @ _log_odds(samples.ratios) @ to_coefficients(columns).T
    ramp = _LEAST_RISE * np.arange(columns + 2)
    coefficients = np.maximum.accumulate(coefficients - ramp, axis=1) + ramp
    if below_diagonal:
        diagonal = (np.arange(columns + 2) - 1) * (2 * MAX_ODDS / (columns - 1)) - MAX_ODDS
        coefficients = np.minimum(coefficients, diagonal)

    misfit = np.abs(expit(_at_knots(_at_knots(coefficients).T).T) - samples.ratios)
    errors = samples.errors + _per_cell(misfit) + 2 * _FLOOR
    errors += interpolation_error(samples.ratios, 0) + interpolation_error(samples.ratios, 1)
    full_errors = samples.full_errors + _spline_error(samples.log_full, 0) + _FLOOR
    errors += full_errors[:, None] * samples.ratios[:, :: (columns - 1) // _CELLS]
    return Tile(
        start=float(samples.log_spots[0]),
        spacing=float(samples.log_spots[-1] - samples.log_spots[0]) / (rows - 1),
        log_full=by_row @ samples.log_full,
        full_errors=maximum_filter(full_errors, 3),
        log_odds=coefficients.astype(np.float32),
        holdings=np.clip(samples.holdings, -1e30, 1e30).astype(np.float32),
        errors=maximum_filter(np.minimum(errors, 1e30), 2, origin=-1).astype(np.float32),
    )


def interpolation_error(ratios: Array, axis: int) -> Array:
    """What the spline is likely to miss between the samples along one axis, by standard cell."""
    return _per_cell(_spline_error(_log_odds(ratios), axis) * np.abs(ratios * (1 - ratios)))


def _log_odds(ratios: Array) -> Array:
    shares = paid_shares((ratios.shape[1] - 1) // _CELLS)
    return np.asarray(
        logit(np.clip(ratios, 0.0, 1 - (1 - shares) / 2) + _FLOOR * shares * (1 - shares))
    )


def _spline_error(values: Array, axis: int) -> Array:
    """A smooth curve is missed by its fourth difference / 384. A kink shows in the sixth."""

    def difference(order: int) -> Array:
        centres = np.clip(
            np.arange(values.shape[axis]) - order // 2, 0, values.shape[axis] - order - 1
        )
        return np.abs(np.diff(values, order, axis=axis)).take(centres, axis=axis)

    return difference(4) / 300 + difference(6) / 60


def _at_knots(coefficients: Array) -> Array:
    return (coefficients[:-2] + 4 * coefficients[1:-1] + coefficients[2:]) / 6


def _per_cell(field: Array) -> Array:
    split = (field.shape[1] - 1) // _CELLS
    return field if split == 1 else maximum_filter1d(field, split + 1, axis=1)[:, ::split]
