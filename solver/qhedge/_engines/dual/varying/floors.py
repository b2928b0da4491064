"""The one-rate floors of a market that is close to a flat one.

Under curves, a one-rate market's state-price density is that of its flat model, times an
independent lognormal factor R of mean 1. Since  min(q, C * R) >= min(q, C) * min(1, R),  the flat
model's dual function is a lower bound once it is scaled by

    E[min(1, R)] = 2 * Phi(-s / 2),      where s is the deviation of log R.

Dividends in proportion to the spot only move the median. Those in cash move each state differently,
and the most that this can be worth is taken off too. Tables and caps have no such floor.
"""

import math

import numpy as np
from scipy.special import ndtr

from ...._models.flat_model import OneRateModel
from ..discretisation import TileSpots
from ..floor import Floor, floor_markets
from ..zones import ZONES_REACH
from .frame import MedianPath, VaryingFrame
from .problem import VaryingProblem

_LEAST_SHARE = 0.99  # a floor that is scaled further lies below what any mesh gives


def varying_floors(
    problem: VaryingProblem, frame: VaryingFrame, today: TileSpots, spacing: float
) -> list[Floor]:
    if problem.has_table or problem.guaranteed:
        return []
    cash_allowance = _cash_allowance(problem, frame)
    floors = []
    for market in floor_markets(frame.model):
        share = 2 * ndtr(-_path_deviation(problem, frame, market) / 2) - cash_allowance
        if share > _LEAST_SHARE:
            floors.append(Floor(problem.payoff, today, market, spacing, float(share)))
    return floors


def _path_deviation(problem: VaryingProblem, frame: VaryingFrame, market: OneRateModel) -> float:
    """s, for the market that lies between the corners at all times as this one does in the mean."""
    local = problem.dynamics.at(np.array([problem.centre]))
    weights = [np.interp(market.sharpe, frame.model.sharpes, corner) for corner in np.eye(3)]
    premiums = np.tensordot(weights, local.risk_premiums, 1)
    strays = premiums / local.volatility - local.volatility * market.sharpe / market.deviation
    return math.sqrt(problem.dynamics.integral(strays**2).item())


def _cash_allowance(problem: VaryingProblem, frame: VaryingFrame) -> float:
    """The most that dividends in cash can be worth, to first order:  moved * furthest.

    They move the lowest state by `moved` deviations more than the median. That changes the log of a
    normal density by as much, times the state's distance from its mean: at most `furthest`.
    """
    model = frame.model
    reach = ZONES_REACH * model.deviation
    lowest = MedianPath(problem, problem.centre - reach).at_expiry
    moved = abs(frame.path.at_expiry - reach - lowest) / model.deviation
    furthest = ZONES_REACH + model.largest_sharpe + model.deviation
    return moved * furthest
