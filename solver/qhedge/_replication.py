"""The price of a full hedge under frictions.

It solves  V = max over tilts of the discounted expectation of V one step later,  on a trinomial
lattice. The step is linear in the rate and the fee, so only the corner markets can win.
"""

import math
from itertools import pairwise

import numpy as np

from ._contract import check_maturity
from ._errors import check_price
from ._market import Market
from ._model import Model
from ._one_rate import expectation, one_rate_price
from ._payoff import Payoff, pieces
from ._spline import resample
from ._types import Array

_REACH = 7.0
_MOVES = np.array([-1.0, 0.0, 1.0])
_BASE = np.array([1.0, 4.0, 1.0]) / 6


def replication_price(payoff: Payoff, maturity: float, market: Market, *, spot: float) -> float:
    """The least capital that covers the payoff for certain. The payoff may go negative."""
    check_maturity(maturity)
    check_price("spot", spot)
    if maturity == 0:
        return float(payoff(spot))
    model = Model.of(market, maturity)
    if market.has_frictions:
        model.check_grid_limits()
    return float(replicate(payoff, model, math.log(spot), np.zeros(1), steps=2048)[0][0])


def replicate(
    payoff: Payoff, model: Model, centre: float, offsets: Array, steps: int
) -> tuple[Array, Array]:
    """Prices and their errors at the log spots  centre + deviation * offsets."""
    log_spots = centre + model.deviation * offsets
    bound = np.max([one_rate_price(payoff, model, tilt, log_spots) for tilt in model.corners], 0)
    if not model.friction or _stays_in_one_corner(payoff):
        return bound, np.zeros_like(bound)
    steps = 4 * math.ceil(steps / 4 * max(1.0, model.friction, model.deviation / 2))
    coarse, middle, fine = (
        _lattice(payoff, model, centre, offsets, n) for n in (steps // 4, steps // 2, steps)
    )
    price = 2 * fine - middle
    return np.maximum(price, bound), np.abs(price - (2 * middle - coarse))


def _stays_in_one_corner(payoff: Payoff) -> bool:
    """Whether the hedge always borrows, always lends or is always short, as for a call or a put.

    The signs of the cash and the stock held at expiry carry back to all earlier times.
    """
    for below, above in pairwise(pieces(payoff)):
        if not math.isclose(below.at(above.low), above.at(above.low), rel_tol=1e-12):
            return False
    cash, stock = payoff.intercepts, payoff.slopes
    return (max(cash) <= 0 <= min(stock)) or (
        min(cash) >= 0 and (max(stock) <= 0 or min(stock) >= 0)
    )


def _lattice(payoff: Payoff, model: Model, centre: float, offsets: Array, steps: int) -> Array:
    frame = (model.borrowing_tilt + model.shorting_tilt) / 2  # the lattice drifts with this market
    spacing = math.sqrt(3 / steps)
    kept = math.ceil(np.abs(offsets).max() / spacing) + 4
    half = kept + math.ceil((_REACH + model.deviation + model.friction / 2) / spacing)
    nodes = spacing * np.arange(-half, half + 1)
    final = centre + model.log_drift + model.deviation * (nodes - frame)
    # The last two steps are exact in each corner market, which smooths kinks and jumps. After only
    # one, the price would still depend on where between two nodes a jump lies.
    last = 2 / steps
    values = np.max(
        [
            math.exp(-model.discount(tilt) * last)
            * expectation(
                payoff,
                final - model.deviation * (tilt - frame) * last,
                model.deviation * math.sqrt(last),
            )
            for tilt in model.corners
        ],
        axis=0,
    )
    weights = np.array([_weights(model, tilt, frame, steps) for tilt in model.corners])
    neighbours = np.lib.stride_tricks.sliding_window_view(values, len(values) - 2)
    for _ in range(steps - 2):
        np.maximum.reduce(weights @ neighbours, out=values[1:-1])
    # Dividing out a one-rate price leaves something smooth enough to interpolate, far into the
    # tails and at any deviation.
    near = slice(half - kept, half + kept + 1)
    size = Payoff(payoff.strikes, *_magnitude(payoff))

    def scale(at: Array) -> Array:
        return one_rate_price(size, model, frame, centre + model.deviation * at) + 1e-200

    return scale(offsets) * resample(nodes[near], values[near] / scale(nodes[near]), offsets)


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


def _weights(model: Model, tilt: float, frame: float, steps: int) -> Array:
    """State prices of the three moves, which price both cash and the stock exactly."""
    spacing = math.sqrt(3 / steps)
    move, lean = model.deviation * spacing, (frame - tilt) * spacing
    growth = model.deviation * (model.deviation / 2 + frame - tilt) / steps

    def cumulant(x: float) -> float:
        return math.log1p(2 * math.sinh(x / 2) ** 2 / 3)

    for _ in range(4):
        lean -= (cumulant(lean + move) - cumulant(lean) - growth) * 3 / move
    weights = _BASE * np.exp(lean * _MOVES)
    return np.asarray(weights * math.exp(-model.discount(tilt) / steps) / weights.sum())
