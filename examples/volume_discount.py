"""A friction that is not convex, and so needs the PCPT scheme: a volume discount on borrowing.

The first 20 borrowed cost 12% a year, and the rest 4%. Cash earns 2%.
"""

import warnings
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

import qhedge as q

Array = NDArray[np.floating]
FIRST_TRANCHE, HIGH_RATE, LOW_RATE = 20.0, 0.12, 0.04
market = q.Market(volatility=0.25, drift=0.06, lending_rate=0.02, borrowing_rate=LOW_RATE)


def driver(time: float, log_spot: Array, wealth: Array, z: Array) -> Array:
    """Minus the drift of wealth. z is the volatility times the amount held in stock."""
    stock = z / market.volatility
    lent, borrowed = np.maximum(wealth - stock, 0), np.maximum(stock - wealth, 0)
    interest = LOW_RATE * borrowed + (HIGH_RATE - LOW_RATE) * np.minimum(borrowed, FIRST_TRANCHE)
    return interest - market.lending_rate * lent - market.drift * stock


def show(label: str, market: q.Market, settings: q.Pcpt) -> None:
    call = q.Contract(q.call(100), maturity=1, market=market)
    surface = q.solve(call, method="pcpt", pcpt=settings, spot_range=(100, 100))
    quote = surface.price(100, probability=0.95)
    print(f"{label:16} {quote.price:6.2f} ± {quote.error_estimate:.2f}")


# The scheme's bias is much the same on one grid, so the differences say more than the prices.
warnings.filterwarnings("ignore", "error_estimate", q.QHedgeWarning)
grid = q.Pcpt(refinement=4, time_step=0.02, theta=0.24, interpolation="pchip")
steepest = (
    HIGH_RATE - market.drift
) / market.volatility  # the driver's slope in z; in y it is less
show("all at 4%", market, grid)
show("volume discount", market, replace(grid, driver=q.Driver(driver, lipschitz=steepest)))
show("all at 12%", replace(market, borrowing_rate=HIGH_RATE), grid)
