"""With two rates or fees: a hedge that can be run, and a bound that no hedge beats.

The reference market is the one-rate market in range in which the price is highest. The hedge covers
that market's cheapest states, and the price is the cost of replicating the payoff g on them. The
rates that it pays along each path give a deflator G, and for any threshold q the optimum is at
least  E[min(q, G * g)] - (1 - p) * q.  In the reference market that bound is its own price.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from ..._core.errors import LimitError
from ..._core.types import Accuracy, Array
from ..._instruments.basket import Basket
from ..._numerics.floating import MAX_EXPONENT, TINY
from ..hedge_gap import exposure_gap
from .factors import Factors, funding_range
from .lattice import ProductLattice
from .price_curve import FRACTIONS, PriceCurve, price_curve
from .sampling import SCRAMBLINGS, normal_points, sampling_error

_STEPS = {1: 256, 2: 32, 3: 24, 4: 12}  # of the coarser lattice by assets; the finer has twice that
_FINENESS: dict[Accuracy, float] = {"fast": 0.5, "standard": 1.0, "high": 1.5}
_MAX_SHIFT = 0.5  # of the lattice's step: the most by which the rates may shift a move
_TIE = 1e-9  # log costs this close are equal
_LOG2_BOUND_PATHS = 11  # in each scrambling
# The search for the reference market, which need not be exact: any market gives valid bounds.
_LOG2_SEARCH_POINTS = 12
_SEARCH_OPTIONS: Any = {"maxfun": 8, "maxls": 3, "gtol": 0.01}


class PricedHedge(NamedTuple):
    price: float
    holdings: Array  # the money in each asset
    error: float
    holding_errors: Array
    lower_bound: float  # of the optimum


class Replicator:
    """Prices hedges in the reference market of one probability, for probabilities near that.

    If that market is the same as that of `known`, its curve is reused.
    """

    def __init__(
        self,
        basket: Basket,
        probability: float,
        log2_points: int,
        accuracy: Accuracy,
        known: "Replicator | None" = None,
    ) -> None:
        funding = _costliest_funding(basket, probability)
        if known and np.array_equal(funding, known._factors.funding):
            self._factors: Factors = known._factors
            self.curve: PriceCurve = known.curve
        else:
            self._factors = Factors(basket, funding)
            self.curve = price_curve(self._factors, log2_points)
        self._steps = lattice_steps(basket, accuracy)

    def hedge(self, probability: float, *, tighten_bound: bool = True) -> PricedHedge:
        """Without `tighten_bound`, the lower bound is only the reference market's price."""
        fraction = self.curve.fraction(probability)
        if fraction == 0:
            nothing = np.zeros(self._factors.count)
            return PricedHedge(0.0, nothing, error=0.0, holding_errors=nothing, lower_bound=0.0)
        reference = self.curve.at(probability)
        log_threshold = reference.log_threshold if fraction < 1 else math.inf
        claim = partial(self._covered, log_threshold, self._tied_share(log_threshold, fraction))
        coarse = ProductLattice(self._factors, claim, self._steps)
        fine = ProductLattice(self._factors, claim, 2 * self._steps)

        premium = max(2 * fine.price - coarse.price, 0.0)
        price = reference.price + premium
        # Two lattices can agree by chance. Their error is taken as at least one step's premium.
        lattice_error = abs(fine.price - coarse.price) + premium / self._steps
        lower_bound = reference.price - reference.error
        if tighten_bound:
            lower_bound += max(self._bound_gain(coarse, log_threshold), 0.0)
        lower_bound = max(min(lower_bound, price), 0.0)

        holding_errors = reference.holding_errors + np.abs(fine.holdings - coarse.holdings)
        if fraction < 1:
            holding_errors += self.holding_gaps(probability, price, lower_bound + reference.error)
        return PricedHedge(
            price=price,
            holdings=reference.holdings + 2 * fine.holdings - coarse.holdings,
            error=reference.error + lattice_error,
            holding_errors=holding_errors,
            lower_bound=lower_bound,
        )

    def holding_gaps(self, probability: float, price: float, least_price: float) -> Array:
        """How far each holding may lie from the optimal hedge's, which costs at least so much."""
        mass = self.curve.edge_mass(probability)
        per_factor = exposure_gap(price - least_price, mass, price, most=self.curve.full_price)
        return np.asarray(per_factor * np.linalg.norm(self._factors.inverse, axis=0))

    def _covered(self, log_threshold: float, tied_share: float, z: Array) -> Array:
        """The discounted payoff on the states below the threshold, and a share of it on a tie."""
        payoffs = self._factors.discounted_payoffs(z)
        if math.isinf(log_threshold):
            return payoffs
        excess = np.log(payoffs + TINY) - self._factors.log_likelihood_ratio(z) - log_threshold
        return np.asarray(payoffs * ((excess < -_TIE) + tied_share * (np.abs(excess) <= _TIE)))

    def _tied_share(self, log_threshold: float, fraction: float) -> float:
        """Where many states cost exactly the threshold, so much of each is covered."""
        tied = FRACTIONS[np.abs(self.curve.log_thresholds - log_threshold) <= _TIE]
        return float((fraction - tied[0]) / (tied[-1] - tied[0])) if len(tied) > 1 else 1.0

    def _bound_gain(self, lattice: ProductLattice, log_threshold: float) -> float:
        """By how much the lower bound passes the reference's price, less its sampling error.

        That is the change in  E[min(q, G * g)]  from the reference's deflator to the lattice's.
        Under the reference's pricing measure, q is weighted by the likelihood ratio.
        """
        factors = self._factors
        by_scrambling = (
            normal_points(factors.count, _LOG2_BOUND_PATHS, k) for k in range(SCRAMBLINGS)
        )
        z = np.hstack(list(by_scrambling))
        payoffs = factors.discounted_payoffs(z)
        ratios = lattice.deflator_ratios(z, np.random.default_rng(0))
        log_thresholds = log_threshold + factors.log_likelihood_ratio(z)
        thresholds = np.exp(np.minimum(log_thresholds, MAX_EXPONENT))
        gains = np.minimum(thresholds, payoffs * ratios.whole) - np.minimum(thresholds, payoffs)

        control = ratios.martingale  # a control variate, whose mean is 1
        if variance := control.var():
            gains -= (control - 1) * (np.cov(gains, control)[0, 1] / variance)
        means = gains.reshape(SCRAMBLINGS, -1).mean(axis=1)
        return float(means.mean() - sampling_error(means))


