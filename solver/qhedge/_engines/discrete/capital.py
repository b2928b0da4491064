"""The capital that a policy needs. The lattice's own odds are too good, so simulation decides."""

import math
from typing import NamedTuple

import numpy as np

from ..._core.errors import InvalidInputError
from ..._simulation.statistics import frequency, rate_standard_error
from .solution import Solution
from .trials import BLOCK, PATHS, Trials

BREACH_RATE = 0.001
"""The share of paths that may fall short by more than a cap."""
LEAST_FAILURES = 10
"""Of the paths: a rate with fewer says little."""
ERROR_WIDTH = 3
"""The standard errors in a capital's error estimate."""
_LEAST_RISE = 1e-9  # added to the lattice's probabilities, so that they rise and can be inverted
_MAX_ROUNDS = 20
_NARROWEST_BRACKET = 1 / 8  # of the grid's step in wealth
_INSIDE = 0.2  # of a bracket: a trial lies at least so far from either end


class Capital(NamedTuple):
    amount: float
    probability: float  # on the paths that set it
    marginal_price: float  # d amount / d probability
    error: float
    reserve: float = 0.0  # the part of the amount that is never traded


class _Trial(NamedTuple):
    amount: float
    rate: float


class CapitalForProbability:
    """Under the criterion of a probability, with or without a cap on the shortfall."""

    def __init__(self, solution: Solution, trials: Trials, cap: float | None) -> None:
        self._policy = solution.policy
        self._trials = trials
        self._cap = cap
        # The lattice's own curve of probability against capital, which guides the search. Under a
        # cap its loss has the penalty too, so it is a poorer guide.
        is_positive = solution.capitals > 0
        free = solution.lattice.free_probabilities[0, solution.lattice.grid.middle]
        at_zero = free if cap is None else 1 - np.interp(0, solution.capitals, solution.mean_losses)
        chances = np.maximum.accumulate([at_zero, *(1 - solution.mean_losses[is_positive])])
        self._capitals = np.array([0.0, *solution.capitals[is_positive]])
        self._chances = chances + _LEAST_RISE * np.linspace(0, 1, len(chances))

    def of_budget(self, amount: float) -> Capital:
        settled = self._trials.setting(self._policy.shares, amount)
        if (
            self._cap is not None
            and (breach := frequency(~settled.is_within(self._cap))) > BREACH_RATE
        ):
            raise InvalidInputError(
                "budget",
                f"is too small for max_shortfall: {breach:.2%} of paths would fall short by more, "
                f"and at most {BREACH_RATE:.1%} may",
            )
        return self._capital(_Trial(amount, settled.success_rate))

    def least(self, probability: float, ceiling: float) -> Capital | None:
        """None if no capital up to the ceiling will do. It aims one standard error too high.

        The success rate is a noisy staircase in the capital, and each trial is a whole simulation.
        So this is no ordinary search for a root: it steps along the lattice's curve, and accepts
        the first capital whose rate is within the noise of the aim.
        """
        noise = max(rate_standard_error(probability, PATHS), 1 / PATHS)
        aim = probability + noise
        amount = min(float(np.interp(aim, self._chances, self._capitals)), ceiling)
        amount = self._moved(amount, by=aim - self._rate(amount, aim, noise, BLOCK))

        too_little: _Trial | None = None
        enough: _Trial | None = None
        for done in range(_MAX_ROUNDS):
            amount = min(max(amount, 0.0), ceiling)
            trial = _Trial(amount, self._rate(amount, aim, noise, PATHS))
            if trial.rate >= aim - noise / 2:
                enough = trial
                if trial.rate <= aim + noise or amount == 0:
                    break
            elif amount == ceiling:
                break
            else:
                too_little = trial

            if too_little and enough:
                width = enough.amount - too_little.amount
                if width < _NARROWEST_BRACKET * self._policy.step:
                    break
                share = (aim - too_little.rate) / (enough.rate - too_little.rate)
                amount = too_little.amount + width * min(max(share, _INSIDE), 1 - _INSIDE)
            else:  # until there is a bracket, the least stride doubles
                stride = abs(self._moved(amount, by=aim - trial.rate) - amount)
                stride = max(stride, _NARROWEST_BRACKET * self._policy.step * 2**done)
                amount += math.copysign(stride, aim - trial.rate)
        return self._capital(enough) if enough else None

    def _rate(self, amount: float, aim: float, noise: float, paths: int) -> float:
        """The success rate; or, if the cap is passed too often, one that misses the aim as far.

        Both misses are counted in their own standard errors.
        """
        settled = self._trials.setting(self._policy.shares, amount, paths)
        if self._cap is None:
            return settled.success_rate
        breach_noise = rate_standard_error(BREACH_RATE, PATHS)
        room = BREACH_RATE - breach_noise - frequency(~settled.is_within(self._cap))
        return min(settled.success_rate, max(aim + noise * room / breach_noise, 0.0))

    def _capital(self, trial: _Trial) -> Capital:
        """Its error is the noise of the rate, as capital, plus one step of the grid."""
        noise = math.hypot(rate_standard_error(trial.rate, PATHS), 1 / PATHS)
        # A chord of the lattice's curve. It reaches further down, since near 1 the curve ends.
        rise = self._moved(trial.amount, noise) - self._moved(trial.amount, -ERROR_WIDTH * noise)
        marginal = rise / ((1 + ERROR_WIDTH) * noise)
        return Capital(
            amount=trial.amount,
            probability=trial.rate,
            marginal_price=marginal,
            error=ERROR_WIDTH * noise * marginal + self._policy.step,
        )

    def _moved(self, amount: float, by: float) -> float:
        """The capital to which the lattice gives this much more probability."""
        chance = np.interp(amount, self._capitals, self._chances) + by
        beyond_grid = max(amount - self._capitals[-1], 0.0)
        return float(np.interp(chance, self._chances, self._capitals) + beyond_grid)
