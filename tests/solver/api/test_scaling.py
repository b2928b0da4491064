"""A price does not depend on the units of the spot or of money."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qhedge as q
from qhedge._instruments.payoff import rescale
from tests.solver.strategies import contracts

powers_of_ten = st.floats(-12, 12).map(lambda power: 10**power)


@settings(max_examples=30)
@given(
    contract=contracts(frictions=False) | contracts(frictions=True),
    probability=st.floats(0.5, 1),
    spot_scale=powers_of_ten,
    value_scale=powers_of_ten,
)
def test_a_quote_scales_with_its_units(contract, probability, spot_scale, value_scale):
    scaled = replace(contract, payoff=rescale(contract.payoff, spot_scale, value_scale))
    quote = q.price(contract, spot=100, probability=probability, method="direct")
    other = q.price(scaled, spot=100 * spot_scale, probability=probability, method="direct")
    rounding = 1e-8 * quote.full_hedge_price + 1e-12
    assert other.price / value_scale == pytest.approx(quote.price, abs=rounding)
    assert other.shares * spot_scale / value_scale == pytest.approx(quote.shares, abs=rounding)
    assert other.free_probability == pytest.approx(quote.free_probability, abs=1e-12)


@settings(max_examples=30)
@given(contracts(frictions=True), st.floats(0.5, 1), st.floats(0.5, 5))
def test_only_the_totals_over_the_horizon_matter(contract, probability, slower):
    market = contract.market
    rates = "drift", "lending_rate", "borrowing_rate", "dividend_yield", "short_fee"
    slow_market = q.Market(
        volatility=market.volatility / slower**0.5,
        **{name: getattr(market, name) / slower for name in rates},
    )
    slow = q.Contract(contract.payoff, contract.maturity * slower, slow_market)
    quote, other = (
        q.price(one, spot=100, probability=probability, method="direct") for one in (contract, slow)
    )
    assert other.price == pytest.approx(quote.price, abs=1e-8 * quote.full_hedge_price + 1e-12)
