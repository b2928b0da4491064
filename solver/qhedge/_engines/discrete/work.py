"""The work of a discrete hedge, counted before it is done."""

import math

from ..._core.cost import Cost, megabytes_for, seconds_for
from ..._instruments.contract import Contract
from ..._simulation.paths import simulated_steps
from ..options import Options
from .programme import POSITIONS
from .solution import surplus_points
from .spot_grid import SpotGrid
from .transitions import MOVE_REACH
from .trials import PATHS

_USUAL_ROUNDS = 3  # of the search for a capital
_PATH_SETS = 2  # that are drawn: to set the capital, and to judge it


def policy_bytes(grid: SpotGrid, options: Options) -> int:
    """One for each edge of the band, node and surplus."""
    return _edges(options) * grid.rows * surplus_points(options)


def programme_cost(contract: Contract, grid: SpotGrid, options: Options) -> Cost:
    """With a cost, each move arrives between two positions, and each state has a band."""
    states = grid.rows * surplus_points(options)
    nodes = 2 * grid.middle + 1
    seconds = seconds_for(
        discrete_move=states * 2 * math.ceil(MOVE_REACH * grid.density) * _edges(options),
        discrete_band=states * bool(options.transaction_cost),
        discrete_spread=states * contract.market.has_frictions,
        discrete_chain=0 if grid.is_even else len(grid.times) * nodes**3,
    )
    # The next date's losses, extended to three times their width, in single precision
    table = 12 * nodes * surplus_points(options) * (POSITIONS if options.transaction_cost else 1)
    held = (policy_bytes(grid, options) + 2 * table) / 1e6
    return Cost(seconds=seconds, megabytes=megabytes_for(discrete_solve=1) + held)


def quote_cost(contract: Contract, options: Options, *, is_budget: bool) -> Cost:
    """Of the paths that set one capital, which are kept, and of those that judge it."""
    assert options.rebalances
    simulations = 2 if is_budget else _USUAL_ROUNDS + 1
    drawn = simulated_steps(contract.market, contract.maturity, options.rebalances)
    seconds = seconds_for(
        discrete_path_step=simulations * PATHS * options.rebalances,
        discrete_draw=_PATH_SETS * PATHS * drawn,
    )
    dividend_dates = min(len(contract.market.dividends), options.rebalances)
    kept_bytes = PATHS * (4 * options.rebalances + 8 * dividend_dates)
    return Cost(seconds=seconds, megabytes=kept_bytes / 1e6)


def _edges(options: Options) -> int:
    return 2 if options.transaction_cost else 1
