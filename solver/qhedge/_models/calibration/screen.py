"""Finds stale quotes before the fit, which is flexible enough to bend to one.

Within an expiry, each quote is compared with a smoothing spline through all the others. Across
expiries, the total variance at the money must rise.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._core.types import Array
from ..._numerics.normal import robust_deviation
from .chain import Smile
from .penalty import bends, hats, slopes
from .volatilities import is_worthless

# The spline's model of a real smile, as standard deviations in the log volatility. z is the
# strike's distance from the forward, as Smile.in_deviations counts it.
_NOISE = 0.015  # of a quote around its smile, beyond its spread: 0.003 at a volatility of 0.2
_BEND = 0.12  # of the change in the smile's slope over one unit of z
_SLOPE = 0.5  # of the change in the smile's level over one unit of z
_SECONDARY_NOISE = 0.1  # as _NOISE, in the money: rate errors and early exercise add to it
# A quote is stale if it lies more than _STALE standard errors from the spline, times a scale. The
# scale is the chain's noisiness if that is above 1. A cleaner chain's smiles still bend, so its
# scale is _CLEAN_MARGIN times its noisiness, kept between _LEAST_SCALE and 1.
_STALE = 4.0
_CLEAN_MARGIN = 3.0
_LEAST_SCALE = 0.5  # the limit is then about a point of volatility
_MOST_KNOTS = 60  # more than a smile has features; the work grows with their square
_CLOSEST_KNOTS = 0.01  # in z; the penalty divides by their gaps
_LEAST_QUOTES = 3  # of two quotes that disagree, either may be the stale one
_LEAST_EXPIRIES = 3  # likewise
_QUOTES_PER_DROP = 50  # a pass may drop one in this many quotes, so that passes are few
# Dropping stops once this share of an expiry's quotes is gone: those that are left are then no more
# to be trusted than those that were dropped.
_MOST_DROPPED = 1 / 3
# By so much the volatility at the money may fall short of what an earlier expiry's variance
# demands. The fit reports such a small arbitrage in its errors.
_CALENDAR_SLACK = 0.1
_AT_THE_MONEY = 0.5  # in z
_FURTHEST = 8.0  # in z. Further out a price is a tick, which only a jump of the spot explains.


class Screened(NamedTuple):
    smiles: list[Smile]  # what is left to fit
    reasons: dict[int, str]  # by the index of each quote that was dropped
    noisiness: float  # the quotes' typical distance from their splines; below 1 for a real chain


def screen(smiles: Sequence[Smile]) -> Screened:
    """Drops quotes that lie too far out, then stale ones, then whole expiries that are."""
    reasons: dict[int, str] = {}
    informative = []
    for smile in smiles:
        is_far = is_worthless(smile) | (np.abs(smile.in_deviations(smile.strikes)) > _FURTHEST)
        far = smile.indices[is_far].tolist()
        reasons |= dict.fromkeys(far, "it lies so far from the money that it bears on no price")
        if not is_far.all():
            informative.append(smile.only(~is_far))

    # A first pass shows how noisy the chain is without its worst quotes. That sets the limit.
    noisiness = _noisiness([_without_stale_quotes(one, _STALE)[0] for one in informative])
    limit = _STALE * _limit_scale(noisiness)
    passes = [_without_stale_quotes(smile, limit) for smile in informative]
    fresh = [kept for kept, _ in passes]
    for _, stale in passes:
        reasons |= stale

    while (odd := _odd_expiry(fresh)) is not None:
        smile = fresh.pop(odd)
        reason = (
            f"its expiry's volatility at the money, {smile.central_volatility:.4g}, makes the "
            "total variance fall from one expiry to the next"
        )
        reasons |= dict.fromkeys(smile.indices.tolist(), reason)
    return Screened(smiles=fresh, reasons=reasons, noisiness=noisiness)


def _limit_scale(noisiness: float) -> float:
    """A noisy chain's limit grows with its noise. A clean one's shrinks, but more cautiously."""
    if noisiness > 1:
        return noisiness
    return float(np.clip(_CLEAN_MARGIN * noisiness, _LEAST_SCALE, 1.0))


class _Verdicts(NamedTuple):
    """What all the other quotes of a smile say of each one."""

    expected: Array  # its volatility
    surprises: Array  # how many standard errors it lies from that


def _verdicts(smile: Smile) -> _Verdicts:
    """By a smoothing spline in the log volatility, read as a Gaussian process (Wahba, 1990).

    One fit serves every quote. If r is a quote's residual, s its noise and h its leverage, then
    the fit without it misses it by r / (1 - h), with a standard error of s / sqrt(1 - h).
    """
    z = smile.in_deviations(smile.strikes)
    logs = np.log(smile.volatilities)
    spreads = smile.half_spreads / smile.volatilities
    noises = np.hypot(np.where(smile.is_secondary, _SECONDARY_NOISE, _NOISE), spreads)
    knots = _knots(z)
    design = hats(z, knots).T / noises[:, None]
    prior = np.vstack([bends(knots) / _BEND, slopes(knots) / _SLOPE])

    influence = np.linalg.solve(design.T @ design + prior.T @ prior, design.T)
    leverages = np.einsum("ik,ki->i", design, influence)
    residuals = logs - noises * (design @ (influence @ (logs / noises)))
    return _Verdicts(
        expected=np.exp(logs - residuals / (1 - leverages)),
        surprises=np.abs(residuals) / (noises * np.sqrt(1 - leverages)),
    )


def _knots(z: Array) -> Array:
    distinct = np.unique(z)
    knots = np.quantile(distinct, np.linspace(0, 1, min(len(distinct), _MOST_KNOTS)))
    return np.asarray(np.unique(np.round(knots / _CLOSEST_KNOTS)) * _CLOSEST_KNOTS)


def _noisiness(smiles: Sequence[Smile]) -> float:
    """A robust standard deviation of the surprises."""
    surprises = [_verdicts(one).surprises for one in smiles if len(one.strikes) >= _LEAST_QUOTES]
    return robust_deviation(np.concatenate(surprises)) if surprises else 0.0


def _without_stale_quotes(smile: Smile, limit: float) -> tuple[Smile, dict[int, str]]:
    """The worst go first, since a stale quote also casts suspicion on its neighbours."""
    reasons: dict[int, str] = {}
    most = _MOST_DROPPED * len(smile.strikes)
    while len(smile.strikes) >= _LEAST_QUOTES and len(reasons) < most:
        expected, surprises = _verdicts(smile)
        worst = np.argsort(-surprises)[: math.ceil(len(surprises) / _QUOTES_PER_DROP)]
        # A surprise under half of the largest may be caused by that quote, so it waits for the next
        # pass, whose spline is fitted without it.
        stale = worst[surprises[worst] > max(limit, surprises.max() / 2)]
        if not len(stale):
            break
        for at in stale:
            reasons[int(smile.indices[at])] = (
                f"it looks stale: its volatility is {smile.volatilities[at]:.4g}, where its "
                f"neighbours give {expected[at]:.4g}"
            )
        smile = smile.only(~np.isin(smile.indices, smile.indices[stale]))
    return smile, reasons


def _odd_expiry(smiles: Sequence[Smile]) -> int | None:
    """Of two neighbours whose variance at the money falls, the one that is less like the rest."""
    centred = [at for at, one in enumerate(smiles) if _is_quoted_at_the_money(one)]
    if len(centred) < _LEAST_EXPIRIES:
        return None
    for place, (earlier, later) in enumerate(pairwise(centred)):
        if smiles[later].deviation < (1 - _CALENDAR_SLACK) * smiles[earlier].deviation:
            around = centred[max(place - 2, 0) : place + 4]  # the two, and two on either side
            usual = np.median([smiles[at].central_volatility for at in around])
            return max(
                (earlier, later), key=lambda at: abs(np.log(smiles[at].central_volatility / usual))
            )
    return None


def _is_quoted_at_the_money(smile: Smile) -> bool:
    return bool(np.abs(smile.in_deviations(smile.strikes)).min() < _AT_THE_MONEY)
