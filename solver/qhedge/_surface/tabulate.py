"""Fit a tile to the prices that a method has computed."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter, maximum_filter1d
from scipy.special import expit, logit

from .._errors import SolveError
from .._spline import at_knots, to_coefficients
from .._types import Array
from .arithmetic import ARRAYS
from .bands import MAX_ODDS, odds_at
from .tile import Tile

TILE_HALF_WIDTH = 3.0  # in standard deviations of the log spot
CELLS = 112  # along the probability, in the coarsest table
_FLOOR = 1e-7  # of the full price: no method resolves less, and log-odds would magnify the noise
_LEAST_RISE = 2e-5  # keeps prices strictly rising in single precision, so that they invert


def paid_shares(cells: int = CELLS, corners: Array | None = None) -> Array:
    """The columns' (p - p0) / (1 - p0). With the t of corners at some spots, a row for each."""
    positions = np.linspace(-MAX_ODDS, MAX_ODDS, cells + 1)
    by_corner = [] if corners is None else list(corners[..., None])
    return np.asarray(expit(odds_at(ARRAYS, positions, by_corner)))


@dataclass(frozen=True, slots=True)
class Samples:
    """Results at evenly spaced log spots, in units of the full price.

    Their columns are those of paid_shares. `ratios` may have a multiple of the others' cells.
    `errors` include what the spline misses between the samples.
    """

    log_spots: Array
    log_full: Array
    full_errors: Array
    ratios: Array
    holdings: Array
    errors: Array
    corners: Array | None = None  # as in Tile


def tabulate(samples: Samples, *, below_diagonal: bool) -> Tile:
    rows, cells = samples.errors.shape[0], samples.errors.shape[1] - 1
    fields = samples.log_full, samples.ratios, samples.holdings, samples.errors
    if not all(np.isfinite(field).all() for field in fields):
        raise SolveError(None, "the solver's result is not finite")
    corners = np.empty((0, rows + 2)) if samples.corners is None else samples.corners
    coefficients = fit(samples.ratios, corners, below_diagonal=below_diagonal)
    misfit = np.abs(expit(at_knots(at_knots(coefficients).T).T) - samples.ratios)
    full_errors = samples.full_errors + _spline_error(samples.log_full, 0) + _FLOOR
    errors = samples.errors + largest_near(misfit, cells) + 2 * _FLOOR
    errors += full_errors[:, None] * samples.ratios[:, :: (misfit.shape[1] - 1) // cells]
    return Tile(
        start=float(samples.log_spots[0]),
        spacing=float(samples.log_spots[-1] - samples.log_spots[0]) / (rows - 1),
        log_full=to_coefficients(rows) @ samples.log_full,
        full_errors=maximum_filter(full_errors, 3),
        log_odds=coefficients.astype(np.float32),
        holdings=np.clip(samples.holdings, -1e30, 1e30).astype(np.float32),
        errors=maximum_filter(np.minimum(errors, 1e30), 2, origin=-1).astype(np.float32),
        corners=corners,
    )


def fit(ratios: Array, corners: Array, *, below_diagonal: bool) -> Array:
    """A tile's `log_odds`.

    `below_diagonal` enforces price <= share * full price, which holds if prices are convex. A tile
    with corners does that when it is read.
    """
    rows, columns = ratios.shape
    log_odds = _log_odds(ratios, paid_shares(columns - 1, at_knots(corners.T).T))
    coefficients = to_coefficients(rows) @ log_odds @ to_coefficients(columns).T
    ramp = _LEAST_RISE * np.arange(columns + 2)
    coefficients = np.maximum.accumulate(coefficients - ramp, axis=1) + ramp
    if below_diagonal and not len(corners):
        diagonal = (np.arange(columns + 2) - 1) * (2 * MAX_ODDS / (columns - 1)) - MAX_ODDS
        coefficients = np.minimum(coefficients, diagonal)
    return np.asarray(coefficients)


def interpolation_error(ratios: Array) -> Array:
    """What the spline is likely to miss between these samples, judged from them alone."""
    log_odds = _log_odds(ratios, paid_shares(ratios.shape[1] - 1))
    return (_spline_error(log_odds, 0) + _spline_error(log_odds, 1)) * np.abs(ratios * (1 - ratios))


def largest_near(field: Array, cells: int) -> Array:
    """On the columns of a table that has only this many cells."""
    split = (field.shape[1] - 1) // cells
    return field if split == 1 else maximum_filter1d(field, split + 1, axis=1)[:, ::split]


def _log_odds(ratios: Array, shares: Array) -> Array:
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
