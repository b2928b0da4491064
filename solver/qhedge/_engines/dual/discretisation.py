"""What the estimate, the controller and the table need of a market's own meshes."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..._core.progress import Progress
from ..._core.types import Array, Mask
from ..tiling import TILE_HALF_WIDTH
from .curves import Curves

HALF_WIDTH = TILE_HALF_WIDTH + 0.25  # splines are poor at their very ends
OFFSETS = np.linspace(-4, 4, 65)


class Resolution(NamedTuple):
    """How fine a mesh is, in each of the three ways that it can be refined."""

    spots: float
    levels: float
    steps: float

    def times(self, factors: ArrayLike) -> "Resolution":
        return Resolution(*np.multiply(self, factors).tolist())


class Orders(NamedTuple):
    """Of convergence: the powers of the resolution at which errors are taken to fall."""

    aim: float  # in choosing a mesh
    price: float  # in the estimates that quotes carry, as for the next
    hedge: float


class Spots(Protocol):
    """One tile's log spots,  centre + deviation * w,  and what is known there without a level."""

    centre: float
    deviation: float

    def log_full(self, w: Array) -> Array:
        """Of the full price, less that of the base."""

    def full_error(self, w: Array) -> Array:
        """Relative to that."""

    def paying(self, w: Array) -> Array:
        """1 - p0."""

    def free_odds(self, w: Array) -> Array | None:
        """The log-odds of p0, if the tile must store them."""

    def base(self, w: Array) -> Array | None:
        """The price of what a cap on the shortfall makes the hedge cover for certain."""


class Result(Protocol):
    @property
    def curves(self) -> Callable[[Array], Curves]: ...


Found = TypeVar("Found", bound=Result, covariant=True)


class Discretisation(Protocol[Found]):
    has_crest: bool
    orders: Orders
    is_exact: bool  # whether a mesh only samples a closed form

    @property
    def spots(self) -> Spots: ...

    @property
    def ways(self) -> Sequence[int]:
        """Those of a Resolution that may be refined alone."""

    def on_ridge(self, w: Array) -> Mask: ...

    def work(self, resolution: Resolution) -> int:
        """Nodes times stages, which is proportional to the time that a solve takes."""

    def solve(self, resolution: Resolution, progress: Progress = ...) -> Found: ...
