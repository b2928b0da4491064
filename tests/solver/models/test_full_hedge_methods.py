"""Each lattice or grid that prices a full hedge, against the trinomial one."""

from dataclasses import replace

import numpy as np
import pytest

import qhedge as q
from qhedge._engines.discrete.spot_grid import SpotGrid
from qhedge._engines.discrete.spot_lattice import SpotLattice
from tests.contracts import as_varying, stated

# The hedge of each changes sides, so that no one corner market prices it.
CONTRACTS = [
    stated(payoff, 1.0, 0.25, 0.06, 0.02, 0.05, 0.01, 0.01)
    for payoff in (q.put(100) + q.call(100), q.put(110) - q.put(90) + q.call(120))
]


def by_finite_differences(contract):
    return q.replication_price(contract.payoff, 1.0, as_varying(contract).market, spot=100)


def by_the_direct_method(contract):
    return q.price(contract, spot=100, probability=1, method="direct").price


def by_a_basket_of_one(contract):
    market = contract.market
    numbers = "volatility", "drift", "dividend_yield", "short_fee"
    basket = q.Basket(
        assets=[q.Asset(spot=100, **{name: getattr(market, name) for name in numbers})],
        correlation=np.eye(1),
        underlying="sum",
        payoff=contract.payoff,
        maturity=1.0,
        lending_rate=market.lending_rate,
        borrowing_rate=market.borrowing_rate,
    )
    return q.basket_price(basket, probability=1).price


def on_many_trading_dates(contract):
    lattice = SpotLattice(contract, SpotGrid(contract, (100.0, 100.0), dates=200))
    return lattice.values[0, lattice.grid.middle]


@pytest.mark.parametrize("contract", CONTRACTS)
@pytest.mark.parametrize(
    ("price", "tolerance"),
    [
        (by_finite_differences, 1e-5),
        (by_the_direct_method, 1e-4),
        (by_a_basket_of_one, 1e-4),
        (on_many_trading_dates, 3e-3),  # its moves end at 3.6 deviations, which lose some variance
    ],
)
def test_they_agree(contract, price, tolerance):
    trinomial = q.replication_price(contract.payoff, 1.0, contract.market, spot=100)
    assert price(contract) == pytest.approx(trinomial, rel=tolerance)


@pytest.mark.parametrize("spot", [25, 15, 10])
def test_the_trinomial_lattice_keeps_its_digits_far_into_the_tail(spot):
    """So far below a corridor, the hedge all but always borrows. The prices go down to 1e-20."""
    corridor = q.digital_call(100) - q.digital_call(120)
    market = CONTRACTS[0].market
    borrowing = replace(market, lending_rate=market.borrowing_rate, short_fee=0)
    price, one_rate = (
        q.replication_price(corridor, 1.0, m, spot=spot) for m in (market, borrowing)
    )
    assert price == pytest.approx(one_rate, rel=2e-3, abs=0)
