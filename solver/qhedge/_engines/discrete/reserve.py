"""The capital at which the loss has a mean of at most 0 over the worst 1 - p of paths.

Let ES(w) be the least mean shortfall of a hedge that trades the capital w, in today's money. After
Rockafellar and Uryasev (2000), the price is

    min over w of  w + ES(w) / (1 - p).

The second term is a reserve, which is lent and never traded. So one policy, that with the least
mean shortfall, serves every p. The lattice suggests w, and simulated paths set the reserve.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from ..._core.errors import InvalidInputError
from ..._core.types import Array
from .capital import ERROR_WIDTH, LEAST_FAILURES, Capital
from .solution import Solution
from .trials import BLOCK, PATHS, Trials

# The lattice blurs the loss, so its best w is off by some steps. Simulation walks from there.
_STRIDE = 2  # steps
_MOST_STRIDES = 12
_WALKING_PATHS = 2 * BLOCK


class CapitalForCvar:
    def __init__(self, solution: Solution, trials: Trials) -> None:
        self._policy = solution.policy
        self._trials = trials
        self._capitals = solution.capitals
        self._shortfalls = solution.mean_losses / solution.loss.per_money
        self._discount = float(solution.lattice.discounts[-1])

    def least(self, probability: float, ceiling: float) -> Capital | None:
        """None if it passes the ceiling. The reserve is one standard error larger than needed."""
        tail = 1 - probability
        suggested = self._capitals[np.argmin(self._capitals + self._shortfalls / tail)]
        traded = self._best_near(float(suggested), lambda w, shortfall: w + shortfall / tail)

        shortfalls = self._simulated(traded, PATHS)
        reserve = float(shortfalls.mean() + _standard_error(shortfalls)) / tail
        reserve = max(
            reserve, -traded
        )  # the drift alone may meet a low p, but no price is negative
        capital = self._capital(traded, reserve, probability, shortfalls)
        return capital if capital.amount <= ceiling else None

    def of_budget(self, amount: float) -> Capital:
        """Solved for p, the price's formula is  1 - p = min over w of  ES(w) / (budget - w)."""
        is_below = self._capitals < amount - self._policy.step / 2
        tails = self._shortfalls[is_below] / (amount - self._capitals[is_below])
        suggested = self._capitals[tails.argmin()] if len(tails) else amount - self._policy.step
        traded = self._best_near(
            float(suggested),
            lambda w, shortfall: shortfall / (amount - w) if w < amount else math.inf,
        )

        shortfalls = self._simulated(traded, PATHS)
        tail = float(shortfalls.mean() + _standard_error(shortfalls)) / (amount - traded)
        if tail > 1:
            raise InvalidInputError("budget", "is too small to make even the mean loss 0 or less")
        probability = 1 - max(tail, LEAST_FAILURES / PATHS)
        return self._capital(traded, amount - traded, probability, shortfalls)._replace(
            amount=amount
        )

    def _best_near(self, start: float, objective: Callable[[float, float], float]) -> float:
        """The w at which `objective(w, ES(w))` is least, by walking downhill."""

        @cache
        def at(strides: int) -> float:
            traded = start + strides * _STRIDE * self._policy.step
            return objective(traded, float(self._simulated(traded, _WALKING_PATHS).mean()))

        strides = 0
        direction = -1 if at(-1) < at(0) else 1
        while abs(strides) < _MOST_STRIDES and at(strides + direction) < at(strides):
            strides += direction
        return start + strides * _STRIDE * self._policy.step

    def _simulated(self, traded: float, paths: int) -> Array:
        """Each path's shortfall, in today's money."""
        return self._discount * self._trials.setting(self._policy.shares, traded, paths).shortfalls

    def _capital(
        self, traded: float, reserve: float, probability: float, shortfalls: Array
    ) -> Capital:
        tail = 1 - probability
        return Capital(
            amount=traded + reserve,
            probability=probability,
            marginal_price=float(shortfalls.mean()) / tail**2,
            error=ERROR_WIDTH * _standard_error(shortfalls) / tail + self._policy.step / 2,
            reserve=reserve,
        )


def _standard_error(values: Array) -> float:
    return float(values.std()) / math.sqrt(len(values))
