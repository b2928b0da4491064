"""Greeks as wide differences of whole solves, each on a mesh of its own."""

import math

import numpy as np

import qhedge as q
from tests.contracts import bumped


def wide_greeks(contract, spot, probability, accuracy, width=0.04):
    def price(spots=spot, **bump):
        moved = bumped(contract, **bump)
        return q.price(moved, spot=spots, probability=probability, accuracy=accuracy).price

    volatility, root = contract.market.volatility, math.sqrt(contract.maturity)
    rate, step = width * volatility / root, 0.15 * spot * volatility * root
    sizes = {
        "volatility": width * volatility,
        "time": width * root**2,
        "rates": rate,
        "drift": rate,
    }
    names = "vega", "theta", "rho", "drift_sensitivity"
    greeks = {
        name: (price(**{which: size}) - price(**{which: -size})) / (2 * size)
        for name, (which, size) in zip(names, sizes.items(), strict=True)
    }
    near = price(spot + step * np.arange(-2, 3))
    greeks["gamma"] = near @ [-1, 16, -30, 16, -1] / (12 * step**2)
    raised = 4 * price(borrowing=rate / 2) - price(borrowing=rate) - 3 * near[2]
    return greeks | {"borrowing_rho": raised / rate}
