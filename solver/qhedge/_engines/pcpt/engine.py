"""Run the scheme for a contract, and tabulate its prices with an honest error.

The scheme's bias comes mostly from its finite set of controls, so comparing two grids would hide
it. It is measured instead against a reference: the closed form or the dual solver. A custom driver
has no reference. There the same grid is run with the market's driver too, and twice that run's
error is reported.
"""

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator
from scipy.special import logit

from ..._core.errors import InvalidInputError, renamed
from ..._core.points import Argument, broadcast
from ..._core.progress import Progress, no_progress, part_of
from ..._core.types import Array
from ..._instruments.contract import Contract, is_flat
from ..._instruments.payoff_scales import natural_scales, to_natural_units, typical_delta
from ..._markets.driver import DriverFunction
from ..._markets.flatness import varying_fields
from ..._models.one_rate.table import flat_table
from ..._results.quote import Quote
from ..._results.quote_arrays import reshaped
from ..._results.surface.price_spline import column_fractions, interpolation_error
from ..._results.surface.slices import Slice, Table
from ..._results.surface.solution import SpotFigures
from ..._results.surface.tabulate import Samples, lowest_with_delta, tabulate
from ..closed_form.engine import ClosedForm
from ..dual.engine import Dual
from ..interface import Engine, HedgeSource, Plan, Scope, Solved, slice_at
from ..options import Options, Pcpt
from ..tiling import default_range
from .diffusion import is_steady
from .layout import Layout, lay_out
from .scheme import Optimum, march

_MAX_ROWS = 128
_SINGLE_PRECISION = 1e-6  # the noise of a table; the scheme's own error is smooth
_PADDING = 8  # rows of the table beyond the spots wanted


class PcptEngine(Engine):
    name = "pcpt"
    takes = ("pcpt",)

    def refusal(self, contract: Contract) -> str | None:
        if contract.max_shortfall is not None:
            return '"pcpt" does not take max_shortfall; use dual'
        if not (is_flat(contract) or is_steady(contract)):
            return (
                '"pcpt" needs a market that does not depend on time, unlike '
                f"{varying_fields(contract.market)}; use dual, or tables with a single row"
            )
        return None

    def policy(self, contract: Contract, options: Options, spot: float) -> HedgeSource:
        return "one surface"

    def range_around(
        self, contract: Contract, options: Options, spot: float
    ) -> tuple[float, float]:
        if not (options.pcpt and options.pcpt.spot_range):
            return super().range_around(contract, options, spot)
        low, high = options.pcpt.spot_range
        if not low <= spot <= high:
            raise InvalidInputError(
                "spot", f"must be within pcpt.spot_range, {low:g} to {high:g}, got {spot:g}"
            )
        return low, high

    def plan(self, scope: Scope) -> Plan:
        contract, times = scope.contract, scope.times
        settings = scope.options.pcpt or Pcpt()
        spot_range = scope.spot_range or settings.spot_range or default_range(contract)
        layout = lay_out(contract, settings, scope.options.accuracy, spot_range, times)
        reference = _Reference(scope, np.exp(layout.log_spots[_table_rows(layout, spot_range)]))
        cost = layout.cost(tables=len(times)) + reference.plan.cost
        return Plan(
            spot_range, cost, partial(_solve, contract, layout, spot_range, times, reference)
        )


class _Reference:
    """The solve that the scheme's bias is measured against, at the spots of the table's rows."""

    def __init__(self, scope: Scope, spots: Array) -> None:
        self._engine: Engine = Dual() if ClosedForm().refusal(scope.contract) else ClosedForm()
        self._scope = scope._replace(
            options=Options(accuracy="fast"), spot_range=(spots[0], spots[-1])
        )
        has_own_range = scope.options.pcpt and scope.options.pcpt.spot_range
        with renamed(spot_range="pcpt.spot_range" if has_own_range else "spot_range"):
            self.plan = self._engine.plan(self._scope)

    def slices(self) -> dict[float, Slice]:
        contract, times = self._scope.contract, self._scope.times
        tables = self.plan.run(no_progress).tables
        return {
            time: slice_at(self._engine, contract, time, table)
            for time, table in zip(times, tables, strict=True)
        }


