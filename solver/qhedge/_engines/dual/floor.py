"""Lower bounds: no price is below that in any one market of the family."""

import math

import numpy as np

from ..._core.types import Array
from ..._instruments.payoff import Payoff
from ..._models.flat_model import FlatModel, OneRateModel
from ..._models.one_rate.integrals import normal_integral, paying_probability
from ..._models.one_rate.segments import Segment, paying_segments
from ..._numerics import normal
from ..._numerics.floating import MAX_FACTOR_EXPONENT
from .discretisation import TileSpots
from .price_curves import PriceCurves
from .zones import ZONES_REACH

_AROUND_TIE = np.array([-1e-9, 1e-9])  # states of equal cost are all covered between two thresholds
_MOST_STEEPNESS = 5.0  # of the log cost by w: beyond it, the states get no closer
_EXTRA_STATES = 6  # on each segment, however short
_FINER_STATES = 3  # about so many lie closer together at its cheap end, which is often a strike
# A market that only resembles the true one would cover the first few outcomes for nothing, and a
# table cannot hold the log of a price of 0. So a capital covers at most this many times as many.
_MOST_GAIN = 2.0


def floor_markets(model: FlatModel) -> list[OneRateModel]:
    """Those that are most often optimal: the corners, and the ones that make costs flat.

    Cash has a flat cost at a Sharpe ratio of 0, and stock at one that equals the deviation.
    """
    flattening = np.clip([0.0, model.deviation], model.sharpes.borrowing, model.sharpes.shorting)
    return [model.one_rate(sharpe) for sharpe in sorted({*model.sharpes, *flattening.tolist()})]


class Floor:
    """The closed form, by threshold in place of probability, so that it needs no search.

    All spots cover the same final states, up to a given cost. The thresholds are the costs of
    states about `spacing` apart in w. The mesh's own levels would cut the corners of these curves.

    If the market only resembles the true one, its dual function u counts with a `share` below 1.
    """

    def __init__(
        self,
        payoff: Payoff,
        spots: TileSpots,
        market: OneRateModel,
        spacing: float,
        share: float = 1.0,
    ) -> None:
        self._payoff = payoff
        self._spots = spots
        self._market = market
        self._share = share
        self._log_median = spots.centre + market.log_drift
        self._segments = paying_segments(
            payoff, self._log_median, market.deviation, market.sharpe, ZONES_REACH
        )
        steepness = max(abs(market.sharpe), abs(market.deviation - market.sharpe), 1.0)
        spacing /= min(steepness, _MOST_STEEPNESS)
        thresholds = [_log_costs_along(segment, spacing) for segment in self._segments]
        self._log_thresholds = np.unique(np.concatenate(thresholds))[:, None]
        self._edges = [segment.states_near(self._log_thresholds) for segment in self._segments]

    def curves(self, w: Array) -> PriceCurves:
        """At today's states w. They carry no hedge."""
        sharpe = self._market.sharpe
        deviation = self._market.deviation
        paying = self._spots.paying(w)
        log_discount = -self._market.interest - self._spots.log_full(w)  # in full prices
        probabilities = np.zeros((len(self._log_thresholds), len(w)))
        prices = np.zeros_like(probabilities)
        for segment, edges in zip(self._segments, self._edges, strict=True):
            probabilities += normal.mass(segment.cheap - w, edges - w)
            prices += normal_integral(
                segment.payment_terms(),
                segment.cheap,
                edges,
                mean=w - sharpe,
                deviation=1.0,
                log_scale=log_discount,
            )
        log_marginals = self._log_thresholds + (log_discount + sharpe * (w - sharpe / 2))
        own_paying = paying_probability(self._payoff, self._log_median + deviation * w, deviation)
        failing = self._share * (own_paying - probabilities)
        fractions = np.minimum(1 - failing / paying, _MOST_GAIN * probabilities / paying)
        return PriceCurves(
            fractions=np.clip(np.maximum.accumulate(fractions), 0.0, 1.0),
            prices=np.clip(self._share * prices, 0.0, 1.0),
            slopes=paying * np.exp(np.minimum(log_marginals, MAX_FACTOR_EXPONENT)),
            exposures=np.zeros_like(prices),
        )


def _log_costs_along(segment: Segment, spacing: float) -> Array:
    """Those of its states about `spacing` apart, and two just outside those of its ends."""
    ends: Array = segment.log_costs(np.array([segment.cheap, segment.costly])) + _AROUND_TIE
    if segment.is_flat:
        return ends
    length = segment.costly - segment.cheap
    count = math.ceil(abs(length) / spacing) + _EXTRA_STATES
    along = np.arange(1, count) / count
    along *= along * (count + _FINER_STATES) / (along * count + _FINER_STATES)  # a square at first
    return np.concatenate([segment.log_costs(segment.cheap + length * along), ends])
