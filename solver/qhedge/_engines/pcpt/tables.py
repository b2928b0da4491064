"""Run the scheme for a contract, and tabulate its prices with an honest error.

The scheme's bias comes mostly from its finite set of controls, so comparing two grids would hide
it. It is measured instead against a reference: the closed form or the dual solver. A custom driver
has no reference. There the same grid is run with the market's driver too, and twice that run's
error is reported.

Arrays of results have the axes (probability, spot). Their last probability is 1.
"""

import math

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import logit

from ..._core.errors import InvalidInputError, renamed
from ..._core.points import Argument, broadcast
from ..._core.progress import Progress, no_progress, part_of
from ..._core.types import Array
from ..._instruments.payoff_scales import natural_scales, to_natural_units, typical_delta
from ..._markets.driver import DriverFunction
from ..._models.one_rate.table import flat_table
from ..._numerics.floating import TINY, TINY_SCALE
from ..._results.quote import Quote
from ..._results.quote_arrays import reshaped
from ..._results.surface.price_spline import column_fractions, interpolation_error
from ..._results.surface.slices import Slice, Table
from ..._results.surface.solution import SpotFigures
from ..._results.surface.tabulate import Samples, lowest_with_delta, tabulate
from ..closed_form.engine import ClosedForm
from ..dual.engine import Dual
from ..interface import Engine, Scope, Solved, slice_at
from ..options import Options
from .cfl import SETTING_ROUNDING
from .lamperti import MarketDriver
from .layout import Layout
from .scheme import BestControl, march

_MAX_ROWS = 128
_PADDING = 8  # rows of the table beyond the spots wanted
_TABLE_NOISE = 1e-6  # that of single precision; the scheme's own error is smooth
_MARGIN = 1.05  # on the measured bias, for the points between those where it is measured
_CUSTOM_DRIVER_MARGIN = 2.0  # wider, since less is known of the bias under a caller's driver
_MOST_ERROR = 1e20  # times the full price: as good as infinite, and finite in single precision
_LEAST_FREE = 1e-12  # p0 stays this far from 0 and 1, so that its log-odds are finite


class ReferenceSolve:
    """The solve that the scheme's bias is measured against, over these spots."""

    def __init__(self, scope: Scope, spots: Array) -> None:
        self._engine: Engine = Dual() if ClosedForm().refusal(scope.contract) else ClosedForm()
        self._scope = scope._replace(
            options=Options(accuracy="fast"), spot_range=(spots[0], spots[-1])
        )
        has_own_range = scope.options.pcpt and scope.options.pcpt.spot_range
        with renamed(spot_range="pcpt.spot_range" if has_own_range else "spot_range"):
            self.plan = self._engine.plan(self._scope)

    def slices(self) -> dict[float, Slice]:
        tables = self.plan.run(no_progress).tables
        return {
            time: slice_at(self._engine, self._scope.contract, time, table)
            for time, table in zip(self._scope.times, tables, strict=True)
        }


