"""How far the cost of covering a fixed success set can lie above the optimum.

Let G be the deflator: the state-price density of the rates that the claim's replication pays along
each path. Let C = G * payoff be the cost of a path under it, and phi the share of it that is
covered. The replication costs E[phi * C]. By weak duality, for any threshold q, no hedge with the
probability p costs less than  E[min(q, C)] - (1 - p) * q.  The gap between the two is

    E[phi * (C - q)^+ + (1 - phi) * (q - C)^+] = E[(C - q)^+ - (1 - phi) * (C - q)]:

what is lost on covering paths that cost more than q, and on leaving paths that cost less. Given the
final spot, the lattice knows only the mean m and the variance v of C. Scarf's inequality (1958)
gives the most that E[(C - q)^+] can then be:

    (m - q + sqrt((m - q)**2 + v)) / 2   if 2 * q * m >= m**2 + v,
    m - q * m**2 / (m**2 + v)            otherwise.
"""

from typing import NamedTuple

import numpy as np

from ...._core.types import Array, Mask
from ...._models.one_rate.success_sets import SuccessSet
from ...._numerics import normal
from ...._numerics.arrays import clamp, ordered_sum
from ...._numerics.floating import MAX_FACTOR_EXPONENT, TINY
from .lattice import DeflatorRatio

# Gauss's rule from an edge of the set to a segment's end, in the cube root of the distance. Most of
# the gap lies within 0.01 of the edge, in w.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_CUBE_ROOTS = ((1 + _NODES) / 2)[:, None, None, None]  # from 0 to 1
_DISTANCES = _CUBE_ROOTS**3
_DISTANCE_WEIGHTS = 3 / 2 * _WEIGHTS[:, None, None, None] * _CUBE_ROOTS**2  # d distance / d node
# The moments come from the coarser lattice, and the quadrature has an error too. This allows for
# both. It is a choice, so the bound is proved only up to those errors.
_MARGIN = 1.25
_LEAST_SLOPE = 1e-6  # of a log cost, which is 0 on a tie
_END_WEIGHT = 1e-200  # of a segment's end against a true edge: it counts only if there is no edge


class DualityGap(NamedTuple):
    """For each trade. The quadrature of the gap also yields `stock_premium`, for the delta."""

    gap: Array
    threshold: Array  # q, which is also the marginal price under the frictions
    edge_mass: Array  # the price of the states at the set's edges, per unit of their log cost
    stock_premium: Array  # what the frictions add to the price of the stock that the claim pays


def duality_gap(success: SuccessSet, marginal: Array, deflator: DeflatorRatio) -> DualityGap:
    """`marginal` is the threshold that defines the success set in the reference market.

    Arrays have the axes (Gauss node, side of the edge, segment, trade), or the last few of those.
    The first side runs to the segment's cheap end, and is covered. The second runs to its costly
    end, and is not.
    """
    pieces, cheap, costly = success.segments
    # A tied segment costs the threshold throughout, and the same share is covered on both sides.
    # Its likeliest state stands for its edge.
    is_tied = success.share < 1
    likeliest = clamp(np.zeros_like(cheap), pieces.low, pieces.high)
    edge = np.where(is_tied, likeliest, success.edge)
    on_cheap_side = np.where(is_tied, success.share, 1.0)
    on_costly_side = np.where(is_tied, success.share, 0.0)
    covered = np.array([on_cheap_side, on_costly_side])  # phi
    threshold = marginal * _ratio_at_edges(success, edge, deflator)

    spans = np.array([cheap, costly]) - edge
    w = edge + spans * _DISTANCES
    probabilities = np.abs(spans) * _DISTANCE_WEIGHTS * normal.density(w)
    log_reference = -pieces.sharpe * (w + pieces.sharpe / 2) - pieces.interest
    reference_deflator = np.exp(np.minimum(log_reference, MAX_FACTOR_EXPONENT))
    ratio, relative_variance = deflator.at(w)
    mean_cost = pieces.payment(w) * reference_deflator * ratio

    most_excess = _scarf_bound(mean_cost, relative_variance, threshold)
    losses = np.maximum(most_excess - (1 - covered) * (mean_cost - threshold), 0.0)
    stock_paid = covered * pieces.weight * np.exp(pieces.deviation * w)
    return DualityGap(
        gap=_MARGIN * _sum_by_trade(probabilities * losses),
        threshold=threshold,
        edge_mass=threshold * _edge_density(success, edge),
        stock_premium=_sum_by_trade(probabilities * stock_paid * reference_deflator * (ratio - 1)),
    )


def _ratio_at_edges(success: SuccessSet, edge: Array, deflator: DeflatorRatio) -> Array:
    """By how much the frictions raise the cost at the set's edges, weighted by their densities.

    Any threshold gives a bound. The cost at the edges gives about the tightest, so simple
    weights will do.
    """
    is_present = success.segments.is_present
    weights = normal.density(edge) * (_is_true_edge(success) + is_present * _END_WEIGHT)
    ratios, _ = deflator.at(edge)
    return np.asarray((weights * ratios).sum(axis=0) / (weights.sum(axis=0) + TINY))


def _is_true_edge(success: SuccessSet) -> Mask:
    """Whether the threshold cuts each segment, or ties with it."""
    segments = success.segments
    is_inside = (success.edge != segments.cheap) & (success.edge != segments.costly)
    return np.asarray(is_inside | (success.share < 1))


def _edge_density(success: SuccessSet, edge: Array) -> Array:
    """That of the log cost at the threshold: each edge's own, over the slope of the log cost."""
    pieces = success.segments.pieces
    payment = pieces.payment(edge)
    cost_slope = pieces.deviation * (payment - pieces.intercept) - pieces.sharpe * payment
    per_log_cost = payment / (np.abs(cost_slope) + _LEAST_SLOPE * np.abs(payment) + TINY)
    return ordered_sum(_is_true_edge(success) * normal.density(edge) * np.abs(per_log_cost))


def _scarf_bound(mean: Array, relative_variance: Array, threshold: Array) -> Array:
    """The most that E[(C - threshold)^+] can be, for any C >= 0 with these two moments."""
    unit = np.maximum(mean, threshold) + TINY  # in which no square overflows
    m = mean / unit
    q = threshold / unit
    second_moment_ratio = 1 + relative_variance
    at_high_threshold = (m - q + np.sqrt(np.square(m - q) + relative_variance * m * m)) / 2
    at_low_threshold = m - q / second_moment_ratio
    return unit * np.where(2 * q >= m * second_moment_ratio, at_high_threshold, at_low_threshold)


def _sum_by_trade(terms: Array) -> Array:
    return ordered_sum(terms.reshape(-1, terms.shape[-1]))
