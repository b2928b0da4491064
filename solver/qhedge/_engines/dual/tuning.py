"""The dual solver's numbers that were chosen by experiment, each with its reason.

`make tuning` takes each heuristic out in turn, to show what it earns, and refits those under
"Fitted". Distances in w are in standard deviations of the log spot, and errors are shares of the
full price. Modules read these through `tuning.NAME`, so that an experiment can set them.
"""

from dataclasses import dataclass, replace

from ..._core.types import Accuracy
from ..._results.surface.fitting import TileSize


@dataclass(frozen=True, slots=True, kw_only=True)
class Effort:
    """What an accuracy aims for, and what it may spend."""

    smooth_tolerance: float
    ridge_tolerance: float  # where many likely states cost the same, and convergence is slow
    fineness: float  # of the first mesh
    max_work: float  # of one mesh: 2e7 takes about a second
    tile_sizes: tuple[TileSize, ...]  # to try
    floor_spacing: float  # in w, between the states at which the one-rate floor is computed

    def loosened(self, factor: float) -> "Effort":
        return replace(
            self,
            smooth_tolerance=factor * self.smooth_tolerance,
            ridge_tolerance=factor * self.ridge_tolerance,
        )

    def shared_by(self, tiles: int) -> "Effort":
        """Many tiles get less work each, so that a hard contract at many times still ends soon."""
        share = max(TILES_AT_FULL_WORK / max(tiles, TILES_AT_FULL_WORK), LEAST_SHARE_OF_WORK)
        return replace(self, max_work=share * self.max_work)


EFFORTS: dict[Accuracy, Effort] = {
    "fast": Effort(
        smooth_tolerance=2e-3,
        ridge_tolerance=1e-2,
        fineness=0.55,
        max_work=1e7,
        tile_sizes=(TileSize(33, 1), TileSize(33, 2), TileSize(53, 2)),
        floor_spacing=0.15,
    ),
    "standard": Effort(
        smooth_tolerance=1e-4,
        ridge_tolerance=2e-3,
        fineness=1.0,
        max_work=1.2e8,
        tile_sizes=(TileSize(41, 1), TileSize(53, 2), TileSize(53, 4), TileSize(79, 4)),
        floor_spacing=0.2,
    ),
    "high": Effort(
        smooth_tolerance=2e-5,
        ridge_tolerance=5e-4,
        fineness=1.7,
        max_work=2.5e8,
        tile_sizes=(TileSize(53, 2), TileSize(81, 4), TileSize(121, 4), TileSize(161, 8)),
        floor_spacing=0.05,
    ),
}
TILES_AT_FULL_WORK = 2
LEAST_SHARE_OF_WORK = 1 / 16

# What counts as an error
NEGLIGIBLE = 1e-6  # of the payoff's natural size: an error this small always passes
LEAST_FAILURE = 5e-5  # nobody asks for a probability closer to 1
RIDGE_CHANCE = 0.08  # of the paying outcomes: with more on a ridge, a spot gets that tolerance
RIDGE_FRICTION = 1.0  # a larger friction makes a ridge of any payoff
UNTRUSTED = 0.05  # meshes that still differ by this much give no price

# The mesh at resolution 1. On the paper's put, each of the three then causes a like error.
SPACING = 0.155  # in w
LEVELS_PER_UNIT = 9.5  # of the level grid's own coordinate
STEPS = 6
LEAST_LEVELS = 12
KINK_SHAPE = (1.0, 1.25, 1.5)  # spots, levels, steps: a lasting kink wants more of the last two
ONE_RATE_SHAPE = (1.8, 3.4, 1.0)  # the mesh only samples a closed form, so it comes cheap
LEVELS_AHEAD = 2.0  # the most that their resolution may lead the steps': at 5, noise grows
REACH = 3.5  # in w, beyond today's spots
REACH_BY_RESOLUTION = 0.7  # or comparing two meshes would not show the error from the edges
REACH_BY_SPEED = 0.25  # a hedge drifts towards the edge, at the speed of its Sharpe ratio
MOST_FOR_REACH = 4.0  # of the resolution and of that speed: more of either adds no reach
GRADING = 1.4  # steps are shorter near expiry, where the kinks are sharp
# How far from expiry the march begins, in steps. Any later, and it misses gains. Any earlier, and
# the first step overrates them, since N is singular at expiry.
START = 0.103
# Nodes per deviation of a kink, at first and once thinned. Sampling a kink that spans s nodes errs
# by exp(-2 * pi**2 * s**2), which passes 1e-4 below 0.7.
FIRST_SPAN = 0.7
LATER_SPAN = 1.4

# Where the coefficients vary
SHORT_SPAN = 0.15  # of a step: a shorter period is not halved, as its error goes with its cube
CAPPED_DAMPING = 0.5  # as DAMPING, which leaves errors of several percent under a cap
CAPPED_STEPS_AHEAD = 2.5  # of the levels' resolution, where that damping smears a kink
FILTER = 0.1  # the zigzag filter's strength, per squared level that a step crosses
TABLE_ORDER = 3.0  # to aim by: what errs is then the table's detail, at third or fourth order
BUMPED_RESOLUTION = (
    0.7  # of the price's: a mesh's errors mostly cancel in a difference of two solves
)
VARYING_TOLERANCE = 2.0  # times a flat market's, for smooth points

# The level grid
BELOW = 14.0  # a level this far below a spot's full price moves it by under 1e-6
ABOVE = 16.0  # and so does one this far above
FINEST_CLUSTER = 0.025  # per unit of friction: in a finer one, a moving kink gets stuck
EVEN_DENSITY = 0.12  # per unit of level, far from any cluster
SPREAD_OF_STATES = 3.3  # at expiry, from spots spread over a tile
END_MASS = 0.2  # of the cluster at a segment's end, where the density of costs jumps
FULL_PRICE_MASS = 0.4  # per unit of friction, which carries prices towards the full price's level

# The frame
NEAR_KINK = 6.5  # a lasting kink further out is too unlikely to matter
FASTEST_KINK = 6.0  # one moves through w at the speed of its Sharpe ratio, and may leave the mesh
ALMOST_FLAT = 0.25  # of the friction: costs with less slope pile up as on a ridge

# The step
IMPLICIT = 0.75  # the weight of the Jacobian: less is more accurate, but unstable on fine meshes
DAMPING = 0.15  # of the friction: the least e in the Jacobian, against noise where e is 0
DAMPING_REACH = 0.1  # of the width over which W bends: how far that may spread a step's gains

# The controller
RATIO = 1.75  # of a mesh's resolution to that of the coarser one that it is compared with
AIM = 0.75  # of the tolerance: a near miss costs another round
NEAR_MISS = 2.0  # times the tolerance: within it, refining all three axes is cheaper than probing
MAX_GROWTH = 30  # of the work in one round
MAX_ROUNDS = 4

# Fitted: orders of convergence, without a lasting kink and with one; for the hedge, without costs
# that pile up and with them
PRICE_ORDERS = (2.0, 1.17)
HEDGE_ORDERS = (1.38, 0.9)
WEIGHTS = (1.09, 0.39)  # of the estimate, on the errors nearby and on those further off
