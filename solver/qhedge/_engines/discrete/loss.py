"""What counts as a loss at expiry. One programme minimises the mean of any of these."""

from typing import NamedTuple

import numpy as np

from ..._core.types import Array

# A shortfall that passes the cap by one payment weighs as much as this many failures. Few paths
# then pass it (0.06% for a weekly put with a cap of a third of its price), and the capital is
# raised until they are few enough.
_BREACH_WEIGHT = 250.0


class Loss(NamedTuple):
    """For a shortfall s:  per_failure * (1 if s > 0)  +  per_money * max(s - threshold, 0)."""

    per_failure: float
    per_money: float = 0.0
    threshold: float = 0.0

    @classmethod
    def failure(cls) -> "Loss":
        return cls(per_failure=1.0)

    @classmethod
    def capped(cls, cap: float, payment: float) -> "Loss":
        """A `payment` is a usual amount due. It makes the weights free of the contract's size."""
        return cls(per_failure=1.0, per_money=_BREACH_WEIGHT / payment, threshold=cap)

    @classmethod
    def shortfall(cls, payment: float) -> "Loss":
        return cls(per_failure=0.0, per_money=1 / payment)

    @property
    def stops_in_debt(self) -> bool:
        """Whether a path stops trading, and counts as failed, once its wealth is negative.

        It does if only failure counts. If the size of the shortfall counts too, it trades on.
        """
        return not self.per_money

    def of(self, surpluses: Array) -> Array:
        beyond = np.maximum(-surpluses - self.threshold, 0.0)
        return np.asarray(self.per_failure * (surpluses < 0) + self.per_money * beyond)
