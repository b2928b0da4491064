"""Fit a tile to the prices that a method has computed."""

from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter, maximum_filter1d
from scipy.special import expit, logit

from ..._core.errors import SolveError
from ..._core.types import Array
from ..._numerics.arithmetic import ARRAYS, as_value
from ..._numerics.spline import at_knots, to_coefficients
from .bands import MAX_ODDS, odds_at
from .tile import Tile

CELLS = 112  # along the probability, in the coarsest table
_FLOOR = 1e-7  # of the full price: no method resolves less, and log-odds would magnify the noise
_BLURRED = 0.1  # of a typical delta of the payoff: more noise than that leaves no delta
_FULL_MARGIN = 2.2  # on the full price's error: at p = 1 nothing else adds one
_LEAST_RISE = 2e-5  # keeps prices strictly rising in single precision, so that they invert
# Between the three coefficients at a spline's end, and the outer two of the clamped basis
_CLAMP = np.array([[1, 4, 1], [0, 4, 2]]) / 6
_UNCLAMP = np.array([[6, -6, 1], [0, 1.5, -0.5]])


def paid_fractions(cells: int = CELLS, elbows: Array | None = None) -> Array:
    """The columns' (p - p0) / (1 - p0). With the t of elbows at some spots, a row for each."""
    positions = np.linspace(-MAX_ODDS, MAX_ODDS, cells + 1)
    by_elbow = [] if elbows is None else list(map(as_value, elbows[..., None]))
    return np.asarray(expit(cast(Array, odds_at(ARRAYS, as_value(positions), by_elbow))))


@dataclass(frozen=True, slots=True)
class Samples:
    """Results at evenly spaced log spots, in units of the full price.

    Their columns are those of paid_fractions. `ratios` may have a multiple of the others' cells.
    `errors` include what the spline misses between the samples.
    """

    log_spots: Array
    log_full: Array
    full_errors: Array
    ratios: Array
    holdings: Array
    errors: Array
    holding_errors: Array  # at the samples
    elbows: Array | None = None  # as in Tile, and so are the rest
    limit_deltas: Array | None = None
    blurred_below: float | None = None
    free_odds: Array | None = None
    base: Array | None = None


