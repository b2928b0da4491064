"""The parts of a surface's table that a flat market has in closed form."""

import math
from itertools import pairwise

from ..._instruments.contract import Contract
from ..._instruments.payoff_scales import natural_scales
from ..._instruments.piecewise import pieces
from ..._results.surface.free_probability import NormalSteps
from ..._results.surface.slices import Table
from ..._results.surface.tile import Tile
from ..flat_model import flat_model
from .pieces import has_bounded_cost


def flat_table(contract: Contract, time: float, tiles: tuple[Tile, ...]) -> Table:
    """Adds the free probability to the tiles, and whether the marginal price is bounded.

    The free probability is a signed sum of normal tails, one for each end of a piece that pays 0.
    """
    payoff = contract.payoff
    model = flat_model(contract, time)
    scale = natural_scales(payoff).spot
    steps = [
        (math.log(above.low / scale) - model.log_drift, above.pays - below.pays)
        for below, above in pairwise(pieces(payoff))
        if below.pays != above.pays
    ]
    *_, last = pieces(payoff)
    is_bounded = has_bounded_cost(payoff.intercepts, payoff.slopes, model.deviation, model.sharpes)
    return Table(
        tiles=tiles,
        free=NormalSteps(top=float(not last.pays), width=model.deviation, steps=steps),
        is_bounded=bool(is_bounded),
    )
