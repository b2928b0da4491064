"""What a dual solve is expected to take.

The mesh is refined until it is accurate enough, so these are the costs of a usual contract of its
size. One whose costs pile up on a ridge can take many times as long.
"""

from collections.abc import Sequence

from ..._core.cost import Cost, megabytes_for, seconds_for
from ..._instruments.contract import Contract
from ..._markets.dynamics import Dynamics
from ..bumps import BUMPED_MARKETS
from .tuning import Effort

_LAST_MESH_SHARE = 0.5  # of a solve's time; the rest goes on coarser meshes and on the table


def flat_cost(contract: Contract, effort: Effort, tiles: int) -> Cost:
    """Each tile is solved by itself. Without frictions it only samples the closed form."""
    size = _mesh_size(effort)
    strikes = len(contract.payoff.strikes)
    marches = tiles if contract.market.has_frictions else 0
    seconds = seconds_for(
        flat_tile=tiles * effort.fineness,
        flat_tile_strike=tiles * effort.fineness * strikes,
        flat_march=marches * size,
        flat_march_strike=marches * size * strikes,
    )
    megabytes = megabytes_for(
        dual_solve=1, flat_mesh_strike=size * strikes, stored_tile=tiles * size
    )
    return Cost(seconds=seconds, megabytes=megabytes)


def flat_greeks_cost(contract: Contract, effort: Effort) -> Cost:
    return _with_bumps(flat_cost(contract, effort, tiles=1))


def varying_cost(
    contract: Contract, effort: Effort, times: Sequence[float], marches: int, tiles: int
) -> Cost:
    """Each of today's tiles has a march: a solve from expiry back to today.

    It takes a step onto each of `times`, and onto each time at which the market changes.
    """
    size = _mesh_size(effort)
    strikes = len(contract.payoff.strikes)
    steps = len(Dynamics(contract.market, contract.maturity).breakpoints) + len(times)
    seconds = seconds_for(
        varying_march=marches * size,
        varying_march_strike=marches * size * strikes,
        varying_step=marches * size * steps,
        varying_tile=tiles * effort.fineness,
    )
    megabytes = megabytes_for(
        dual_solve=1,
        varying_mesh_strike=size * strikes,
        varying_step=size * steps,
        stored_tile=tiles * size,
    )
    return Cost(seconds=seconds, megabytes=megabytes)


def varying_greeks_cost(contract: Contract, effort: Effort) -> Cost:
    return _with_bumps(varying_cost(contract, effort, times=[0.0], marches=1, tiles=1))


def _with_bumps(one_solve: Cost) -> Cost:
    """A solve finds its mesh, and each bumped market is then solved on that mesh alone."""
    solves = 1 + BUMPED_MARKETS * _LAST_MESH_SHARE
    return Cost(seconds=solves * one_solve.seconds, megabytes=one_solve.megabytes)


def _mesh_size(effort: Effort) -> float:
    """Nodes in the spot times nodes in the level, against those at standard accuracy."""
    return effort.fineness**2