def tabulate(samples: Samples, *, below_diagonal: bool) -> Tile:
    rows, cells = samples.errors.shape[0], samples.errors.shape[1] - 1
    fields = samples.log_full, samples.ratios, samples.holdings, samples.errors
    if not all(np.isfinite(field).all() for field in fields):
        raise SolveError(None, "the solver's result is not finite")
    elbows = np.empty((0, rows + 2)) if samples.elbows is None else samples.elbows
    coefficients = fit(samples.ratios, elbows, below_diagonal=below_diagonal)
    knots = at_knots(at_knots(by_band(coefficients, len(elbows))).T).T
    misfit = np.abs(expit(_joined(knots)) - samples.ratios)
    full_errors = samples.full_errors + _spline_error(samples.log_full, 0) + _FLOOR
    if samples.base is not None:
        full_errors += _spline_error(samples.base, 0) / np.exp(samples.log_full)
    errors = samples.errors + largest_near(misfit, cells) + 2 * _FLOOR
    errors += full_errors[:, None] * samples.ratios[:, :: (misfit.shape[1] - 1) // cells]
    if samples.base is not None:  # whose error does not fade with the probability
        errors += full_errors[:, None]
    return Tile(
        start=float(samples.log_spots[0]),
        spacing=float(samples.log_spots[-1] - samples.log_spots[0]) / (rows - 1),
        log_full=to_coefficients(rows) @ samples.log_full,
        full_errors=_FULL_MARGIN * maximum_filter(full_errors, 3),
        log_odds=coefficients.astype(np.float32),
        holdings=np.clip(samples.holdings, -1e30, 1e30).astype(np.float32),
        errors=_by_cell(errors),
        elbows=elbows,
        holding_errors=_by_cell(samples.holding_errors + _chord_error(samples.holdings)),
        limit_deltas=np.empty(0) if samples.limit_deltas is None else samples.limit_deltas,
        blurred_below=samples.blurred_below,
        free_odds=_spline(samples.free_odds),
        base=_spline(samples.base),
    )


def blurred_below(log_spots: Array, noise: Array, typical: float) -> float | None:
    """Tile.blurred_below, from the noise in the price's slope by the log spot at each row."""
    blurred = noise > _BLURRED * typical * np.exp(log_spots)
    if not blurred[0]:
        return None
    return float(log_spots[-1] + 1 if blurred.all() else log_spots[blurred.argmin()])


def _spline(values: Array | None) -> Array:
    return np.empty(0) if values is None else to_coefficients(len(values)) @ values


def _by_cell(errors: Array) -> NDArray[np.float32]:
    return maximum_filter(np.minimum(errors, 1e30), 2, origin=-1).astype(np.float32)


def _chord_error(values: Array) -> Array:
    """Linear interpolation misses a smooth curve by an eighth of its second difference."""
    padded = np.pad(values, 1, "reflect", reflect_type="odd")
    bends = np.abs(np.diff(padded[:, 1:-1], 2, axis=0)) + np.abs(np.diff(padded[1:-1], 2, axis=1))
    return np.asarray(bends / 8)


def fit(ratios: Array, elbows: Array, *, below_diagonal: bool) -> Array:
    """A tile's `log_odds`.

    `below_diagonal` enforces price <= share * full price, which holds if prices are convex. A tile
    with elbows does that when it is read.
    """
    rows, columns = ratios.shape
    log_odds = _log_odds(ratios, paid_fractions(columns - 1, at_knots(elbows.T).T))
    by_row = to_coefficients(rows) @ log_odds
    if len(elbows):
        return _fit_bands(by_row, len(elbows) + 1)
    coefficients = _rising(by_row @ to_coefficients(columns).T)
    if below_diagonal:
        diagonal = (np.arange(columns + 2) - 1) * (2 * MAX_ODDS / (columns - 1)) - MAX_ODDS
        coefficients = np.minimum(coefficients, diagonal)
    return np.asarray(coefficients)


def by_band(coefficients: Array, elbows: int) -> Array:
    """A tile's `log_odds` by row, band and column."""
    return coefficients.reshape(len(coefficients), elbows + 1, -1)


def _fit_bands(values: Array, bands: int) -> Array:
    """For each row, rising splines that meet at the ends of their bands."""
    cells = (values.shape[1] - 1) // bands
    columns = cells * np.arange(bands)[:, None] + np.arange(cells + 1)
    c: Array = values[:, columns] @ to_coefficients(cells + 1).T
    # In the clamped basis a spline starts at its first coefficient, and rises if they all do.
    ends = [0, 1, 2], [-1, -2, -3]
    for end in ends:
        c[..., end[:2]] = c[..., end] @ _CLAMP.T
    c = _rising(_joined(c))[:, (cells + 2) * np.arange(bands)[:, None] + np.arange(cells + 3)]
    for end in ends:
        c[..., end[:2]] = c[..., end] @ _UNCLAMP.T
    return np.asarray(c.reshape(len(c), -1))


def _joined(bands: Array) -> Array:
    """Bands laid end to end, each sharing its last column with the next."""
    return np.hstack([bands[..., :-1].reshape(len(bands), -1), bands[:, -1, -1:]])


def _rising(coefficients: Array) -> Array:
    ramp = _LEAST_RISE * np.arange(coefficients.shape[1])
    return np.asarray(np.maximum.accumulate(coefficients - ramp, axis=1) + ramp)


def interpolation_error(ratios: Array) -> Array:
    """What the spline is likely to miss between these samples, judged from them alone."""
    log_odds = _log_odds(ratios, paid_fractions(ratios.shape[1] - 1))
    return (_spline_error(log_odds, 0) + _spline_error(log_odds, 1)) * np.abs(ratios * (1 - ratios))


def largest_near(field: Array, cells: int) -> Array:
    """On the columns of a table that has only this many cells."""
    split = (field.shape[1] - 1) // cells
    return field if split == 1 else maximum_filter1d(field, split + 1, axis=1)[:, ::split]


def _log_odds(ratios: Array, fractions: Array) -> Array:
    return np.asarray(
        logit(np.clip(ratios, 0.0, 1 - (1 - fractions) / 2) + _FLOOR * fractions * (1 - fractions))
    )


def _spline_error(values: Array, axis: int) -> Array:
    """A smooth curve is missed by its fourth difference / 384. A kink shows in the sixth."""

    def difference(order: int) -> Array:
        centres = np.clip(
            np.arange(values.shape[axis]) - order // 2, 0, values.shape[axis] - order - 1
        )
        return np.abs(np.diff(values, order, axis=axis)).take(centres, axis=axis)

    return difference(4) / 300 + difference(6) / 60