class PcptSolve:
    """One planned run of the scheme. It makes one tile for each time, and none at expiry."""

    def __init__(self, scope: Scope, layout: Layout, spot_range: tuple[float, float]) -> None:
        self._contract = scope.contract
        self._times = scope.times
        self._layout = layout
        self._columns = _tabulated_columns(layout, spot_range)
        self._spots = np.exp(layout.log_spots[self._columns])
        self._reference = ReferenceSolve(scope, self._spots)
        self.cost = layout.cost(tables=len(scope.times)) + self._reference.plan.cost

    def run(self, progress: Progress) -> Solved:
        layout = self._layout
        slices = self._reference.slices()
        references = {
            time: self._at_columns(slices[time]) for time in layout.times[:-1] if time in slices
        }
        market_driver = MarketDriver(layout.coordinate)
        if layout.driver:
            _check_idle_wealth_stays_zero(layout.driver.function, layout.log_spots)
            results = self._march(layout.driver.function, references, part_of(progress, 0.0, 0.5))
            compared = self._march(market_driver, references, part_of(progress, 0.5, 0.5))
        else:
            results = compared = self._march(market_driver, references, progress)
        tables = (
            self._table(time, results[time], compared[time], references[time])
            if time in results
            else None
            for time in self._times
        )
        return Solved(
            tables=tuple(tables),
            diagnostics=layout.diagnostics(),
            driver=layout.driver.name if layout.driver else None,
        )

    def _at_columns(self, reference: Slice) -> Quote[Array]:
        """The reference's quotes at the probabilities of a tile's columns, and at 1."""
        free = reference.price(self._spots, np.zeros_like(self._spots)).free_probability
        probabilities = np.minimum(free + np.outer([*column_fractions(), 1.0], 1 - free), 1.0)
        points = broadcast(Argument("spot", self._spots), Argument("probability", probabilities))
        return reshaped(reference.price(*points.columns), points)

    def _march(
        self, driver: DriverFunction, references: dict[float, Quote[Array]], progress: Progress
    ) -> dict[float, BestControl]:
        """The scheme's results at the times and the points of these quotes."""
        layout = self._layout
        payoffs = self._contract.payoff(np.exp(layout.log_spots))
        states = march(layout, driver, terminal=lambda p: np.outer(p, payoffs))
        results = {}
        for done, state in enumerate(states, start=1):
            if reference := references.get(state.time):
                results[state.time] = state.best_control(self._columns, reference.probability)
            progress(done / (len(layout.times) - 1))
        return results

    def _table(
        self, time: float, result: BestControl, compared: BestControl, reference: Quote[Array]
    ) -> Table:
        """`compared` is the scheme's result for the market's own driver."""
        coordinate = self._layout.coordinate
        spots = self._spots
        scales = natural_scales(self._contract.payoff)
        full = np.maximum(result.values[-1], max(TINY_SCALE * scales.value, TINY))
        holding_per_gradient = (
            coordinate.volatility / coordinate.coefficients(np.log(spots)).volatility
        )

        margin = _CUSTOM_DRIVER_MARGIN if self._layout.driver else _MARGIN
        errors = margin * np.abs(compared.values - reference.price) + reference.error_estimate
        holding_bias = compared.gradients * holding_per_gradient - reference.shares * spots
        assert reference.hedge_error_estimate is not None
        holding_errors = margin * np.abs(holding_bias) + spots * reference.hedge_error_estimate

        # A tile's rows are even in the log spot. The grid's are so only in a flat market.
        grid_log_spots = np.log(spots / scales.spot)
        log_spots = grid_log_spots
        if not coordinate.is_flat:
            log_spots = np.linspace(grid_log_spots[0], grid_log_spots[-1], len(spots))

        def on_rows(by_spot: Array) -> Array:
            """From a last axis for the grid's spots, to a first axis for the tile's."""
            if coordinate.is_flat:
                return by_spot.T
            return np.asarray(PchipInterpolator(grid_log_spots, by_spot.T)(log_spots))

        def relative(amounts: Array) -> Array:
            return on_rows(np.minimum(amounts, _MOST_ERROR * full) / full)

        ratios = on_rows(np.clip(result.values[:-1] / full, 0.0, 1.0))
        free = reference.free_probability[0].clip(_LEAST_FREE, 1 - _LEAST_FREE)
        figures = SpotFigures(
            log_spots=log_spots,
            log_full=on_rows(np.log(full / scales.value)),
            full_errors=relative(errors[-1]),
            free_odds=None if coordinate.is_flat else on_rows(logit(free)),
        )
        samples = Samples(
            figures=figures,
            ratios=ratios,
            holdings=on_rows(result.gradients[:-1] * holding_per_gradient / full),
            errors=relative(errors[:-1]) + interpolation_error(ratios),
            holding_errors=relative(holding_errors[:-1]),
            no_delta_below=self._no_delta_below(time, figures),
        )
        tiles = (tabulate(samples, is_convex=False),)
        return flat_table(self._contract, time, tiles) if coordinate.is_flat else Table(tiles)

    def _no_delta_below(self, time: float, figures: SpotFigures) -> float | None:
        deviation = self._layout.coordinate.volatility * math.sqrt(self._contract.maturity - time)
        typical = typical_delta(to_natural_units(self._contract.payoff), deviation)
        spacing = figures.log_spots[1] - figures.log_spots[0]
        slope_noise = _TABLE_NOISE * np.exp(figures.log_full) / spacing
        return lowest_with_delta(figures.log_spots, slope_noise, typical)


def _tabulated_columns(layout: Layout, spot_range: tuple[float, float]) -> slice:
    """The grid's columns to tabulate: evenly thinned if there are many, and never the two ends."""
    low, high = ((layout.coordinate.y_of(spot) - layout.y[0]) / layout.delta for spot in spot_range)
    start = max(1, math.floor(low) - _PADDING)
    end = min(len(layout.columns) - 2, math.ceil(high) + _PADDING)
    stride = min(math.ceil((end - start) / _MAX_ROWS), _PADDING)
    # The last column that a stride lands on must still reach the highest spot.
    while stride > 1 and end - (end - start) % stride < high - SETTING_ROUNDING:
        stride -= 1
    return slice(start, end + 1, stride)


def _check_idle_wealth_stays_zero(driver: DriverFunction, log_spots: Array) -> None:
    zeros = np.zeros_like(log_spots)
    if np.any(driver(0.0, log_spots, zeros, zeros) != 0):
        raise InvalidInputError("pcpt.driver", "must be 0 where y and z are both 0")
