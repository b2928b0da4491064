"""What a backtest holds on each date, given the spot and the wealth."""

from collections.abc import Callable

from ..._core.errors import InvalidInputError
from ..._engines.choice import choose
from ..._engines.interface import HedgeSource, Policy
from ..._engines.options import Options
from ..._instruments.contract import Contract
from .from_quotes import FromQuotes
from .from_surfaces import FromOneSurface, FromSurfaces

_POLICIES: dict[HedgeSource, Callable[..., Policy]] = {
    "quotes": FromQuotes,
    "surfaces": FromSurfaces,
    "one surface": FromOneSurface,
}


def policy_for(contract: Contract, options: Options, spot: float, rebalances: int) -> Policy:
    """The engine's own if it plans for the dates, and else its continuous hedge on each of them."""
    if options.pcpt and options.pcpt.driver:
        raise InvalidInputError("pcpt.driver", "a backtest simulates the market's own driver")
    engine = choose(contract, options)
    if not contract.maturity:
        return FromQuotes(contract, options, spot, rebalances)
    engine.check(contract, options)
    policy = engine.policy(contract, options, spot)
    if isinstance(policy, str):
        return _POLICIES[policy](contract, options, spot, rebalances)
    return policy
