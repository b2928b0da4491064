"""What a backtest holds on each date, given the spot and the wealth."""

from ..._core.errors import InvalidInputError
from ..._engines.choice import choose
from ..._engines.interface import Policy
from ..._engines.options import Options
from ..._instruments.contract import Contract
from .from_quotes import FromQuotes
from .from_surfaces import FromOneSurface, FromSurfaces
from .on_grid import OnGrid


def policy_for(contract: Contract, options: Options, spot: float, rebalances: int) -> Policy:
    """The engine's own if it plans for the dates, and else its continuous hedge on each of them."""
    if options.pcpt and options.pcpt.driver:
        raise InvalidInputError("pcpt.driver", "a backtest simulates the market's own driver")
    engine = choose(contract, options)
    trade = contract, options, spot, rebalances
    if not contract.maturity:
        return OnGrid(FromQuotes(*trade))
    engine.check(contract, options)
    policy = engine.policy(contract, options, spot)
    if not isinstance(policy, str):  # a string only names where its hedges are read
        return policy
    if policy == "quotes":
        return OnGrid(FromQuotes(*trade))
    from_surfaces = FromSurfaces(*trade) if policy == "surfaces" else FromOneSurface(*trade)
    # Each of a cohort's quotes takes dozens of one life's.
    return OnGrid(from_surfaces) if contract.cohort else from_surfaces
