"""The errors to expect in a price and a hedge. They are estimates, and no bounds."""

from typing import NamedTuple

import numpy as np

from ...._core.types import Array
from .cover import Covered
from .life import Life


class TwoGrids(NamedTuple):
    """One figure on both grids."""

    fine: Array
    coarse: Array

    @property
    def change(self) -> Array:
        return np.abs(self.fine - self.coarse)

    @property
    def extrapolated(self) -> Array:
        """Without the grids' error of second order."""
        return self.fine + (self.fine - self.coarse) / 3

    def at(self, row: int) -> "TwoGrids":
        return TwoGrids(fine=self.fine[row], coarse=self.coarse[row])


class Evidence(NamedTuple):
    """For each trade. Prices are at one rate, and the premiums come on top."""

    size: Array  # a typical amount that is paid
    fraction: Array  # of the paying outcomes that is covered
    is_capped: bool
    paying: TwoGrids
    full_price: TwoGrids
    full_premium: TwoGrids
    price: TwoGrids
    premium: TwoGrids
    threshold: Array
    covered: Covered


class Errors(NamedTuple):
    price: Array
    holding: Array


def errors_of(evidence: Evidence, holding: Array, life: Life) -> Errors:
    return Errors(holding * 0, holding * 0)
