import math

import numpy as np
import pytest

import qhedge as q


def test_a_payoff_that_goes_negative():
    """The usual benchmark for backward equations with two rates."""
    market = q.Market(volatility=0.2, drift=0.05, lending_rate=0.01, borrowing_rate=0.06)
    payoff = q.call(95) - 2 * q.call(105)
    assert q.replication_price(payoff, 0.25, market, spot=100) == pytest.approx(2.95845, abs=3e-5)


def test_the_drift_does_not_matter():
    def price(drift):
        market = q.Market(volatility=0.3, drift=drift, lending_rate=0.03, borrowing_rate=0.05)
        return q.replication_price(q.put(100) + q.call(100), 1, market, spot=100)

    assert [price(-0.2), price(0.4)] == pytest.approx([24.0704, 24.0704], abs=2e-4)


@pytest.mark.parametrize("spot", [70, 83, 100, 117])
def test_a_jump_is_priced_wherever_it_falls_on_the_lattice(spot):
    def price(spread):
        rates = {"lending_rate": 0.02, "borrowing_rate": 0.02 + spread}
        market = q.Market(volatility=0.2, drift=0.05, **rates)
        return q.replication_price(q.digital_put(100) + q.cash(0.1), 1, market, spot=spot)

    assert price(1e-9) == pytest.approx(price(0), rel=3e-7)


FEE = q.Market(volatility=0.3, drift=0.07, lending_rate=0.03, borrowing_rate=0.05, short_fee=0.004)


def test_a_hedge_can_be_short_and_borrow_at_once():
    exact = -100 * math.exp(-0.004) - 200 * math.exp(-0.05)
    assert q.replication_price(-q.stock() - 200, 1, FEE, spot=100) == pytest.approx(
        exact, rel=1e-13
    )
    sold = q.replication_price(-q.put(100) - q.call(100), 1, FEE, spot=100)
    assert sold == pytest.approx(-22.9606, abs=1e-4)


def test_a_spot_has_one_price_whatever_others_come_with_it():
    straddle, spots = q.put(100) + q.call(100), [[1e-30, 20], [100, 260]]
    alone = [[q.replication_price(straddle, 1, FEE, spot=spot) for spot in row] for row in spots]
    np.testing.assert_allclose(q.replication_price(straddle, 1, FEE, spot=spots), alone, rtol=1e-9)