def lattice_steps(basket: Basket, accuracy: Accuracy) -> int:
    """Of the coarser lattice."""
    return round(_STEPS[len(basket.assets)] * _FINENESS[accuracy])


def check_frictions(basket: Basket, accuracy: Accuracy) -> None:
    """The lattice's weights must stay positive, so no funding may shift the factors too far."""
    least, most = funding_range(basket)
    inverse = Factors(basket, least).inverse
    spread = most[0] - least[0]
    fees = most[1:]
    shifts = np.abs(inverse.sum(axis=1)) * spread + np.abs(inverse) @ fees  # of each factor, a year
    total_shift = shifts.sum() * basket.maturity
    limit = _MAX_SHIFT * math.sqrt(lattice_steps(basket, accuracy))
    if total_shift > limit:
        raise LimitError(
            "borrowing_rate" if spread > 0 else "assets",
            f"the spread and the fees shift the assets' factors by {total_shift:.3g} deviations, "
            f"past the limit of {limit:.3g}; that grows with the maturity and with high "
            "correlations",
        )


def _costliest_funding(basket: Basket, probability: float) -> Array:
    """The rate and the fees at which the price is highest.

    The price's slope by the rate is the hedge's loan times the maturity, and that by a fee is its
    short position times the maturity. The search runs in each one's share of its range.
    """
    least, most = funding_range(basket)

    def price_and_slopes(shares: Array) -> tuple[float, Array]:
        factors = Factors(basket, least + shares * (most - least))
        hedge = price_curve(factors, _LOG2_SEARCH_POINTS, scramblings=1).at(probability)
        balances = np.array([hedge.holdings.sum() - hedge.price, *-hedge.holdings])
        return hedge.price, basket.maturity * (most - least) * balances

    # The price is nearly linear in them, so a corner whose slopes point outwards settles it.
    _, first_slopes = price_and_slopes(np.zeros(len(least)))
    shares = np.where(first_slopes > 0, 1.0, 0.0)
    _, corner_slopes = price_and_slopes(shares)
    scale = np.abs(first_slopes).sum()
    if ((corner_slopes > 0) != shares).any() and scale:

        def loss(shares: Array) -> tuple[float, Array]:
            price, slopes = price_and_slopes(shares)
            return -price / scale, -slopes / scale

        bounds = [(0, 1)] * len(least)
        shares = minimize(loss, shares, jac=True, bounds=bounds, options=_SEARCH_OPTIONS).x
    return np.asarray(least + shares * (most - least))
