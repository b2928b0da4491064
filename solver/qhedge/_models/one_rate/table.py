"""The parts of a surface's table that a flat market has in closed form."""

import math

from ..._instruments.contract import Contract, flat_coefficients
from ..._instruments.payoff_scales import natural_scales
from ..._instruments.piecewise import pieces
from ..._results.surface.free_probability import NormalSteps
from ..._results.surface.slices import Table
from ..._results.surface.tile import Tile
from ..flat_model import Model
from .segments import has_bounded_cost


def flat_table(contract: Contract, time: float, tiles: tuple[Tile, ...]) -> Table:
    """The free probability is a signed sum of normal tails, one for each end of a free piece."""
    payoff, model = contract.payoff, Model.of(flat_coefficients(contract), contract.maturity - time)
    free, scale = [not (p.intercept or p.slope) for p in pieces(payoff)], natural_scales(payoff)[0]
    steps = [
        (math.log(strike / scale) - model.log_drift, free[i] - free[i + 1])
        for i, strike in enumerate(payoff.strikes)
        if free[i] != free[i + 1]
    ]
    bounded = has_bounded_cost(payoff, model)
    return Table(tiles, NormalSteps(float(free[-1]), model.deviation, steps), bounded)
