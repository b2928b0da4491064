"""The price of a full hedge in a flat market, on a trinomial lattice.

A node's value is the largest, over the corner markets, of its three successors' values times that
market's state prices. The error goes with the step, so lattices are extrapolated.

An "offset" is a distance in the log spot, in standard deviations of the final one.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._core.types import Array, Mask
from ..._instruments.payoff import Payoff
from ..._instruments.payoff_scales import natural_scales
from ..._instruments.piecewise import negative_ranges, pieces
from ..._numerics.spline import quintic
from ..flat_model import FlatModel, OneRateModel
from ..one_rate.integrals import black_scholes, expected_payoff
from .one_corner import keeps_one_corner

_REACH = 7.0  # deviations: the chance of moving further is 1e-12
_STEPS = 2048  # of the public price
_CELL = 6.0  # deviations of spots that share one lattice
_EXACT_STEPS = 2  # after only one, the price would still depend on where a jump lies between nodes
_SPLINE_MARGIN = 4  # nodes beyond the spots wanted
_MOVES = np.array([-1.0, 0.0, 1.0])
_CHANCES = np.array([1.0, 4.0, 1.0]) / 6  # with nodes sqrt(3 * step) apart, they match four moments
_MARTINGALE_ROUNDS = 4  # each gains about as many digits as the step has
_LEAST_SCALE = 1e-200  # keeps values over it finite, where a one-rate price underflows
_FAR_SPOT = 1e150  # beyond any strike, and still finite when it is multiplied


def trinomial_prices(payoff: Payoff, model: FlatModel, log_spots: Array) -> Array:
    """The payoff fixes which spots share a lattice, so that no price depends on the other spots."""
    if model.friction:
        model.check_grid_limits()
    prices = _highest_corner_price(payoff, model, log_spots)
    if not _needs_lattice(payoff, model):
        return prices

    origin = math.log(natural_scales(payoff).spot)
    width = _CELL * model.deviation
    centres = origin + width * np.round((log_spots - origin) / width)
    for centre in np.unique(centres[feels_a_strike(payoff, model, centres, _CELL)]):
        in_cell = centres == centre
        offsets = (log_spots[in_cell] - centre) / model.deviation
        prices[in_cell], _ = trinomial_prices_near(payoff, model, centre, offsets, _STEPS)
    return prices


def trinomial_prices_near(
    payoff: Payoff, model: FlatModel, centre: float, offsets: Array, steps: int
) -> tuple[Array, Array]:
    """Prices and their errors at the log spots  centre + deviation * offsets."""
    lower_bound = _highest_corner_price(payoff, model, centre + model.deviation * offsets)
    if not _needs_lattice(payoff, model):
        return lower_bound, np.zeros_like(lower_bound)
    hardness = max(1.0, model.friction, model.deviation / 2)
    fewest = math.ceil(steps / 4 * hardness)
    coarse = _lattice(payoff, model, centre, offsets, fewest)
    middle = _lattice(payoff, model, centre, offsets, 2 * fewest)
    fine = _lattice(payoff, model, centre, offsets, 4 * fewest)
    price = 2 * fine - middle
    error = np.abs(price - (2 * middle - coarse))
    return np.maximum(price, lower_bound), error


def feels_a_strike(payoff: Payoff, model: FlatModel, log_spots: Array, margin: float) -> Mask:
    """Whether a strike is in reach of the hedge, from `margin` deviations around these spots."""
    medians = log_spots + model.log_drift - _middle_sharpe(model) * model.deviation
    reach = (_REACH + margin + model.deviation + model.friction / 2) * model.deviation
    strikes = np.log(payoff.strikes)
    return np.asarray(strikes.searchsorted(medians - reach) < strikes.searchsorted(medians + reach))


def _middle_sharpe(model: FlatModel) -> float:
    """That of the market with whose pricing drift the lattice moves."""
    return (model.sharpes.borrowing + model.sharpes.shorting) / 2


def _corner_markets(payoff: Payoff, model: FlatModel) -> list[OneRateModel]:
    return model.corner_markets(in_debt=bool(negative_ranges(payoff)))


def _highest_corner_price(payoff: Payoff, model: FlatModel, log_spots: Array) -> Array:
    """A lower bound, and the price itself where the hedge stays in one corner."""
    markets = _corner_markets(payoff, model)
    return np.asarray(np.max([black_scholes(payoff, one, log_spots) for one in markets], axis=0))


def _needs_lattice(payoff: Payoff, model: FlatModel) -> bool:
    lines = np.array(payoff.strikes), np.array(payoff.intercepts), np.array(payoff.slopes)
    return bool(model.friction) and not keeps_one_corner(*lines)


def _lattice(payoff: Payoff, model: FlatModel, centre: float, offsets: Array, steps: int) -> Array:
    """The prices at the offsets, from one lattice. Its outermost nodes keep their first values."""
    frame = _middle_sharpe(model)
    spacing = math.sqrt(3 / steps)
    wanted = math.ceil(np.abs(offsets).max() / spacing) + _SPLINE_MARGIN
    middle = wanted + math.ceil((_REACH + model.deviation + model.friction / 2) / spacing)
    nodes = spacing * np.arange(-middle, middle + 1)
    markets = _corner_markets(payoff, model)

    # The last steps are taken in closed form in each corner market, which smooths kinks and jumps.
    last = _EXACT_STEPS / steps
    log_medians = centre + model.log_drift + model.deviation * (nodes - frame)
    by_corner = []
    for market in markets:
        pricing_medians = log_medians - model.deviation * (market.sharpe - frame) * last
        expected = expected_payoff(payoff, pricing_medians, model.deviation * math.sqrt(last))
        by_corner.append(math.exp(-market.interest * last) * expected)
    values = np.max(by_corner, axis=0)

    state_prices = np.array([_state_prices(market, frame, steps) for market in markets])
    successors = sliding_window_view(values, len(values) - 2)  # a view, which follows `values`
    for _ in range(steps - _EXACT_STEPS):
        np.maximum.reduce(state_prices @ successors, out=values[1:-1])

    # Dividing out a one-rate price leaves something smooth enough to interpolate, far into the
    # tails and at any deviation.
    envelope = _envelope(payoff)

    def scale(at: Array) -> Array:
        log_spots = centre + model.deviation * at
        return black_scholes(envelope, model.one_rate(frame), log_spots) + _LEAST_SCALE

    near = slice(middle - wanted, middle + wanted + 1)
    return scale(offsets) * quintic(nodes[near], values[near] / scale(nodes[near]))(offsets)


def _envelope(payoff: Payoff) -> Payoff:
    """A payoff of about the same size that is never negative."""
    intercepts = []
    slopes = []
    for piece in pieces(payoff):
        is_negative = piece.at(piece.low) < 0 or piece.at(min(piece.high, _FAR_SPOT)) < 0
        intercepts.append(abs(piece.intercept) if is_negative else piece.intercept)
        slopes.append(abs(piece.slope) if is_negative else piece.slope)
    return Payoff(strikes=payoff.strikes, intercepts=tuple(intercepts), slopes=tuple(slopes))


def _state_prices(market: OneRateModel, frame: float, steps: int) -> Array:
    """Those of the moves down, level and up, which price both cash and the stock exactly.

    They are _CHANCES times exp(bias * move), scaled to add up to the discount factor. With K the
    cumulant function of a move, and h one move in the log spot, the stock is priced exactly if

        K(bias + h) - K(bias) = the log of its risk-neutral growth over a step, on this lattice.

    The left side has the slope h / 3 in the bias, nearly, which Newton's method takes.
    """
    spacing = math.sqrt(3 / steps)
    h = market.deviation * spacing
    log_growth = market.deviation * (market.deviation / 2 + frame - market.sharpe) / steps

    def cumulant(x: float) -> float:
        return math.log1p(2 * math.sinh(x / 2) ** 2 / 3)

    bias = (frame - market.sharpe) * spacing
    for _ in range(_MARTINGALE_ROUNDS):
        bias -= (cumulant(bias + h) - cumulant(bias) - log_growth) * 3 / h
    weights = _CHANCES * np.exp(bias * _MOVES)
    return np.asarray(weights * math.exp(-market.interest / steps) / weights.sum())