def _solve(
    contract: Contract,
    layout: Layout,
    spot_range: tuple[float, float],
    times: tuple[float, ...],
    against: _Reference,
    progress: Progress,
) -> Solved:
    """One tile for each of `times`, and none at expiry."""
    rows = _table_rows(layout, spot_range)
    spots = np.exp(layout.log_spots[rows])
    references = against.slices()
    spot_scale, value_scale = natural_scales(contract.payoff)

    def reference(time: float, probabilities: ArrayLike) -> Quote[Array]:
        given = broadcast(Argument("spot", spots), Argument("p", probabilities))
        return reshaped(references[time].price(*given.columns), given)

    def probabilities(time: float) -> Array:
        free = reference(time, 0.0).free_probability
        return np.asarray(np.minimum(free + np.outer([*column_fractions(), 1.0], 1 - free), 1.0))

    def run(driver: DriverFunction, part: Progress) -> dict[float, Optimum]:
        payments, kept = contract.payoff(np.exp(layout.log_spots)), {}
        states = march(layout, driver, lambda p: np.outer(p, payments))
        for done, state in enumerate(states, start=1):
            if state.time in times:
                kept[state.time] = state.optimum(rows, probabilities(state.time))
            part(done / (len(layout.times) - 1))
        return kept

    if layout.driver:
        _check_idle_wealth_stays_zero(layout.driver.function, layout.log_spots)
        results = run(layout.driver.function, part_of(progress, 0.0, 0.5))
        probes = run(layout.diffusion.market_driver(), part_of(progress, 0.5, 0.5))
    else:
        results = probes = run(layout.diffusion.market_driver(), progress)

    # A table's rows are evenly spaced in the log spot, which the grid's are only in a flat market.
    at_nodes, diffusion = np.log(spots / spot_scale), layout.diffusion
    log_spots = (
        at_nodes if diffusion.is_flat else np.linspace(at_nodes[0], at_nodes[-1], len(spots))
    )
    per_gradient = diffusion.volatility / diffusion.at(np.log(spots)).volatility

    def even(values: Array) -> Array:
        return values if diffusion.is_flat else PchipInterpolator(at_nodes, values)(log_spots)

    def table(time: float) -> Table:
        values, holdings, _ = results[time]
        full = np.maximum(values[-1], max(1e-280 * value_scale, 1e-300))
        true, margin = reference(time, probabilities(time)), 2.0 if layout.driver else 1.05
        bias = np.abs(probes[time].values - true.price) * margin
        errors = even((np.minimum(bias + true.error_estimate, 1e20 * full) / full).T)
        holding_bias = np.abs(probes[time].holdings * per_gradient - true.shares * spots) * margin
        holding_errors = holding_bias + spots * true.to_dict()["hedge_error_estimate"]
        ratios, log_full = (
            even(np.clip(values[:-1] / full, 0.0, 1.0).T),
            even(np.log(full / value_scale)),
        )
        deviation = diffusion.volatility * math.sqrt(contract.maturity - time)
        typical = typical_delta(to_natural_units(contract.payoff), deviation)
        noise = _SINGLE_PRECISION * np.exp(log_full) / (log_spots[1] - log_spots[0])
        free = true.free_probability[0].clip(1e-12, 1 - 1e-12)
        samples = Samples(
            figures=SpotFigures(
                log_spots, log_full, errors[:, -1], None if diffusion.is_flat else even(logit(free))
            ),
            ratios=ratios,
            holdings=even((holdings[:-1] * per_gradient / full).T),
            errors=errors[:, :-1] + interpolation_error(ratios),
            holding_errors=even((np.minimum(holding_errors, 1e20 * full) / full)[:-1].T),
            no_delta_below=lowest_with_delta(log_spots, noise, typical),
        )
        tiles = (tabulate(samples, is_convex=False),)
        return flat_table(contract, time, tiles) if diffusion.is_flat else Table(tiles)

    tables = (table(time) if time in results else None for time in times)
    return Solved(tuple(tables), layout.figures(), layout.driver.name if layout.driver else None)


def _table_rows(layout: Layout, spot_range: tuple[float, float]) -> slice:
    """The grid's columns to tabulate: evenly thinned if there are many, and never the two ends."""
    low, high = (
        (layout.diffusion.place(spot) - layout.places[0]) / layout.delta for spot in spot_range
    )
    last = len(layout.columns) - 2
    start, end = max(1, math.floor(low) - _PADDING), min(last, math.ceil(high) + _PADDING)
    stride = min(math.ceil((end - start) / _MAX_ROWS), _PADDING)
    while start + (end - start) // stride * stride < high - 1e-9 and stride > 1:
        stride -= 1
    return slice(start, end + 1, stride)


def _check_idle_wealth_stays_zero(driver: DriverFunction, log_spots: Array) -> None:
    zeros = np.zeros_like(log_spots)
    if np.any(driver(0.0, log_spots, zeros, zeros) != 0):
        raise InvalidInputError("pcpt.driver", "must be 0 where y and z are both 0")
