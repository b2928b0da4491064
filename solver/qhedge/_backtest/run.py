"""Check a backtest, and run it."""

import numpy as np

from .._contract import Contract
from .._engines.tiling import tile_around
from .._errors import InvalidInputError, LimitError, check_price, check_probability, check_range
from .._inputs import instance, number, whole_number
from .._options import Options, Pcpt
from .._payoff import natural_scales
from .._types import Accuracy, Progress, no_progress
from .paths import final_states
from .policies import policy_for
from .statistics import Backtest, summarise

MAX_PATHS = 1_000_000
MAX_REBALANCES = 5_000
MAX_PATH_STEPS = 1e8
_ROUNDING = 1e-12  # of the payoff's natural size: less is no shortfall


def backtest(
    contract: Contract,
    *,
    spot: float,
    probability: float,
    paths: int = 10_000,
    rebalances: int = 252,
    seed: int = 0,
    shortfall_tolerance: float | None = None,
    method: str = "auto",
    accuracy: Accuracy = "standard",
    pcpt: Pcpt | None = None,
    progress: Progress | None = None,
) -> Backtest:
    """Start with the quoted price, and on each date hold the hedge that current wealth affords.

    Spots follow the real-world drift. Cash earns the lending rate or pays the borrowing rate, and
    stock earns dividends or pays the short fee. `shortfall_tolerance` is an amount of money, and
    defaults to 1% of the payoff's size: for a put, of strike * quantity.
    """
    instance("contract", contract, Contract)
    spot, probability = number("spot", spot), number("probability", probability)
    paths, rebalances = whole_number("paths", paths), whole_number("rebalances", rebalances)
    seed = whole_number("seed", seed)
    if shortfall_tolerance is not None:
        shortfall_tolerance = number("shortfall_tolerance", shortfall_tolerance)
    check_backtest(contract, spot, probability, paths, rebalances, seed, shortfall_tolerance)
    policy = policy_for(contract, Options(method, accuracy, pcpt), spot, rebalances)
    first, random = policy.start(probability), np.random.default_rng(seed)
    spots, wealth = final_states(
        contract, policy, first, np.full(paths, spot), rebalances, random, progress or no_progress
    )
    size = natural_scales(contract.payoff)[1]
    tolerance = 0.01 * size if shortfall_tolerance is None else shortfall_tolerance
    return summarise(first.price, contract.payoff(spots), wealth, tolerance, _ROUNDING * size)


def check_backtest(
    contract: Contract,
    spot: float,
    probability: float,
    paths: int,
    rebalances: int,
    seed: int,
    shortfall_tolerance: float | None,
) -> None:
    check_price("spot", spot)
    check_probability("probability", probability)
    check_range("paths", paths, 2, MAX_PATHS)
    check_range("rebalances", rebalances, 1, MAX_REBALANCES)
    if seed < 0:
        raise InvalidInputError("seed", f"must be 0 or more, got {seed}")
    if shortfall_tolerance is not None:
        check_range("shortfall_tolerance", shortfall_tolerance, 0.0, 1e150)
    if paths * rebalances > MAX_PATH_STEPS:
        raise LimitError(
            "paths",
            f"paths * rebalances is {paths * rebalances:.3g}, past the limit of {MAX_PATH_STEPS:g}",
        )
    if contract.maturity:
        tile_around(contract, spot)
