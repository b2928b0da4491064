"""What the frictions add to a claim's one-rate price, on a product of binomial lattices.

Time runs from 0 to 1, and each factor steps by +-sqrt(h). A node's value is its successors' mean,
plus the most that any funding in range would charge for the hedge there, beyond the reference
market's. A funding charges its rate on the hedge's loan, and each fee on its short position in that
asset. Those amounts are the "balances". The charge is linear, so each is at an end of its range.

The last step is a mean over normal points, which smooths the claim's jump, and its frictions fall
to the step before. Values have an axis for each factor.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._core.types import Array, Single
from .factors import Factors, funding_range
from .sampling import normal_points

_LOG2_SMOOTHING_POINTS = 3  # each is used with its opposite too
_NEGLIGIBLE = 5.5  # nodes further than this from the bulk of the claim's value keep no detail
ClaimValues: TypeAlias = Callable[[Array], Array]
"""What a claim pays, discounted, at points with the axes (factor, point)."""


class DeflatorRatios(NamedTuple):
    """For each path, the deflator of the fundings chosen along it, over the reference market's."""

    whole: Array
    martingale: Array  # without the discounting, so that its mean is 1


class ProductLattice:
    """One lattice of so many steps, in the reference market of `factors`.

    It needs two steps or more, and at most seven assets, so that a node's choices fit in a byte.

    Attributes:
        price: what the frictions add to the claim's price.
        holdings: what they add to the money in each asset.
    """

    def __init__(self, factors: Factors, claim: ClaimValues, steps: int) -> None:
        self._factors = factors
        self._steps = steps
        # The least and the most funding less the reference's, over the whole horizon
        self._funding_gaps = (
            funding_range(factors.basket) - factors.funding
        ) * factors.basket.maturity
        # For each step but the last, and each node, a bit for each balance: whether it is positive
        self._choices: list[NDArray[np.uint8]] = []

        values = self._last_values(claim)
        plain_price, plain_slopes = _frictionless_today(values)
        to_holdings = factors.inverse.T  # from slopes by the factors to money in each asset
        for steps_back in range(steps - 1):
            mean, slopes = _mean_and_slopes(values, steps)
            holdings = np.tensordot(to_holdings, slopes, 1)
            loan = holdings.sum(axis=0) - mean
            balances = np.concatenate([[loan], -holdings])
            charge = sum(
                np.maximum(least * balance, most * balance)
                for least, most, balance in zip(*self._funding_gaps, balances, strict=True)
            )
            steps_charged = 2 if steps_back == 0 else 1  # the first also pays for the last step
            values = mean + charge * (steps_charged / steps)
            self._choices.insert(0, np.packbits(balances > 0, axis=0, bitorder="little")[0])
        self.price = float(values.item() - plain_price.item())
        self.holdings = holdings.ravel() - to_holdings @ plain_slopes.ravel()

    def deflator_ratios(self, z: Array, random: np.random.Generator) -> DeflatorRatios:
        """Along Brownian bridges to the points z, under the funding of the nearest node.

        By Girsanov's theorem, a funding that adds the drift a to the factors and d to the interest
        multiplies the deflator over a step by  exp(a . dz - |a|**2 * h / 2 - d * h).
        """
        steps = self._steps
        drifts, interests = self._effects_by_choice()
        half_squares = np.square(drifts).sum(axis=0) / 2 / steps
        ends = z.astype(np.float32)
        places = np.zeros_like(ends)
        log_martingale = np.zeros(z.shape[1])
        interest = np.zeros(z.shape[1])
        for step in range(steps):
            choices = self._choices[min(step, steps - 2)]
            nodes = ((places * math.sqrt(steps) + len(choices)) / 2).astype(np.intp)
            flat_nodes = np.ravel_multi_index(tuple(nodes), choices.shape, "clip")
            choice = choices.take(flat_nodes).astype(np.intp)

            left = steps - step
            bridge_deviation = math.sqrt((left - 1) / left / steps)
            moves = random.standard_normal(z.shape, np.float32) * bridge_deviation
            moves += (ends - places) / left
            places += moves

            along_drift = (drifts.take(choice, axis=1) * moves).sum(axis=0)
            log_martingale += along_drift - half_squares[choice]
            interest += interests[choice] / steps
        return DeflatorRatios(np.exp(log_martingale - interest), martingale=np.exp(log_martingale))

    def _effects_by_choice(self) -> tuple[Single, Array]:
        """For each pattern of bits: the drift a, with the axes (factor, pattern), and d."""
        balances = self._factors.count + 1
        bits = (np.arange(2**balances)[:, None] >> np.arange(balances)) & 1
        least, most = self._funding_gaps
        gaps = np.where(bits, most, least)
        interests = gaps[:, 0]
        asset_drifts = interests[:, None] - gaps[:, 1:]  # the rate less each fee
        return (self._factors.inverse @ asset_drifts.T).astype(np.float32), interests

    def _last_values(self, claim: ClaimValues) -> Array:
        """The claim's mean over the last step, at the nodes before it."""
        steps = self._steps
        count = self._factors.count
        axis = (2 * np.arange(steps) - (steps - 1)) / math.sqrt(steps)
        nodes = np.array(np.meshgrid(*[axis] * count, indexing="ij")).reshape(count, -1)
        values = claim(nodes)

        # So few points must be given an exact unit covariance.
        points = normal_points(count, _LOG2_SMOOTHING_POINTS, scrambling=0)
        covariance = points @ points.T / points.shape[1]
        points = np.linalg.solve(np.linalg.cholesky(covariance), points)
        moves = 1 / math.sqrt(steps) * np.hstack([points, -points])

        reach = _NEGLIGIBLE + self._factors.deviations.max()
        near = np.flatnonzero(np.square(nodes).sum(axis=0) < reach**2)
        near_nodes = nodes[:, near]
        values[near] = np.mean([claim(near_nodes + move[:, None]) for move in moves.T], axis=0)
        return values.reshape((steps,) * count)


def _mean_and_slopes(values: Array, steps: int) -> tuple[Array, Array]:
    """Over each node's successors: their mean, and along a first axis its slope by each factor.

    One axis after another is summed over its two moves. The slope along an axis takes their
    difference there instead.
    """
    total = values
    differences: list[Array] = []
    for axis in range(values.ndim):
        down = (slice(None),) * axis + (np.s_[:-1],)
        up = (slice(None),) * axis + (np.s_[1:],)
        differences = [earlier[down] + earlier[up] for earlier in differences]
        differences.append(total[up] - total[down])
        total = total[down] + total[up]
    successors = 2**values.ndim
    return total / successors, np.array(differences) * (math.sqrt(steps) / successors)


def _frictionless_today(last_values: Array) -> tuple[Array, Array]:
    """The same at today's node without frictions, by binomial weights straight from the last."""
    steps = len(last_values)
    chances = [math.comb(steps - 2, k) / 2 ** (steps - 2) for k in range(steps - 1)]
    from_first_nodes = np.array([[*chances, 0], [0, *chances]])
    values = last_values
    for _ in range(values.ndim):  # each product takes the first axis, and adds a last
        values = np.tensordot(values, from_first_nodes, (0, 1))
    return _mean_and_slopes(values, steps)
