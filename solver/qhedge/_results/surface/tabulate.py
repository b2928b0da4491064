"""From the samples that a method has computed to a tile, with honest errors."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter, maximum_filter1d

from ..._core.errors import SolveError
from ..._core.types import Array, Single
from ..._numerics.spline import to_coefficients
from .price_spline import RESOLUTION, fit_price_spline, ratios_at_knots, spline_error
from .solution import SpotFigures
from .tile import Tile

_MOST_NOISE = 0.1  # of a typical delta of the payoff: with more noise than that there is no delta
_FULL_MARGIN = 2.2  # on the full price's error: at p = 1 nothing else adds one
_LARGEST_SINGLE = 1e30  # stays finite in single precision


@dataclass(frozen=True, slots=True, kw_only=True)
class Samples:
    """A method's results, with the axes (spot, column) and in units of the full price.

    The columns are those of `column_fractions`. `ratios` may have a multiple of the others' cells.
    """

    figures: SpotFigures
    ratios: Array  # the prices
    holdings: Array
    errors: Array  # of the prices, with what a spline misses between the samples
    holding_errors: Array  # at the samples alone
    kinks: Array | None = None  # as in Tile, and so are the next two
    limit_deltas: Array | None = None
    no_delta_below: float | None = None


def tabulate(samples: Samples, *, is_convex: bool) -> Tile:
    """`is_convex` says whether the method's prices are convex in the probability."""
    figures = samples.figures
    results = figures.log_full, samples.ratios, samples.holdings, samples.errors
    if not all(np.isfinite(values).all() for values in results):
        raise SolveError(None, "the solver's result is not finite")

    rows = len(figures.log_spots)
    kinks = np.empty((0, rows + 2)) if samples.kinks is None else samples.kinks
    coefficients = fit_price_spline(samples.ratios, kinks, is_convex=is_convex)
    misfit = np.abs(ratios_at_knots(coefficients, kinks) - samples.ratios)
    full_errors = _full_errors(figures)
    holdings = np.clip(samples.holdings, -_LARGEST_SINGLE, _LARGEST_SINGLE)
    return Tile(
        start=float(figures.log_spots[0]),
        spacing=float(figures.log_spots[-1] - figures.log_spots[0]) / (rows - 1),
        log_full=_spline(figures.log_full),
        full_errors=_FULL_MARGIN * maximum_filter(full_errors, 3),
        log_odds=coefficients.astype(np.float32),
        holdings=holdings.astype(np.float32),
        errors=_largest_in_cells(_price_errors(samples, misfit, full_errors)),
        holding_errors=_largest_in_cells(samples.holding_errors + _chord_error(samples.holdings)),
        kinks=kinks,
        free_odds=_spline(figures.free_odds),
        guarantee=_spline(figures.guarantee),
        limit_deltas=np.empty(0) if samples.limit_deltas is None else samples.limit_deltas,
        no_delta_below=samples.no_delta_below,
    )


def lowest_with_delta(log_spots: Array, noise: Array, typical_delta: float) -> float | None:
    """Tile.no_delta_below, from the noise in the price's slope by the log spot at each row."""
    is_drowned = noise > _MOST_NOISE * typical_delta * np.exp(log_spots)
    if not is_drowned[0]:
        return None
    if is_drowned.all():
        return float(log_spots[-1] + 1)
    return float(log_spots[is_drowned.argmin()])


def coarsened(errors: Array, cells: int) -> Array:
    """For the columns of a table that has only this many cells, the largest error near each."""
    split = (errors.shape[1] - 1) // cells
    return errors if split == 1 else maximum_filter1d(errors, split + 1, axis=1)[:, ::split]


def _full_errors(figures: SpotFigures) -> Array:
    """The relative error of the full price at each row: the method's, and that of its splines."""
    errors = figures.full_errors + spline_error(figures.log_full) + RESOLUTION
    if figures.guarantee is not None:
        errors += spline_error(figures.guarantee) / np.exp(figures.log_full)
    return errors


def _price_errors(samples: Samples, misfit: Array, full_errors: Array) -> Array:
    """The method's errors, the spline's misfit, and the price's share of the full price's error."""
    cells = samples.errors.shape[1] - 1
    split = (samples.ratios.shape[1] - 1) // cells
    errors = samples.errors + coarsened(misfit, cells) + 2 * RESOLUTION
    errors += full_errors[:, None] * samples.ratios[:, ::split]
    if samples.figures.guarantee is not None:  # whose error does not fade with the probability
        errors += full_errors[:, None]
    return errors


def _spline(values: Array | None) -> Array:
    return np.empty(0) if values is None else to_coefficients(len(values)) @ values


def _largest_in_cells(errors: Array) -> Single:
    """Over each cell's four corners, at the index of its first."""
    return maximum_filter(np.minimum(errors, _LARGEST_SINGLE), 2, origin=-1).astype(np.float32)


def _chord_error(values: Array) -> Array:
    """Linear interpolation misses a smooth curve by an eighth of its second difference."""
    padded = np.pad(values, 1, "reflect", reflect_type="odd")
    along_rows = np.abs(np.diff(padded[:, 1:-1], 2, axis=0))
    along_columns = np.abs(np.diff(padded[1:-1], 2, axis=1))
    return np.asarray((along_rows + along_columns) / 8)
