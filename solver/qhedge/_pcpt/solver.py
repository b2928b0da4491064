"""Run the scheme for a contract, and tabulate its prices with an honest error.

The scheme's bias comes mostly from its finite set of controls, so comparing two grids would hide
it. It is measured instead against a reference: the closed form or the dual solver. A custom driver
has no reference. There the same grid is run with the market's driver too, and twice that run's
error is reported.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from .._contract import Contract
from .._errors import InvalidInputError
from .._payoff import natural_scales, to_natural_units, typical_delta
from .._surface.surface import Surface
from .._surface.tabulate import Samples, blurred_below, interpolation_error, paid_shares, tabulate
from .._surface.tile import Tile
from .._types import Array, Progress, part_of
from .driver import DriverFunction, market_driver
from .layout import Layout
from .scheme import Optimum, march

_MAX_ROWS = 128
_SINGLE_PRECISION = 1e-6  # the noise of a table; the scheme's own error is smooth
_PADDING = 8  # rows of the table beyond the spots wanted


def solve_pcpt(
    contract: Contract,
    layout: Layout,
    spot_range: tuple[float, float],
    times: Sequence[float],
    solve_reference: Callable[[tuple[float, float]], Surface],
    progress: Progress,
) -> tuple[tuple[Tile, ...], ...]:
    """One tile for each of `times`, and none at expiry."""
    rows = _table_rows(layout, spot_range)
    spots = np.exp(layout.log_spots[rows])
    reference = solve_reference((spots[0], spots[-1]))
    spot_scale, value_scale = natural_scales(contract.payoff)

    def probabilities(time: float) -> Array:
        free = reference.price(spots, 0.0, time=time).free_probability
        return np.asarray(np.minimum(free + np.outer([*paid_shares(), 1.0], 1 - free), 1.0))

    def run(driver: DriverFunction, part: Progress) -> dict[float, Optimum]:
        payments, kept = contract.payoff(np.exp(layout.log_spots)), {}
        states = march(contract.market, layout, driver, lambda p: np.outer(p, payments))
        for done, state in enumerate(states, start=1):
            if state.time in times:
                kept[state.time] = state.optimum(rows, probabilities(state.time))
            part(done / (len(layout.times) - 1))
        return kept

    if layout.driver:
        _check_idle_wealth_stays_zero(layout.driver.function, layout.log_spots)
        results = run(layout.driver.function, part_of(progress, 0.0, 0.5))
        probes = run(market_driver(contract.market), part_of(progress, 0.5, 0.5))
    else:
        results = probes = run(market_driver(contract.market), progress)

    def tile(time: float) -> Tile:
        values, holdings, _ = results[time]
        full = np.maximum(values[-1], max(1e-280 * value_scale, 1e-300))
        true = reference.price(spots, probabilities(time), time=time)
        margin = 2.0 if layout.driver else 1.05
        bias = np.abs(probes[time].values - true.price) * margin
        errors = np.minimum(bias + true.error_estimate, 1e20 * full) / full
        ratios = np.clip(values[:-1] / full, 0.0, 1.0).T
        holding_bias = np.abs(probes[time].holdings - true.shares * spots) * margin
        holding_errors = holding_bias + spots * true.to_dict()["hedge_error_estimate"]
        log_spots, unit = np.log(spots / spot_scale), to_natural_units(contract.payoff)
        deviation = contract.market.volatility * math.sqrt(contract.maturity - time)
        noise = _SINGLE_PRECISION * full / value_scale / (log_spots[1] - log_spots[0])
        samples = Samples(
            log_spots=log_spots,
            log_full=np.log(full / value_scale),
            full_errors=errors[-1],
            ratios=ratios,
            holdings=(holdings[:-1] / full).T,
            errors=errors[:-1].T + interpolation_error(ratios),
            holding_errors=(np.minimum(holding_errors, 1e20 * full) / full)[:-1].T,
            blurred_below=blurred_below(log_spots, noise, typical_delta(unit, deviation)),
        )
        return tabulate(samples, below_diagonal=False)

    return tuple((tile(time),) if time in results else () for time in times)


def _table_rows(layout: Layout, spot_range: tuple[float, float]) -> slice:
    """The grid's columns to tabulate: evenly thinned if there are many, and never the two ends."""
    low, high = ((math.log(spot) - layout.log_spots[0]) / layout.delta for spot in spot_range)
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
