"""A hedge's estimate covers its distance to the optimal hedge."""

import pytest

import qhedge as q
from tests.contracts import as_basket, as_varying, long_dated_trade, stated

TEN_YEAR_CALL = stated(q.call(100), 10, 0.18, 0.055, 0.03, 0.04, 0.015, 0.005), 100, 0.9


@pytest.mark.parametrize("trade", [TEN_YEAR_CALL, *map(long_dated_trade, range(4))])
def test_in_flat_markets_in_others_and_in_baskets(trade):
    contract, spot, probability = trade
    best = q.price(contract, spot=spot, probability=probability, accuracy="fast").shares
    for one in (contract, as_varying(contract)):
        hedge = q.price(one, spot=spot, probability=probability, method="direct").hedge
        assert abs(hedge.shares - best) <= hedge.error_estimate < 0.3
    hedge = q.basket_price(as_basket(contract, spot), probability=probability).hedge
    assert abs(hedge.shares[0] - best) <= hedge.error_estimate[0] < 0.3


def test_without_frictions_the_hedge_is_the_best():
    contract = stated(q.call(100), 10, 0.18, 0.055, 0.03, 0.03)
    assert q.price(contract, spot=100, probability=0.9, method="direct").hedge.error_estimate < 1e-8
