"""The payoffs of many one-rate problems, as functions of the final state w.

w is the final Brownian motion over the root of the maturity: a standard normal in the real world.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.types import Array, Mask
from ..._instruments.payoff import Payoff
from ..._markets.coefficients import Corners
from ..._numerics import normal
from ..._numerics.arrays import clamp
from ..._numerics.floating import MAX_FACTOR_EXPONENT, STRIKE_ROUNDING
from ..flat_model import OneRateModel
from .integrals import partial_moment

STATE_REACH = 9.0
"""States beyond it hold less probability than a float below 1 can leave out."""
_SHARPE_ROUNDING = 1e-14  # a Sharpe ratio this close to an elasticity is meant to equal it


class Legs(NamedTuple):
    """Today's prices of the cash and of the stock that a claim pays."""

    cash: Array
    stock: Array


class StatePieces(NamedTuple):
    """Linear pieces of payoffs, with the axes (piece, problem), and each problem's market.

    A piece pays  intercept + weight * exp(deviation * w)  from w = `low` to `high`. So `weight` is
    the payoff's slope times the median final spot. The last three fields are the volatility, the
    price of risk and the rate, each taken over the whole horizon. An axis of length 1 broadcasts.
    """

    low: Array
    high: Array
    intercept: Array
    weight: Array
    deviation: Array
    sharpe: Array
    interest: Array

    @property
    def pays(self) -> Mask:
        return np.asarray((self.intercept != 0) | (self.weight != 0))

    def payment(self, w: Array) -> Array:
        """Exactly 0 at a strike, whatever rounding makes of it."""
        stock = self.weight * np.exp(np.minimum(self.deviation * w, MAX_FACTOR_EXPONENT))
        paid: Array = self.intercept + stock
        return paid * (paid > STRIKE_ROUNDING * np.abs(self.intercept))

    def state_price(self, w: Array) -> Array:
        """Today's price of 1 that is paid near w, per unit of w."""
        return normal.density(w + self.sharpe) * np.exp(-self.interest)

    def legs(self, one: Array, other: Array) -> Legs:
        """For each piece, the price of what its line pays between two states.

        Under the pricing measure,  z = w + sharpe  is a standard normal.
        """
        start = one + self.sharpe
        end = other + self.sharpe
        cash = self.intercept * np.exp(-self.interest) * normal.mass(start, end)
        log_scale = -self.interest - self.deviation * self.sharpe
        return Legs(cash, self.weight * partial_moment(self.deviation, start, end, log_scale))

    def rows(self, kept: Any) -> "StatePieces":
        """Some of the pieces, of every problem."""
        return self._replace(
            low=self.low[kept],
            high=self.high[kept],
            intercept=self.intercept[kept],
            weight=self.weight[kept],
        )

    def columns(self, kept: Any) -> "StatePieces":
        """Some of the problems."""
        return StatePieces._make(
            values if values.shape[-1] == 1 else values[..., kept] for values in self
        )


def state_pieces(payoff: Payoff, market: OneRateModel, spots: Array) -> StatePieces:
    """One payoff in one market, with a problem for each spot."""
    log_medians = np.log(spots) + market.log_drift
    log_strikes = np.array([-math.inf, *map(math.log, payoff.strikes), math.inf])
    ends = (log_strikes[:, None] - log_medians) / market.deviation
    return StatePieces(
        low=ends[:-1],
        high=ends[1:],
        intercept=np.array(payoff.intercepts)[:, None],
        weight=np.array(payoff.slopes)[:, None] * np.exp(log_medians),
        deviation=np.array([market.deviation]),
        sharpe=np.array([market.sharpe]),
        interest=np.array([market.interest]),
    )


class Segments(NamedTuple):
    """Pieces on each of which the cost of a state only rises, from `cheap` to `costly`.

    Those two are the pieces' ends, in either order. They coincide where a problem lacks a segment.
    """

    pieces: StatePieces
    cheap: Array
    costly: Array

    @property
    def is_present(self) -> Mask:
        return np.asarray(self.cheap != self.costly)

    def columns(self, kept: Any) -> "Segments":
        return Segments(self.pieces.columns(kept), self.cheap[:, kept], self.costly[:, kept])


def cut_into_segments(pieces: StatePieces) -> Segments:
    """The states within STATE_REACH that pay, cut where their cost turns.

    The cost's slope by w has the sign of  growing * exp(deviation * w) - constant,  where

        growing = weight * (deviation - sharpe),        constant = sharpe * intercept.
    """
    low = clamp(pieces.low, -STATE_REACH, STATE_REACH)
    high = np.where(pieces.pays, clamp(pieces.high, -STATE_REACH, STATE_REACH), low)
    cut = pieces._replace(low=low, high=high)
    growing = pieces.weight * (pieces.deviation - pieces.sharpe)
    constant = pieces.sharpe * pieces.intercept
    rises = np.where(growing != 0, growing > 0, constant < 0)  # beyond any turn

    turns = np.sign(growing) * np.sign(constant) > 0
    if turns.any():
        ratio = np.where(turns, constant, 1.0) / np.where(turns, growing, 1.0)
        turn = np.where(turns, clamp(np.log(ratio) / pieces.deviation, low, high), low)
        cut = pieces._replace(
            low=_in_turns(low, turn),
            high=_in_turns(turn, high),
            intercept=pieces.intercept.repeat(2, axis=0),
            weight=pieces.weight.repeat(2, axis=0),
        )
        rises = _in_turns(~rises, rises)

    is_used = (cut.low < cut.high).any(axis=1)
    kept = np.flatnonzero(is_used) if is_used.any() else [0]  # sums need one row, even if empty
    cut = cut.rows(kept)
    return Segments(
        pieces=cut,
        cheap=np.where(rises[kept], cut.low, cut.high),
        costly=np.where(rises[kept], cut.high, cut.low),
    )


def _in_turns(first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
    """A row of the first, then a row of the second, and so on."""
    return np.stack([first, second], axis=1).reshape(2 * len(first), -1)


def has_bounded_cost(
    intercepts: ArrayLike, slopes: ArrayLike, deviation: ArrayLike, sharpes: Corners[Any]
) -> Mask:
    """Whether the cost of a state stays bounded in both tails, in every market of the family.

    If it does not, the last bit of probability costs infinitely much per unit. Far out, a payoff
    goes as exp(power * w): cash has the power 0, and stock the deviation. Its cost then goes as
    exp((power - sharpe) * w). The first axis runs along a payoff, and any other over many.
    """
    has_cash = np.asarray(intercepts) != 0
    has_stock = np.asarray(slopes) != 0
    lower_power = np.where(has_cash[0], 0.0, np.where(has_stock[0], deviation, math.inf))
    upper_power = np.where(has_stock[-1], deviation, np.where(has_cash[-1], 0.0, -math.inf))
    is_bounded_above = upper_power <= sharpes.borrowing + _SHARPE_ROUNDING
    is_bounded_below = sharpes.shorting <= lower_power + _SHARPE_ROUNDING
    return np.asarray(is_bounded_above & is_bounded_below)
