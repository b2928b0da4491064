"""The three ways to write a curve, on drawn forwards."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qhedge as q
from qhedge._markets.coefficients import Shift
from qhedge._markets.dividends import spots_before
from qhedge._markets.dynamics import ANY_SPOT, Dynamics
from qhedge._markets.flatness import flat_until
from tests.solver.strategies import forward_curves


def totals(times, forwards):
    return np.cumsum(np.diff(times, prepend=0) * forwards)


def market_with(**curves):
    numbers = {"volatility": 0.2, "drift": 0.05, "lending_rate": 0.0}
    return q.Market(**{name: v for name, v in numbers.items() if name not in curves}, curves=curves)


@given(forward_curves(-0.02, 0.1))
def test_zero_rates_and_discount_factors_give_the_forwards_back(curve):
    times, forwards = curve
    interest = totals(times, forwards)
    for values, kind in ((interest / times, "zero"), (np.exp(-interest), "discount")):
        market = market_with(lending_rate=q.Curve(times, values, kind))
        found = Dynamics(market, times[-1]).at(ANY_SPOT)
        assert found.lending_rate[:, 0] == pytest.approx(forwards, abs=1e-12)
        assert found.borrowing_rate[:, 0] == pytest.approx(forwards, abs=1e-12)
        assert not market.has_frictions


@given(forward_curves(0.05, 0.8), st.floats(0, 0.05))
def test_an_implied_volatility_is_that_of_its_expiry_also_when_shifted(curve, shift):
    times, forwards = curve
    implied = np.sqrt(totals(times, forwards**2) / times)
    market = market_with(volatility=q.Curve(times, implied))
    assert Dynamics(market, times[-1]).deviation(ANY_SPOT) == pytest.approx(
        implied[-1] * np.sqrt(times[-1])
    )
    shifted = Dynamics(market, times[0], shift=Shift(volatility=shift))
    assert shifted.deviation(ANY_SPOT) == pytest.approx((implied[0] + shift) * np.sqrt(times[0]))


@given(forward_curves(0.0, 0.1), st.floats(0.01, 10))
def test_a_market_is_flat_just_while_its_forwards_are(curve, maturity):
    times, forwards = curve
    forwards = forwards.round(2)
    used = forwards[np.array([0, *times[:-1]]) < maturity]
    flat = flat_until(market_with(lending_rate=q.Curve(times, forwards, "forward")), maturity)
    assert (flat and flat.lending_rate) == (used[0] if np.ptp(used) == 0 else None)


@given(forward_curves(0.0, 0.1), st.data())
def test_rates_that_cross_are_refused_at_the_node_where_they_do(curve, data):
    times, lending = curve
    crossing = data.draw(st.integers(0, len(times) - 1))
    borrowing = lending + np.where(np.arange(len(times)) == crossing, -0.001, 0.01)
    curves = {
        "lending_rate": q.Curve(times, lending, "forward"),
        "borrowing_rate": q.Curve(times, totals(times, borrowing) / times),
    }
    with pytest.raises(q.InvalidInputError) as raised:
        q.Contract(q.put(100), times[-1], market_with(**curves))
    assert raised.value.field.removeprefix("market.") == f"curves.borrowing_rate.values[{crossing}]"


@given(st.floats(0, 50), st.floats(0, 0.99), st.floats(1e-3, 1e3))
def test_a_dividend_can_be_undone(amount, fraction, spot):
    for dividend in (q.Dividend(1, amount=amount), q.Dividend(1, fraction=fraction)):
        assert spots_before(dividend, dividend.after(np.array(spot))) == pytest.approx(spot)
