"""Normal integrals of a one-rate market over whole grids: prices, and the dual function."""

import math

import numpy as np

from ..._core.types import Array
from ..._instruments.payoff import Payoff
from ..._instruments.piecewise import paying_pieces
from ..._numerics import normal
from ..flat_model import Model
from .segments import TINY, Stretch, state_of

_MAX_EXPONENT = 700.0
# Where along a stretch its cost is tabulated: dense at both ends, where a strike makes the log
# cost singular or a turning point makes it flat.
_ENDS = np.geomspace(1e-12, 0.02, 48)
_SAMPLES = np.concatenate([[0.0], _ENDS, np.linspace(0.025, 0.975, 160), 1 - _ENDS[::-1], [1.0]])


def expectation(payoff: Payoff, log_medians: Array, deviation: float) -> Array:
    """E[payoff(S)] for lognormal S."""
    total = np.zeros_like(log_medians)
    for piece in paying_pieces(payoff):
        near, far = _nearer_first(piece.low, piece.high, log_medians, deviation)
        total += piece.intercept * normal.mass(near, far)
        if piece.slope:
            shifted = _nearer_first(piece.low, piece.high, log_medians + deviation**2, deviation)
            total += piece.slope * np.exp(log_medians + deviation**2 / 2) * normal.mass(*shifted)
    return total


def chance_of_paying(payoff: Payoff, log_medians: Array, deviation: float) -> Array:
    """P(payoff(S) > 0) for lognormal S, accurate however small it is."""
    masses = (
        normal.mass(*_nearer_first(piece.low, piece.high, log_medians, deviation))
        for piece in paying_pieces(payoff)
    )
    return sum(masses, np.zeros_like(log_medians))


def one_rate_price(payoff: Payoff, market: Model, log_spots: Array) -> Array:
    """The Black-Scholes price in a one-rate market."""
    log_medians = log_spots + market.log_drift - market.lending_tilt * market.deviation
    return math.exp(-market.lending_discount) * expectation(payoff, log_medians, market.deviation)


def log_costs(stretch: Stretch, w: Array) -> Array:
    """Stretch.log_cost for an array."""
    return np.asarray(np.log(_payments(stretch, w)) - stretch.tilt * w)


def capped_cost(states: list[Stretch], levels: Array, starts: Array, spread: float) -> Array:
    """E[min(1, cost(w) / exp(level))] for w normal about `starts`, with deviation `spread`.

    This is the dual function divided by its argument. `levels` and `starts` broadcast.
    """
    total = np.zeros(np.broadcast_shapes(levels.shape, starts.shape))
    for stretch in states:
        cheap, dear = (stretch.cheap - starts) / spread, (stretch.dear - starts) / spread
        edge = (state_at_cost(stretch, levels) - starts) / spread
        total += normal.mass(dear, edge)
        for amount, power in (
            (stretch.intercept, -stretch.tilt),
            (stretch.weight, stretch.deviation - stretch.tilt),
        ):
            if amount:
                shift = power * spread
                exponent = power * starts + shift**2 / 2 + math.log(abs(amount)) - levels
                size = np.exp(np.minimum(exponent, _MAX_EXPONENT))
                total += math.copysign(1, amount) * size * normal.mass(cheap - shift, edge - shift)
    return total


def state_at_cost(stretch: Stretch, levels: Array) -> Array:
    """The state whose log cost is `levels`, or the nearer end of the stretch.

    One secant and one Newton step are enough: capped_cost is stationary in this state.
    """
    w = stretch.cheap + (stretch.dear - stretch.cheap) * _SAMPLES
    costs = np.maximum.accumulate(log_costs(stretch, w))
    guess = np.interp(levels, costs, w)
    payments = _payments(stretch, guess)
    slope = stretch.deviation * (payments - stretch.intercept) - stretch.tilt * payments
    miss = (np.log(payments) - stretch.tilt * guess - levels) * payments
    inside = (costs[0] < levels) & (levels < costs[-1])
    trusted = inside & (np.abs(miss) < 0.02 * np.abs(slope))
    step = np.divide(miss, slope, out=np.zeros_like(miss), where=trusted)
    return np.asarray(np.clip(guess - step, min(stretch[:2]), max(stretch[:2])))


def _payments(stretch: Stretch, w: Array) -> Array:
    payments: Array = stretch.intercept + stretch.weight * np.exp(stretch.deviation * w)
    return np.maximum(payments, TINY)


def _nearer_first(
    low: float, high: float, log_medians: Array, deviation: float
) -> tuple[Array, Array]:
    lower = state_of(low, 0.0, deviation) - log_medians / deviation
    upper = state_of(high, 0.0, deviation) - log_medians / deviation
    return np.where(lower > 0, lower, upper), np.where(lower > 0, upper, lower)
