"""All quotes at one rate: sort states by what their probability costs, and buy the cheapest."""

import math
from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, ndtri

from ..._core.progress import Progress, no_progress
from ..._core.types import Array, Indices
from .factors import Factors

SCRAMBLINGS = 8
COVERING = 3.5  # standard errors of their mean, which Student's t passes once in a hundred
# Of the paying outcomes. The price is convex, and between these it is linear to 2e-5 of the full.
FRACTIONS = np.array([0.0, *expit(np.linspace(-12, 12, 1023)), 1.0])
_MOST_HELD = 2**24  # normal numbers, 134 MB: more are drawn a second time, to save memory
_FAR = 0.7  # a density whose mean is further off than this gets points of its own


class PriceCurve(NamedTuple):
    """The means over the scramblings, at each of FRACTIONS."""

    paying: float  # the chance that anything is due
    prices: Array
    amounts: Array  # of money in each asset, with a row for each fraction
    errors: Array
    amount_errors: Array
    levels: Array  # the log of the dearest cost that is bought

    def fraction(self, probability: float) -> float:
        if probability >= 1 or not self.paying:
            return float(probability >= 1)
        return max(1 - (1 - probability) / self.paying, 0.0)

    def at(self, fraction: float, name: str) -> Any:
        place = np.interp(fraction, FRACTIONS, np.arange(len(FRACTIONS)))
        below, values = min(int(place), len(FRACTIONS) - 2), getattr(self, name)
        return values[below] + (place - below) * (values[below + 1] - values[below])


def price_curve(
    factors: Factors, power: int, scramblings: int = SCRAMBLINGS, progress: Progress = no_progress
) -> PriceCurve:
    """On about 2**power points in each scrambling."""
    centres = _centres(factors)
    power = max(power - round(math.log2(len(centres))) + (len(centres) > 1), 9)
    draw: Callable[[int], Array] = partial(normals, len(factors.tilt), power)
    if scramblings * len(factors.tilt) * 2**power <= _MOST_HELD:
        draw = cache(draw)
    rankings = []
    for scrambling in range(scramblings):
        rankings.append(_ranked(factors, draw(scrambling), centres))
        progress((scrambling + 1) / (scramblings + 1))
    paying = min(float(np.mean([ranking.failures[0] for ranking in rankings])), 1.0)
    found = []
    for scrambling, ranking in enumerate(rankings):
        failures = ranking.failures
        sums = _sums(ranking, draw(scrambling), centres)
        # Near certainty it is the chance of failing that must be right, and near 0 that of success.
        wanted = (1 - FRACTIONS) * (failures[0] + FRACTIONS * (paying - failures[0]))
        place = np.interp(-wanted, -failures, np.arange(len(failures)))
        place[0], place[-1] = 0, len(failures) - 1
        below = np.minimum(place.astype(np.intp), len(failures) - 2)
        found.append(sums[:, below] + (place - below) * (sums[:, below + 1] - sums[:, below]))
    prices, levels = np.array(found)[:, 0], np.array(found)[:, -1]
    amounts = np.array(found)[:, 1:-1].swapaxes(1, 2) @ factors.inverse
    errors, amount_errors = (
        COVERING * part.std(axis=0) / math.sqrt(max(scramblings - 1, 1))
        for part in (prices, amounts)
    )
    chords = np.pad(np.abs(np.diff(np.diff(prices.mean(axis=0)) / np.diff(FRACTIONS))), 1)
    errors += chords * np.gradient(FRACTIONS) / 4 + 1e-9 * prices.mean(axis=0)
    return PriceCurve(
        paying,
        prices.mean(axis=0),
        amounts.mean(axis=0),
        errors,
        amount_errors,
        levels.mean(axis=0),
    )


def normals(count: int, power: int, scrambling: int) -> Array:
    """With a row for each factor. Small sets are kept: the search for a market reuses them."""
    return (_kept if count << power <= 2**16 else _normals)(count, power, scrambling)


def _normals(count: int, power: int, scrambling: int) -> Array:
    from scipy.stats import qmc  # slow to import, and large

    points = qmc.Sobol(count, seed=scrambling).random_base2(power)
    return np.asarray(ndtri(np.ascontiguousarray(points.T) + 2.0**-31))


_kept = lru_cache(maxsize=32)(_normals)


def _centres(factors: Factors) -> Array:
    """Points are drawn from a mixture of normals around these, so that no weight is large.

    They are this market's mean; the real world's; and where each asset has its value, if the payoff
    grows with the assets.
    """
    slopes = factors.basket.payoff.slopes
    grows = slopes[-1] or (slopes[0] and any(asset.weight < 0 for asset in factors.basket.assets))
    others = [factors.tilt, *(factors.loadings if grows else ())]
    return np.array([0 * factors.tilt, *(c for c in others if np.linalg.norm(c) > _FAR)])


class _Ranking(NamedTuple):
    """The states in which anything is due, from the cheapest probability to the dearest."""

    states: Indices  # among those of `_states`
    costs: Array  # of covering each
    levels: Array  # the log of that cost per unit of probability, up to a constant
    failures: Array  # the chance of failing: before the first is bought, and after each


def _states(z: Array, centres: Array) -> Array:
    return np.hstack([z + centre[:, None] for centre in centres]) if len(centres) > 1 else z


def _ranked(factors: Factors, z: Array, centres: Array) -> _Ranking:
    z = _states(z, centres)
    paid = factors.paid(z)
    pays = np.flatnonzero(paid)
    if not len(pays):
        return _Ranking(states=pays, costs=np.zeros(0), levels=np.zeros(0), failures=np.zeros(2))
    log_odds = factors.log_odds(z)[pays]
    levels = np.log(paid[pays]) - log_odds
    order = levels.argsort()
    states = pays[order]
    log_weights = np.full(len(pays), -math.log(z.shape[1]))
    if len(centres) > 1:
        exponents = centres @ z.take(states, axis=1) - np.square(centres).sum(axis=1)[:, None] / 2
        top = exponents.max(axis=0)
        log_weights -= top + np.log(np.exp(exponents - top).mean(axis=0))
    chances = np.exp(log_odds[order] + log_weights)
    return _Ranking(
        states=states,
        costs=paid[states] * np.exp(log_weights),
        levels=levels[order],
        failures=np.append(chances[::-1].cumsum()[::-1], 0.0),
    )


def _sums(ranking: _Ranking, z: Array, centres: Array) -> Array:
    """A column for each of its `failures`. The rows: the price, each exposure, and the level."""
    sums = np.zeros((len(z) + 2, len(ranking.failures)))
    if not len(ranking.states):
        return sums
    sums[0, 1:] = ranking.costs
    np.multiply(_states(z, centres).take(ranking.states, axis=1), ranking.costs, out=sums[1:-1, 1:])
    np.cumsum(sums[:-1], axis=1, out=sums[:-1])
    sums[-1, 0] = ranking.levels[0]
    sums[-1, 1:] = ranking.levels
    return sums
