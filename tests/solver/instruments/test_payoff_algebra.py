"""Laws that payoffs obey, on drawn portfolios."""

from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qhedge as q
from qhedge._instruments.basket_payoff import basket_payoff
from qhedge._instruments.contract import split_at_cap
from qhedge._instruments.payoff import described_payoff
from qhedge._instruments.payoff_scales import natural_scales, to_natural_units
from qhedge._instruments.piecewise import negative_ranges
from tests.contracts import PAPER_MARKET
from tests.solver.strategies import OPTIONS, legs, long_payoffs, payoffs, signed_quantities, strikes


def spots_for(*some_payoffs):
    """At each strike, on both sides of it, and far out."""
    at_strikes = np.array([strike for payoff in some_payoffs for strike in payoff.strikes])
    return np.array([1e-3, 1e4, *at_strikes, *(at_strikes - 1e-3), *(at_strikes + 1e-3)])


def same_amounts(amounts):
    return pytest.approx(amounts, rel=1e-9, abs=1e-7)


@given(payoffs, payoffs, signed_quantities)
def test_sums_and_multiples_pay_sums_and_multiples(one, other, quantity):
    spots = spots_for(one, other)
    expected = one(spots) - quantity * other(spots) + 3
    assert (one - quantity * other + 3)(spots) == same_amounts(expected)
    assert (one / quantity)(spots) == same_amounts(one(spots) / quantity)


@given(st.lists(legs(), min_size=2, max_size=6), st.randoms())
def test_a_portfolio_does_not_depend_on_the_order_of_its_legs(listed, random):
    assert q.portfolio(random.sample(listed, len(listed))) == q.portfolio(listed)


@given(payoffs)
def test_a_payoff_less_itself_is_nothing(payoff):
    assert payoff - payoff == q.cash(0)


@given(strikes, signed_quantities)
def test_put_call_parity(strike, quantity):
    forward = q.stock(quantity) - strike * quantity
    assert q.call(strike, quantity) - q.put(strike, quantity) == forward
    assert q.digital_call(strike, quantity) + q.digital_put(strike, quantity) == q.cash(quantity)


@given(payoffs)
def test_the_repr_pays_the_same(payoff):
    spots = spots_for(payoff)
    assert eval(repr(payoff), vars(q))(spots) == same_amounts(payoff(spots))


@given(payoffs)
def test_the_negative_ranges_are_where_it_is_negative(payoff):
    ranges = negative_ranges(payoff)
    for spot in spots_for(payoff):
        if abs(payoff(spot)) > 1e-6:
            assert any(low <= spot < high for low, high in ranges) == (payoff(spot) < 0)


@given(long_payoffs, st.floats(0, 500))
def test_a_cap_splits_a_payoff_into_its_excess_and_the_rest(payoff, cap):
    guaranteed, at_risk = split_at_cap(q.Contract(payoff, 1, PAPER_MARKET, cap))
    spots = spots_for(payoff, at_risk)
    assert at_risk(spots) == same_amounts(np.minimum(payoff(spots), cap))
    assert (at_risk + (guaranteed or 0))(spots) == same_amounts(payoff(spots))


@given(payoffs)
def test_natural_units_change_only_the_units(payoff):
    scales = natural_scales(payoff)
    unit = to_natural_units(payoff)
    spots = spots_for(payoff) + 5e-4  # off the strikes, which scaling may round either way
    assert natural_scales(unit) == pytest.approx((1, 1))
    assert scales.value * unit(spots / scales.spot) == same_amounts(payoff(spots))


@given(st.lists(st.tuples(st.sampled_from(OPTIONS), strikes, signed_quantities), min_size=1))
def test_a_mapping_describes_the_same_payoff_for_one_asset_and_for_a_basket(options):
    listed = [{"type": kind.__name__, "strike": k, "quantity": n} for kind, k, n in options]
    described = {"type": "portfolio", "legs": listed}
    payoff = q.portfolio(kind(strike, quantity) for kind, strike, quantity in options)
    assert described_payoff(described) == payoff
    assert astuple(basket_payoff(described)) == astuple(payoff)
