"""The price of a full hedge under frictions, in a flat market.

It solves  V = max over tilts of the discounted expectation of V one step later,  on a trinomial
lattice. The step is linear in the rate and the fee, so only the corner markets can win.
"""

import math
from itertools import pairwise

import numpy as np

from ..._core.types import Array, Mask
from ..._instruments.payoff import Payoff
from ..._instruments.payoff_scales import natural_scales
from ..._instruments.piecewise import negative_ranges, pieces
from ..._numerics.spline import quintic
from ..flat_model import Model
from ..one_rate.integrals import expectation, one_rate_price

_REACH = 7.0
_STEPS = 2048  # of the public price
_CELL = 6.0  # standard deviations of the log spot that share one lattice
_MOVES = np.array([-1.0, 0.0, 1.0])
_BASE = np.array([1.0, 4.0, 1.0]) / 6


def by_cell(payoff: Payoff, model: Model, log_spots: Array) -> Array:
    """Cells are fixed by the payoff, so that a spot has one price whatever others come with it."""
    if model.friction:
        model.check_grid_limits()
    prices = _dearest_corner(payoff, model, log_spots)
    if _needs_lattice(payoff, model):
        origin, width = math.log(natural_scales(payoff)[0]), _CELL * model.deviation
        cells = np.round((log_spots - origin) / width)
        for cell in np.unique(cells[feels_a_strike(payoff, model, origin + width * cells, _CELL)]):
            centre, inside = origin + width * cell, cells == cell
            offsets = (log_spots[inside] - centre) / model.deviation
            prices[inside] = replicate(payoff, model, centre, offsets, _STEPS)[0]
    return prices


def feels_a_strike(payoff: Payoff, model: Model, log_spots: Array, margin: float) -> Mask:
    """Whether a strike is in reach of the hedge, from `margin` deviations around these spots."""
    middle = (model.borrowing_tilt + model.shorting_tilt) / 2
    medians = log_spots + model.log_drift - middle * model.deviation
    reach = (_REACH + margin + model.deviation + model.friction / 2) * model.deviation
    strikes = np.log(payoff.strikes)
    return np.asarray(strikes.searchsorted(medians - reach) < strikes.searchsorted(medians + reach))


def _markets(payoff: Payoff, model: Model) -> list[Model]:
    return model.corner_markets(in_debt=bool(negative_ranges(payoff)))


def _dearest_corner(payoff: Payoff, model: Model, log_spots: Array) -> Array:
    """A lower bound, and the price itself of a payoff that is one line."""
    prices = [one_rate_price(payoff, market, log_spots) for market in _markets(payoff, model)]
    return np.asarray(np.max(prices, axis=0))


def _needs_lattice(payoff: Payoff, model: Model) -> bool:
    return bool(model.friction) and not _stays_in_one_corner(payoff)


def replicate(
    payoff: Payoff, model: Model, centre: float, offsets: Array, steps: int
) -> tuple[Array, Array]:
    """Prices and their errors at the log spots  centre + deviation * offsets."""
    bound = _dearest_corner(payoff, model, centre + model.deviation * offsets)
    if not _needs_lattice(payoff, model):
        return bound, np.zeros_like(bound)
    steps = 4 * math.ceil(steps / 4 * max(1.0, model.friction, model.deviation / 2))
    coarse, middle, fine = (
        _lattice(payoff, model, centre, offsets, n) for n in (steps // 4, steps // 2, steps)
    )
    price = 2 * fine - middle
    return np.maximum(price, bound), np.abs(price - (2 * middle - coarse))


def _stays_in_one_corner(payoff: Payoff) -> bool:
    """Whether neither the hedge's cash nor its stock ever changes sign, as for a call or a put.

    The signs of the cash and the stock held at expiry carry back to all earlier times.
    """
    for below, above in pairwise(pieces(payoff)):
        if not math.isclose(below.at(above.low), above.at(above.low), rel_tol=1e-12):
            return False
    return all(min(held) >= 0 or max(held) <= 0 for held in (payoff.intercepts, payoff.slopes))


def _lattice(payoff: Payoff, model: Model, centre: float, offsets: Array, steps: int) -> Array:
    frame = (model.borrowing_tilt + model.shorting_tilt) / 2  # the lattice drifts with this market
    spacing = math.sqrt(3 / steps)
    kept = math.ceil(np.abs(offsets).max() / spacing) + 4
    half = kept + math.ceil((_REACH + model.deviation + model.friction / 2) / spacing)
    nodes = spacing * np.arange(-half, half + 1)
    final = centre + model.log_drift + model.deviation * (nodes - frame)
    # The last two steps are exact in each corner market, which smooths kinks and jumps. After only
    # one, the price would still depend on where between two nodes a jump lies.
    last, markets = 2 / steps, _markets(payoff, model)
    values = np.max(
        [
            math.exp(-market.lending_discount * last)
            * expectation(
                payoff,
                final - model.deviation * (market.lending_tilt - frame) * last,
                model.deviation * math.sqrt(last),
            )
            for market in markets
        ],
        axis=0,
    )
    weights = np.array([_weights(market, frame, steps) for market in markets])
    neighbours = np.lib.stride_tricks.sliding_window_view(values, len(values) - 2)
    for _ in range(steps - 2):
        np.maximum.reduce(weights @ neighbours, out=values[1:-1])
    # Dividing out a one-rate price leaves something smooth enough to interpolate, far into the
    # tails and at any deviation.
    near = slice(half - kept, half + kept + 1)
    size = Payoff(payoff.strikes, *_magnitude(payoff))

    def scale(at: Array) -> Array:
        return one_rate_price(size, model.with_tilt(frame), centre + model.deviation * at) + 1e-200

    return scale(offsets) * quintic(nodes[near], values[near] / scale(nodes[near]))(offsets)


def _magnitude(payoff: Payoff) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Lines for a payoff of about the same size that is never negative."""
    lines = [
        (piece.intercept, piece.slope)
        if piece.at(piece.low) >= 0 and piece.at(min(piece.high, 1e150)) >= 0
        else (abs(piece.intercept), abs(piece.slope))
        for piece in pieces(payoff)
    ]
    intercepts, slopes = zip(*lines, strict=True)
    return intercepts, slopes


def _weights(model: Model, frame: float, steps: int) -> Array:
    """State prices of the three moves, which price both cash and the stock exactly."""
    spacing, tilt = math.sqrt(3 / steps), model.lending_tilt
    move, lean = model.deviation * spacing, (frame - tilt) * spacing
    growth = model.deviation * (model.deviation / 2 + frame - tilt) / steps

    def cumulant(x: float) -> float:
        return math.log1p(2 * math.sinh(x / 2) ** 2 / 3)

    for _ in range(4):
        lean -= (cumulant(lean + move) - cumulant(lean) - growth) * 3 / move
    weights = _BASE * np.exp(lean * _MOVES)
    return np.asarray(weights * math.exp(-model.lending_discount / steps) / weights.sum())
