"""What the estimate, the controller and the table need of a market's own meshes.

Today's state w counts standard deviations of the final log spot, from the centre of a tile.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..._core.progress import Progress
from ..._core.types import Array, Mask
from ..tiling import TILE_HALF_WIDTH
from . import tuning
from .frame import Frame
from .price_curves import PriceCurves

HALF_WIDTH = TILE_HALF_WIDTH + 0.25
"""Of the states that are solved for. It passes the tile's, as splines are poor at their ends."""
SAMPLED_STATES = np.linspace(-4, 4, 65)
"""Those at which what needs no level is sampled."""


class Resolution(NamedTuple):
    """How fine a mesh is along each axis, as a multiple of the standard one."""

    spots: float
    levels: float
    steps: float

    def times(self, factors: ArrayLike) -> "Resolution":
        """Refined by one factor, or by one for each axis."""
        return Resolution._make(np.multiply(self, factors).tolist())


class Orders(NamedTuple):
    """Of convergence: the powers of the resolution at which errors are taken to fall."""

    aim: float  # in choosing a mesh
    price: float  # in the estimates that quotes carry, as for the next
    hedge: float

    @classmethod
    def of(cls, frame: Frame) -> "Orders":
        price = tuning.PRICE_ORDERS[frame.has_lasting_kink]
        return cls(aim=price, price=price, hedge=tuning.HEDGE_ORDERS[frame.costs_pile_up])


class TileSpots(Protocol):
    """One tile's log spots,  centre + deviation * w,  and what is known there without a level."""

    centre: float
    deviation: float

    def log_full(self, w: Array) -> Array:
        """The log of the full price, less that of any guaranteed part."""

    def full_error(self, w: Array) -> Array:
        """The relative error of that price."""

    def paying(self, w: Array) -> Array:
        """The probability that anything is due: 1 - p0."""

    def free_odds(self, w: Array) -> Array | None:
        """The log-odds of p0, if the tile must store them."""

    def guarantee(self, w: Array) -> Array | None:
        """The price of what a cap on the shortfall makes the hedge cover for certain."""


class Result(Protocol):
    """One mesh's solution."""

    @property
    def curves(self) -> Callable[[Array], PriceCurves]:
        """Its prices against the probability, at any of today's states."""


SomeResult = TypeVar("SomeResult", bound=Result, covariant=True)


class Discretisation(Protocol[SomeResult]):
    """The meshes of one tile's problem, at any resolution."""

    has_lasting_kink: bool  # whether W has a kink that diffusion does not smooth
    orders: Orders
    is_exact: bool  # whether a mesh only samples a closed form

    @property
    def spots(self) -> TileSpots: ...

    def on_ridge(self, w: Array) -> Mask:
        """Whether many of the states that each w is likely to reach cost the same."""

    def work(self, resolution: Resolution) -> int:
        """Nodes times stages, which is proportional to the time that a solve takes."""

    def solve(self, resolution: Resolution, progress: Progress = ...) -> SomeResult: ...
