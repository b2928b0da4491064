"""Integrals of a payoff against a normal density. All are sums of `partial_moment`."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..._core.types import Array
from ..._instruments.payoff import Payoff
from ..._instruments.piecewise import paying_pieces
from ..._numerics import normal
from ..._numerics.floating import MAX_EXPONENT
from ..flat_model import OneRateModel


class Term(NamedTuple):
    """The function  amount * exp(power * w)."""

    amount: float
    power: float


def partial_moment(
    power: Array | float, one: Array, other: Array, log_scale: Array | float
) -> Array:
    """E[exp(log_scale + power * z); z between `one` and `other`], for a standard normal z.

    Completing the square gives  exp(log_scale + power**2 / 2)  times the normal mass between the
    two ends less the power. The scale comes as a log, since it may overflow by itself.
    """
    size: Array = np.exp(np.minimum(log_scale + power**2 / 2, MAX_EXPONENT))
    return size * normal.mass(one - power, other - power)


def normal_integral(
    terms: Iterable[Term],
    one: Array | float,
    other: Array | float,
    *,
    mean: Array,
    deviation: float,
    log_scale: Array | float = 0.0,
) -> Array:
    """E[exp(log_scale) * the sum of the terms at w; w between `one` and `other`], for normal w."""
    start = (one - mean) / deviation
    end = (other - mean) / deviation
    total: Array = np.zeros(1)
    for amount, power in terms:
        if amount:
            log_size = log_scale + (power * mean + math.log(abs(amount)))
            moment = partial_moment(power * deviation, start, end, log_size)
            total = total + moment if amount > 0 else total - moment
    return total


def expected_payoff(payoff: Payoff, log_medians: Array, deviation: float) -> Array:
    """E[payoff(S)], for lognormal S with each of these medians."""
    total = np.zeros_like(log_medians)
    for piece in paying_pieces(payoff):
        # Spots count from the piece's own scale, so that no large logs cancel.
        unit = piece.low or (piece.high if piece.high < math.inf else 1.0)
        terms = Term(piece.intercept, power=0.0), Term(piece.slope * unit, power=1.0)
        low = _log(piece.low / unit)
        high = _log(piece.high / unit)
        mean = log_medians - math.log(unit)
        total += normal_integral(terms, low, high, mean=mean, deviation=deviation)
    return total


def paying_probability(payoff: Payoff, log_medians: Array, deviation: float) -> Array:
    """P(payoff(S) > 0) for such S, accurate however small it is."""
    total = np.zeros_like(log_medians)
    for piece in paying_pieces(payoff):
        low = (_log(piece.low) - log_medians) / deviation
        high = (_log(piece.high) - log_medians) / deviation
        total += normal.mass(low, high)
    return total


def black_scholes(payoff: Payoff, market: OneRateModel, log_spots: Array) -> Array:
    """The full price in a one-rate market."""
    log_medians = log_spots + market.log_drift - market.sharpe * market.deviation
    return math.exp(-market.interest) * expected_payoff(payoff, log_medians, market.deviation)


def _log(spot: float) -> float:
    return math.log(spot) if spot > 0 else -math.inf
