"""The tail of a sample of losses: its value at risk, and its conditional tail expectation.

At a level a, the value at risk is the least loss that a share a of the paths do not exceed. The
CTE, which is also called the CVaR, is the mean loss over the worst share 1 - a:

    CTE = VaR + mean of max(loss - VaR, 0) / (1 - a).

This counts the path on the boundary by just the part that fills that share, so it is exact for any
number of paths. The losses may be signed, as for a Tail, or shortfalls, as for cvar_95.
"""

import math

import numpy as np

from .._core.types import Array
from .._numerics.floating import ROUNDING
from .._results.backtest import Tail

_WINDOW = 2.0  # standard errors of the level, on either side: enough paths to show their density


def value_at_risk(rising_losses: Array, level: float) -> float:
    rank = math.ceil(len(rising_losses) * level * (1 - ROUNDING))
    return float(rising_losses[min(max(rank, 1), len(rising_losses)) - 1])


def cvar(losses: Array, level: float) -> float:
    """The CTE alone. At a level of 1 it is the worst loss."""
    if level >= 1:
        return float(losses.max())
    var = value_at_risk(np.sort(losses), level)
    return var + float(_scaled_excesses(losses, var, level).mean())


def tail_at(rising_losses: Array, level: float, independent_paths: float) -> Tail:
    """The standard errors are those of large samples, and need some tens of paths in the tail.

    The CTE is a minimum over the VaR, so to first order it errs only as that mean does. The VaR
    errs as the share of paths below it does, which the sample's own quantiles turn into money.
    """
    var = value_at_risk(rising_losses, level)
    excesses = _scaled_excesses(rising_losses, var, level)
    reach = _WINDOW * math.sqrt(level * (1 - level) / independent_paths)
    lower = value_at_risk(rising_losses, level - reach)
    upper = value_at_risk(rising_losses, level + reach)
    return Tail(
        level=level,
        var=var,
        cte=var + float(excesses.mean()),
        var_standard_error=(upper - lower) / (2 * _WINDOW),
        cte_standard_error=standard_error(excesses, independent_paths),
    )


def standard_error(values: Array, independent_paths: float) -> float:
    """That of their mean. `independent_paths` are fewer than the values where paths overlap."""
    if len(values) == 1:  # no scatter can be seen
        return 0.0
    return float(values.std(ddof=1) / math.sqrt(independent_paths))


def _scaled_excesses(losses: Array, var: float, level: float) -> Array:
    return np.asarray(np.maximum(losses - var, 0.0) / (1 - level))
