"""Many trades in flat markets, as arrays whose last axis is the trade."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...._core.types import Array, Indices, Mask
from ...._instruments.contract import Contract, flat_coefficients, split_at_cap
from ...._instruments.payoff import Payoff
from ...._markets.coefficients import Coefficients, Corners, Shift
from ...._models.full_hedge.one_corner import keeps_one_corner
from ...._models.one_rate.pieces import StatePieces, has_bounded_cost


class Payoffs(NamedTuple):
    """Payoffs that have the same number of pieces, with the axes (piece, trade)."""

    log_ends: Array  # the log strikes, between -inf and inf
    intercepts: Array
    slopes: Array

    @classmethod
    def of(cls, payoffs: Sequence[Payoff]) -> "Payoffs":
        log_strikes = np.log([payoff.strikes for payoff in payoffs]).T
        endless = np.full((1, len(payoffs)), math.inf)
        return cls(
            log_ends=np.concatenate([-endless, log_strikes, endless]),
            intercepts=np.array([payoff.intercepts for payoff in payoffs]).T,
            slopes=np.array([payoff.slopes for payoff in payoffs]).T,
        )

    def columns(self, kept: Indices) -> "Payoffs":
        return Payoffs._make(values[:, kept] for values in self)


class OneRateMarkets(NamedTuple):
    """Markets of each trade's family: Sharpe ratios over the horizon, and rates times maturity."""

    sharpe: Array
    interest: Array

    def at(self, *index: Any) -> "OneRateMarkets":
        return OneRateMarkets(self.sharpe[index], self.interest[index])


class Book(NamedTuple):
    """Trades whose payoffs have the same number of pieces, so that none is padded.

    Under a cap on the shortfall, `at_risk` is the part of each payoff that may be given up, and
    `guaranteed` the part that is covered for certain. Without one, `at_risk` is the whole payoff.
    """

    at_risk: Payoffs
    guaranteed: Payoffs | None
    spot: Array
    maturity: Array
    market: Coefficients[Array]

    @classmethod
    def of(cls, contracts: Sequence[Contract], spots: Array) -> "Book":
        splits = [split_at_cap(contract) for contract in contracts]
        guaranteed = [split.guaranteed for split in splits if split.guaranteed]
        markets = np.array([flat_coefficients(contract) for contract in contracts])
        return cls(
            at_risk=Payoffs.of([split.at_risk for split in splits]),
            guaranteed=Payoffs.of(guaranteed) if guaranteed else None,
            spot=spots,
            maturity=np.array([contract.maturity for contract in contracts]),
            market=Coefficients._make(markets.T),
        )

    @property
    def size(self) -> int:
        return len(self.spot)

    @property
    def deviation(self) -> Array:
        return self.market.volatility * np.sqrt(self.maturity)

    @property
    def log_median(self) -> Array:
        """That of the final spot, in the real world."""
        return np.log(self.spot) + self.market.log_drift * self.maturity

    def columns(self, kept: Indices) -> "Book":
        return Book(
            at_risk=self.at_risk.columns(kept),
            guaranteed=self.guaranteed.columns(kept) if self.guaranteed else None,
            spot=self.spot[kept],
            maturity=self.maturity[kept],
            market=Coefficients._make(values[kept] for values in self.market),
        )

    def repeated(self, copies: int) -> "Book":
        """The whole book so many times, one after another."""
        return self.columns(np.tile(np.arange(self.size), copies))

    def shifted(self, shift: Shift) -> "Book":
        return self._replace(market=self.market.shifted(shift), maturity=self.maturity - shift.time)

    def corners(self) -> OneRateMarkets:
        """With the axes (corner, trade): borrowing, lending and shorting."""
        per_premium = np.sqrt(self.maturity) / self.market.volatility
        return OneRateMarkets(
            sharpe=np.array(self.market.risk_premiums) * per_premium,
            interest=np.array(self.market.corner_rates) * self.maturity,
        )

    def state_pieces(self, payoffs: Payoffs, markets: OneRateMarkets) -> StatePieces:
        """One of its two sets of payoffs, as functions of the final state, in a market for each."""
        log_median = self.log_median
        deviation = self.deviation
        ends = (payoffs.log_ends - log_median) / deviation
        return StatePieces(
            low=ends[:-1],
            high=ends[1:],
            intercept=payoffs.intercepts,
            weight=payoffs.slopes * np.exp(log_median),
            deviation=deviation,
            sharpe=markets.sharpe,
            interest=markets.interest,
        )

    def keeps_one_corner(self) -> Mask:
        """Whether the full hedge of the part at risk needs no lattice."""
        log_ends, intercepts, slopes = self.at_risk
        return keeps_one_corner(np.exp(log_ends[1:-1]), intercepts, slopes)

    def has_bounded_cost(self) -> Mask:
        """Whether the marginal price stays finite as the probability tends to 1."""
        sharpes: Corners[Array] = Corners._make(self.corners().sharpe)
        _, intercepts, slopes = self.at_risk
        return has_bounded_cost(intercepts, slopes, self.deviation, sharpes)
