"""Full prices in any market."""

import numpy as np

from ..._core.types import Array
from ..._instruments.payoff import Payoff
from ..._instruments.payoff_scales import natural_scales, to_natural_units
from ..._markets.dynamics import Dynamics
from ..._markets.flatness import flat_until
from ..._markets.market import Market
from ..effective_model import effective_model
from ..flat_model import FlatModel
from .finite_differences import finite_difference_prices
from .trinomial import trinomial_prices


def full_hedge_prices(payoff: Payoff, market: Market, maturity: float, spots: Array) -> Array:
    """At a flat array of spots. The payoff may be negative."""
    if maturity == 0:
        return payoff(spots)
    if flat := flat_until(market, maturity):
        return trinomial_prices(payoff, FlatModel.of(flat, maturity), np.log(spots))
    scales = natural_scales(payoff)
    dynamics = Dynamics(market, maturity, scales.spot)
    effective_model(dynamics, 0.0).check_grid_limits()
    log_spots = np.log(spots / scales.spot)
    return scales.value * finite_difference_prices(to_natural_units(payoff), dynamics, log_spots)
