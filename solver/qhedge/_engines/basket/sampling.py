"""Scrambled Sobol points as normal factors, and the error of a mean over several scramblings."""

import math
from functools import lru_cache

import numpy as np
from scipy.special import logsumexp, ndtri

from ..._core.types import Array, Indices
from .factors import Factors

SCRAMBLINGS = 8  # independent copies of the points, whose scatter gives the standard error
_COVERING = 3.5  # standard errors of their mean, which Student's t passes once in a hundred
_HALF_CELL = 2.0**-31  # Sobol points are multiples of twice this, and 0 has no normal quantile
_MOST_KEPT = 2**16  # numbers in a set that is kept for its next use
_FAR = 0.7  # a density whose mean is further off than this gets points of its own


def normal_points(factors: int, log2_points: int, scrambling: int) -> Array:
    """With the axes (factor, point). Small sets are kept: the search for a market reuses them."""
    draw = _kept_points if factors * 2**log2_points <= _MOST_KEPT else _drawn_points
    return draw(factors, log2_points, scrambling)


def _drawn_points(factors: int, log2_points: int, scrambling: int) -> Array:
    from scipy.stats import qmc  # slow to import, and large

    uniform = qmc.Sobol(factors, seed=scrambling).random_base2(log2_points)
    return np.asarray(ndtri(np.ascontiguousarray(uniform.T) + _HALF_CELL))


_kept_points = lru_cache(maxsize=32)(_drawn_points)


def sampling_error(by_scrambling: Array) -> Array:
    """A bound on the error of the mean along the first axis. It holds 99 times in a hundred."""
    degrees_of_freedom = max(len(by_scrambling) - 1, 1)
    return np.asarray(_COVERING * by_scrambling.std(axis=0) / math.sqrt(degrees_of_freedom))


class Mixture:
    """Importance sampling from an even mixture of unit normals, so that no weight is large.

    They are centred on the pricing measure's mean; on the real world's; and, if the payoff grows
    with the assets, on where each asset has its value.
    """

    def __init__(self, factors: Factors) -> None:
        basket = factors.basket
        has_short_asset = any(asset.weight < 0 for asset in basket.assets)
        grows = basket.payoff.slopes[-1] or (basket.payoff.slopes[0] and has_short_asset)
        others = [factors.real_world_mean, *(factors.loadings if grows else ())]
        far = [centre for centre in others if np.linalg.norm(centre) > _FAR]
        self.centres = np.array([np.zeros(factors.count), *far])

    def points(self, standard: Array) -> Array:
        """These standard normal points around each centre in turn."""
        if len(self.centres) == 1:
            return standard
        return np.hstack([standard + centre[:, None] for centre in self.centres])

    def log_weights(self, z: Array, kept: Indices) -> Array:
        """The weights of the `kept` ones of its points z, in a mean under the pricing measure."""
        log_weights = np.full(len(kept), -math.log(z.shape[1]))
        if len(self.centres) == 1:
            return log_weights
        half_squares = np.square(self.centres).sum(axis=1)[:, None] / 2
        log_ratios = self.centres @ z.take(kept, axis=1) - half_squares  # of each normal's density
        return np.asarray(log_weights - (logsumexp(log_ratios, axis=0) - math.log(len(log_ratios))))
