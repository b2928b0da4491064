"""The spline y = logit(price / V) of a tile, fitted so that prices rise with the probability.

`ratios` are prices over V, with the axes (row, column). `kinks` are as in Tile.
"""

from typing import cast

import numpy as np
from scipy.special import expit, logit

from ..._core.types import Array
from ..._numerics.arithmetic import ARRAYS, as_value
from ..._numerics.spline import at_knots, at_middles, to_coefficients
from .bands import MAX_ODDS, odds_at

CELLS = 112
"""Along the probability, in the coarsest tile."""
RESOLUTION = 1e-7
"""Of the full price: no method resolves less, and log-odds would magnify the noise."""
_LEAST_RISE = 2e-5  # of y by column: prices then rise strictly in single precision, and invert
# A spline's "clamped" basis differs in the outer two coefficients at each end. These turn the outer
# three of one basis into the outer two of the other.
_TO_CLAMPED = np.array([[1, 4, 1], [0, 4, 2]]) / 6
_FROM_CLAMPED = np.array([[6, -6, 1], [0, 1.5, -0.5]])


def column_fractions(cells: int = CELLS, kink_odds: Array | None = None) -> Array:
    """The fraction (p - p0) / (1 - p0) at each column.

    Given the t of kinks, with the axes (kink, spot), the result has a row for each spot.
    """
    positions = np.linspace(-MAX_ODDS, MAX_ODDS, cells + 1)
    kinks = [] if kink_odds is None else [as_value(kink[:, None]) for kink in kink_odds]
    odds = odds_at(ARRAYS, as_value(positions), kinks)
    return np.asarray(expit(cast(Array, odds)))


def fit_price_spline(ratios: Array, kinks: Array, *, is_convex: bool) -> Array:
    """The coefficients of y, as Tile.log_odds holds them.

    A price that is convex in p is at most fraction * V, so `is_convex` enforces y <= t. A tile with
    kinks does that when it is read.
    """
    rows, columns = ratios.shape
    fractions = column_fractions(columns - 1, at_knots(kinks, axis=1))
    fitted_along_rows = to_coefficients(rows) @ _log_odds(ratios, fractions)
    if len(kinks):
        return _fit_bands(fitted_along_rows, bands=len(kinks) + 1)
    coefficients = _made_rising(fitted_along_rows @ to_coefficients(columns).T)
    if is_convex:
        cell_width = 2 * MAX_ODDS / (columns - 1)
        coefficients_of_t = (np.arange(columns + 2) - 1) * cell_width - MAX_ODDS
        coefficients = np.minimum(coefficients, coefficients_of_t)
    return np.asarray(coefficients)


def ratios_at_knots(coefficients: Array, kinks: Array) -> Array:
    """What the spline makes of the ratios that it was fitted to."""
    on_rows = at_knots(_by_band(coefficients, kinks))
    return np.asarray(expit(_end_to_end(at_knots(on_rows, axis=-1))))


def ratios_between_rows(coefficients: Array, kinks: Array) -> Array:
    """Halfway between the rows: on each column but the last, and halfway to the next column."""
    between_rows = at_middles(_by_band(coefficients, kinks))
    on_columns = at_knots(between_rows, axis=-1)[..., :-1]
    between_columns = at_middles(between_rows, axis=-1)
    in_turns = np.stack([on_columns, between_columns], axis=-1)
    return np.asarray(expit(in_turns.reshape(len(between_rows), -1)))


def interpolation_error(ratios: Array) -> Array:
    """What a spline without kinks is likely to miss between these samples, judged from them."""
    y = _log_odds(ratios, column_fractions(ratios.shape[1] - 1))
    ratio_by_y = np.abs(ratios * (1 - ratios))
    return (spline_error(y, axis=0) + spline_error(y, axis=1)) * ratio_by_y


def spline_error(values: Array, axis: int = 0) -> Array:
    """What a cubic spline through evenly spaced values is likely to miss, near each.

    On a smooth curve that is the fourth difference over 384, which is rounded up here. A kink
    shows more in the sixth.
    """

    def centred_difference(order: int) -> Array:
        size = values.shape[axis]
        nearest = np.clip(np.arange(size) - order // 2, 0, size - order - 1)
        return np.abs(np.diff(values, order, axis=axis)).take(nearest, axis=axis)

    return centred_difference(4) / 300 + centred_difference(6) / 60


def _log_odds(ratios: Array, fractions: Array) -> Array:
    """y, kept finite: a ratio stays above 0, and no nearer to 1 than half the fraction's gap."""
    bounded = np.clip(ratios, 0.0, 1 - (1 - fractions) / 2)
    return np.asarray(logit(bounded + RESOLUTION * fractions * (1 - fractions)))


def _fit_bands(values: Array, bands: int) -> Array:
    """For each row of values, the coefficients of rising splines that meet at their bands' ends.

    In the clamped basis a spline starts at its first coefficient and ends at its last, and rises if
    they all do. So the bands are laid end to end in that basis, made to rise, and taken apart.
    """
    cells = (values.shape[1] - 1) // bands
    coefficients: Array = _overlapping(values, bands) @ to_coefficients(cells + 1).T
    _change_end_basis(coefficients, _TO_CLAMPED)
    coefficients = _overlapping(_made_rising(_end_to_end(coefficients)), bands)
    _change_end_basis(coefficients, _FROM_CLAMPED)
    return np.asarray(coefficients.reshape(len(coefficients), -1))


def _change_end_basis(coefficients: Array, change: Array) -> None:
    for outer_three in ([0, 1, 2], [-1, -2, -3]):
        coefficients[..., outer_three[:2]] = coefficients[..., outer_three] @ change.T


def _by_band(coefficients: Array, kinks: Array) -> Array:
    """With the axes (row, band, column)."""
    return coefficients.reshape(len(coefficients), len(kinks) + 1, -1)


def _end_to_end(bands: Array) -> Array:
    """From the axes (row, band, column) to (row, column). Each band's last is the next's first."""
    return np.hstack([bands[..., :-1].reshape(len(bands), -1), bands[:, -1, -1:]])


def _overlapping(rows: Array, bands: int) -> Array:
    """The inverse of `_end_to_end`."""
    width = (rows.shape[1] - 1) // bands
    return rows[:, width * np.arange(bands)[:, None] + np.arange(width + 1)]


def _made_rising(coefficients: Array) -> Array:
    """Raised where needed, so that each passes the one before it by _LEAST_RISE."""
    ramp = _LEAST_RISE * np.arange(coefficients.shape[1])
    return np.asarray(np.maximum.accumulate(coefficients - ramp, axis=1) + ramp)
