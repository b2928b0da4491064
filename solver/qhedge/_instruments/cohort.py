"""A cohort of lives, and the distribution of how many are left at expiry."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import betainc

from .._core.checks import check_non_negative, check_probability
from .._core.errors import InvalidInputError, LimitError
from .._core.inputs import built, checked_number, limited_list, set_fields, whole_number
from .._core.types import Array

MAX_LIVES = 10_000_000
MAX_SCENARIOS = 64  # the service writes them into a surface's id, which must fit in a URL
_WEIGHT_ROUNDING = 1e-6  # of their sum: thirds may be typed as 0.3333333
# A count lies within so many standard deviations and lives of its mean, but for a chance under
# 1e-18. The lives are for small deviations, where the tail is Poisson's and not the normal one.
_REACH_DEVIATIONS = 9
_REACH_LIVES = 30


@dataclass(frozen=True, slots=True)
class Scenario:
    """One view of mortality and lapses.

    Attributes:
        survival: one life's chance of still being there at expiry.
        weight: the chance that this scenario is the true one.
    """

    survival: float
    weight: float

    def __post_init__(self) -> None:
        set_fields(
            self,
            survival=checked_number("survival", self.survival, check_probability),
            weight=checked_number("weight", self.weight, check_non_negative),
        )


@dataclass(frozen=True, slots=True)
class Cohort:
    """Lives to each of whom the payoff is owed, if they are still there at expiry.

    They are independent given the scenario, and all is independent of the market.

    Attributes:
        lives: how many there are today, up to ten million.
        survival: one life's chance of still being there at expiry, lapses included.
        scenarios: in place of `survival`, where that is uncertain: up to 64 mappings, each of a
            "survival" and its "weight". The weights add up to 1.

    Raises:
        InvalidInputError: unless just one of `survival` and `scenarios` is given, and in range.
        LimitError: if there are too many lives or scenarios.
    """

    lives: int
    survival: float | None = None
    scenarios: Sequence[Any] = ()  # kept as a tuple of Scenario

    def __post_init__(self) -> None:
        set_fields(self, lives=_checked_lives(self.lives))
        set_fields(self, scenarios=_checked_scenarios(self.scenarios))
        if self.survival is None and not self.scenarios:
            raise InvalidInputError("survival", "is required, or else scenarios")
        if self.survival is not None and self.scenarios:
            raise InvalidInputError("survival", "cannot be given beside scenarios; use one of them")
        if self.survival is not None:
            set_fields(self, survival=checked_number("survival", self.survival, check_probability))


def _checked_lives(given: object) -> int:
    lives = whole_number("lives", given)
    if lives < 1:
        raise InvalidInputError("lives", f"must be 1 or more, got {lives}")
    if lives > MAX_LIVES:
        raise LimitError("lives", f"is past the limit of {MAX_LIVES:,}")
    return lives


def _checked_scenarios(given: object) -> tuple[Scenario, ...]:
    if isinstance(given, Mapping):
        raise InvalidInputError("scenarios", "must be a list, with a survival and a weight in each")
    if hasattr(given, "to_dict"):  # a DataFrame, which would iterate over its labels
        given = given.to_dict("records")
    listed = limited_list("scenarios", () if given is None else given, MAX_SCENARIOS)
    scenarios = tuple(_scenario(f"scenarios[{at}]", one) for at, one in enumerate(listed))
    total = math.fsum(scenario.weight for scenario in scenarios)
    if scenarios and abs(total - 1) > _WEIGHT_ROUNDING:
        raise InvalidInputError("scenarios", f"must have weights that add up to 1, got {total:.8g}")
    return scenarios


def _scenario(field: str, given: object) -> Scenario:
    """A pair is refused, since its order could be either."""
    is_mapping = isinstance(given, Mapping) and given.keys() == {"survival", "weight"}
    if not (is_mapping or isinstance(given, Scenario)):
        raise InvalidInputError(field, f"must map a survival and a weight, got {given!r:.60}")
    return built(field, given, Scenario)


class Survivors:
    """The count N of a cohort's lives at expiry: binomial, given the scenario.

    Arrays have an entry for each scenario that can happen.

    Attributes:
        most: the largest count that can happen.
        mean: that of N.
        means: the same in each scenario.
        reaches: how far from its mean N can lie, but for a chance that no float near 1 can show.
    """

    def __init__(self, cohort: Cohort) -> None:
        scenarios = cohort.scenarios or (Scenario(survival=cohort.survival or 0.0, weight=1.0),)
        possible = [scenario for scenario in scenarios if scenario.weight]
        weights = np.array([scenario.weight for scenario in possible])
        self._weights = weights / weights.sum()
        self._survivals = np.array([scenario.survival for scenario in possible])
        self._lives = cohort.lives
        self.most = cohort.lives if self._survivals.any() else 0
        self.means: Array = cohort.lives * self._survivals
        self.mean = float(self._weights @ self.means)
        deviations = np.sqrt(self.means * (1 - self._survivals))
        self.reaches: Array = _REACH_DEVIATIONS * deviations + _REACH_LIVES

    def chance_of_more(self, counts: Array) -> Array:
        """P(N > j) for each count j. In one scenario it is the beta function I_s(j + 1, n - j)."""
        chances = np.zeros(len(counts))
        for survival, weight, mean, reach in zip(
            self._survivals, self._weights, self.means, self.reaches, strict=True
        ):
            is_near = (np.abs(counts - mean) <= reach) & (counts < self._lives)
            near = counts[is_near]
            chances[is_near] += weight * betainc(near + 1, self._lives - near, survival)
            chances[counts < mean - reach] += weight
        return np.minimum(chances, 1.0)

    def quantiles(self, probabilities: Array) -> Array:
        """For each probability p, the least count j with P(N <= j) >= p, by bisection."""
        too_few = np.full(len(probabilities), -1.0)
        enough = np.full(len(probabilities), float(self.most))
        while (enough - too_few > 1).any():
            trial = np.ceil((too_few + enough) / 2)
            is_enough = 1 - self.chance_of_more(trial) >= probabilities
            enough = np.where(is_enough, trial, enough)
            too_few = np.where(is_enough, too_few, trial)
        return np.where(probabilities >= 1, float(self.most), enough)

    def draw(self, paths: int, random: np.random.Generator) -> Array:
        """For each path a scenario, and then its count."""
        survivals = random.choice(self._survivals, size=paths, p=self._weights)
        return random.binomial(self._lives, survivals).astype(float)
