"""With two rates or fees: a hedge that can be run, and a bound that no hedge beats.

The states to cover are the best ones of the dearest one-rate market in range. Their replication is
the price. The rates that it pays along each path give a deflator G, and for any q the optimum is at
least  E[min(q, G * g)] - (1 - p) * q.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from ..._core.errors import LimitError
from ..._core.types import Accuracy, Array
from ..._instruments.basket import Basket
from .factors import Factors, funding_range
from .lattice import ProductLattice
from .sorting import COVERING, FRACTIONS, SCRAMBLINGS, PriceCurve, normals, price_curve

_STEPS = {1: 256, 2: 32, 3: 24, 4: 12}  # of the coarser lattice by assets; the finer has twice that
_FINENESS: dict[Accuracy, float] = {"fast": 0.5, "standard": 1.0, "high": 1.5}
_SEARCH_POWER, _SEARCH_ROUNDS = 12, 8
_PATHS_POWER = 11  # in each scrambling
_MAX_FRICTION = 0.5  # of the lattice's step: the most by which the rates may tilt it


class Replication(NamedTuple):
    price: float
    amounts: Array
    error: float
    amount_errors: Array
    lower: float


class Replicator:
    """For probabilities near the one that it is made for."""

    def __init__(
        self,
        basket: Basket,
        probability: float,
        power: int,
        accuracy: Accuracy,
        known: "Replicator | None" = None,
    ) -> None:
        funding = _dearest(basket, probability)
        if known and np.array_equal(funding, known._factors.funding):
            self._factors: Factors = known._factors
            self.curve: PriceCurve = known.curve
        else:
            self._factors = Factors(basket, funding)
            self.curve = price_curve(self._factors, power)
        self._steps = lattice_steps(basket, accuracy)

    def cost(self, probability: float, *, with_bound: bool = True) -> Replication:
        curve, factors = self.curve, self._factors
        if not (fraction := curve.fraction(probability)):
            return Replication(0.0, 0 * factors.tilt, 0.0, 0 * factors.tilt, 0.0)
        level = curve.at(fraction, "levels") if fraction < 1 else math.inf
        claim = partial(self._covered, level, self._tied_share(level, fraction))
        coarse, fine = (ProductLattice(factors, claim, k * self._steps) for k in (1, 2))
        base, noise = curve.at(fraction, "prices"), curve.at(fraction, "errors")
        added = max(2 * fine.price - coarse.price, 0.0)
        # Two lattices can agree by chance. Their error is taken as at least one step's premium.
        error = noise + abs(fine.price - coarse.price) + added / self._steps
        amounts = curve.at(fraction, "amounts") + 2 * fine.amounts - coarse.amounts
        amount_errors = curve.at(fraction, "amount_errors") + np.abs(fine.amounts - coarse.amounts)
        lower = base - noise + (max(self._gain(coarse, level), 0.0) if with_bound else 0.0)
        return Replication(
            base + added, amounts, error, amount_errors, max(min(lower, base + added), 0.0)
        )

    def _covered(self, level: float, tied: float, z: Array) -> Array:
        paid = self._factors.paid(z)
        if math.isinf(level):
            return paid
        excess = np.log(paid + 1e-300) - self._factors.log_odds(z) - level
        return np.asarray(paid * ((excess < -1e-9) + tied * (np.abs(excess) <= 1e-9)))

    def _tied_share(self, level: float, fraction: float) -> float:
        """Where many states cost the same, so much of each is covered."""
        tied = FRACTIONS[np.abs(self.curve.levels - level) <= 1e-9]
        return float((fraction - tied[0]) / (tied[-1] - tied[0])) if len(tied) > 1 else 1.0

    def _gain(self, lattice: ProductLattice, level: float) -> float:
        """By how much the bound beats the base market's price, less its sampling error."""
        factors, count = self._factors, len(self._factors.tilt)
        z = np.hstack([normals(count, _PATHS_POWER, k) for k in range(SCRAMBLINGS)])
        paid, (ratio, martingale) = factors.paid(z), lattice.deflators(z, np.random.default_rng(0))
        most = np.exp(np.minimum(level + factors.log_odds(z), 700.0))
        gains = np.minimum(most, paid * ratio) - np.minimum(most, paid)
        if variance := martingale.var():
            gains -= (martingale - 1) * (np.cov(gains, martingale)[0, 1] / variance)
        means = gains.reshape(SCRAMBLINGS, -1).mean(axis=1)
        return float(means.mean() - COVERING * means.std() / math.sqrt(SCRAMBLINGS - 1))


def lattice_steps(basket: Basket, accuracy: Accuracy) -> int:
    """Of the coarser lattice."""
    return round(_STEPS[len(basket.assets)] * _FINENESS[accuracy])


def check_frictions(basket: Basket, accuracy: Accuracy) -> None:
    """The lattice's weights must stay positive."""
    low, high = funding_range(basket)
    inverse, steps = Factors(basket, low).inverse, _STEPS[len(basket.assets)] * _FINENESS[accuracy]
    tilts = np.abs(inverse.sum(axis=1)) * (high - low)[0] + np.abs(inverse) @ high[1:]
    if (tilt := tilts.sum() * basket.maturity) > (most := _MAX_FRICTION * math.sqrt(steps)):
        raise LimitError(
            "borrowing_rate" if high[0] > low[0] else "assets",
            f"the spread and the fees shift the assets' factors by {tilt:.3g} deviations, past the "
            f"limit of {most:.3g}; that grows with the maturity and with high correlations",
        )


def _dearest(basket: Basket, probability: float) -> Array:
    """The rate and the fees at which the price is highest. Its slopes are what the hedge holds."""
    low, high = funding_range(basket)

    def loss(places: Array) -> tuple[float, Array]:
        curve = price_curve(Factors(basket, low + places * (high - low)), _SEARCH_POWER, 1)
        price, amounts = (curve.at(curve.fraction(probability), n) for n in ("prices", "amounts"))
        return -price, -basket.maturity * (high - low) * np.array(
            [amounts.sum() - price, *-amounts]
        )

    # The price is nearly linear in them, so a corner whose slopes point outwards settles it.
    slopes = loss(np.zeros(len(low)))[1]
    places = 1.0 * (slopes < 0)
    if ((loss(places)[1] < 0) != places).any() and (scale := np.abs(slopes).sum()):
        places = minimize(  # type: ignore[call-overload]
            lambda at: tuple(part / scale for part in loss(at)),
            places,
            jac=True,
            bounds=[(0, 1)] * len(low),
            options={"maxfun": _SEARCH_ROUNDS, "maxls": 3, "gtol": 0.01},
        ).x
    return np.asarray(low + places * (high - low))
