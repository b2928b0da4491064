"""Sets up the programme for a contract, and solves it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._core.progress import Progress
from ..._core.types import Accuracy, Array
from ..._instruments.contract import Contract
from ..._instruments.payoff_scales import natural_scales, typical_delta
from ..._numerics import normal
from ..._numerics.arrays import clamp
from ..._results.surface.policy import BandPolicy, ShareRange
from ..options import Options
from .loss import Loss
from .programme import Programme, SurplusGrid
from .spot_grid import SpotGrid
from .spot_lattice import SpotLattice
from .trials import Trials

_POINTS: dict[Accuracy, int] = {"fast": 200, "standard": 400, "high": 800}  # in wealth
_CVAR_POINTS = 0.5  # of those: its loss has no jump, and its grid is shallower

# The grid holds the "surplus": wealth less the full hedge's value. It runs from a "depth" below 0
# to a "cushion" above 0, with which success is all but certain. Their unit is the "payment": the
# mean discounted payoff on the paths that pay, or the full price if that is more.
_DEPTH = 2.0  # payments: a hedge that is further behind has all but given up
_CVAR_DEPTH = 0.6  # payments, or about the full price: no hedge for a CVaR falls further behind
_DEEPEST_CAP = 6.0  # payments: a deeper grid would leave too few points where they matter
# The cushion is _CUSHION_MARGIN times the _SURE quantile of a plain delta hedge's loss.
_SURE = 0.9995
_CUSHION_MARGIN = 1.5
_LEAST_CUSHION = 1 / 50  # of a payment, for a payoff that the delta hedge replicates exactly
_LEAST_PAYMENT = 1e-6  # of the payoff's natural size, in case no path pays


class Solution(NamedTuple):
    """A policy, and what the lattice expects of it from the middle of today's spots."""

    policy: BandPolicy
    loss: Loss
    capitals: Array  # rising
    mean_losses: Array  # for each of those
    lattice: SpotLattice


def surplus_points(options: Options) -> int:
    return round(_POINTS[options.accuracy] * (_CVAR_POINTS if options.criterion == "cvar" else 1))


def solved(contract: Contract, grid: SpotGrid, options: Options, progress: Progress) -> Solution:
    lattice = SpotLattice(contract, grid)
    share_range = _share_range(contract, grid, options)
    payment, cushion = _payment_and_cushion(contract, lattice, options, share_range)
    if options.criterion == "cvar":
        loss = Loss.shortfall(payment)
        depth = max(_CVAR_DEPTH * payment, lattice.values.item(0, grid.middle), cushion)
    elif contract.max_shortfall is not None:
        cap: float = contract.max_shortfall * lattice.discounts[-1]
        loss = Loss.capped(cap, payment)
        depth = min(cap, _DEEPEST_CAP * payment) + cushion
    else:
        loss = Loss.failure()
        depth = min(_DEPTH * payment, float(lattice.values.max()))  # deeper is debt at every node

    surpluses = SurplusGrid.spanning(depth, cushion, surplus_points(options))
    programme = Programme(
        lattice, surpluses, loss, share_range=share_range, transaction_cost=options.transaction_cost
    )
    policy, mean_losses = programme.solve(options.shares_held, progress)
    capitals = lattice.values[0, grid.middle] + surpluses.surpluses
    return Solution(
        policy=policy, loss=loss, capitals=capitals, mean_losses=mean_losses, lattice=lattice
    )


def _share_range(contract: Contract, grid: SpotGrid, options: Options) -> ShareRange:
    """By default, the payoff's steepest slope and what its largest jump needs on the last date."""
    if options.share_range is not None:
        return ShareRange._make(options.share_range)
    limit = options.max_shares
    if limit is None:
        # A digital's delta peaks at its jump over deviation * sqrt(2 * pi).
        limit = typical_delta(contract.payoff, grid.step_deviation * normal.ROOT_TWO_PI)
    return ShareRange(low=-limit, high=limit)


def _payment_and_cushion(
    contract: Contract, lattice: SpotLattice, options: Options, share_range: ShareRange
) -> tuple[float, float]:
    """In today's money, from a plain delta hedge. Above the cushion, success is all but certain."""
    full_hedge = lattice.full_hedge

    def delta_hedge(date: int, spots: Array, _wealth: Array, _held: Array) -> Array:
        return clamp(full_hedge.at(date, spots).delta, *share_range)

    full_price = float(lattice.values[0, lattice.grid.middle])
    # The position held has no part in the policy, so that one policy serves all.
    trials = Trials(contract, lattice.grid.centre, replace(options, shares_held=0.0))
    settled = trials.sizing(delta_hedge, full_price)
    payoffs = settled.payoffs * lattice.discounts[-1]
    losses = payoffs - settled.wealth * lattice.discounts[-1]
    mean_payment = float(payoffs.sum()) / max(int(np.count_nonzero(payoffs)), 1)
    payment = max(mean_payment, full_price, _LEAST_PAYMENT * natural_scales(contract.payoff).value)
    cushion = _CUSHION_MARGIN * float(np.quantile(losses, _SURE))
    return payment, max(cushion, _LEAST_CUSHION * payment)
