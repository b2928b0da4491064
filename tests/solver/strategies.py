"""Hypothesis strategies for the library's values."""

import numpy as np
from hypothesis import strategies as st

import qhedge as q

OPTIONS = q.put, q.call, q.digital_put, q.digital_call
strikes = st.floats(50, 200).map(lambda strike: round(strike, 2))
quantities = st.floats(0.01, 100).map(lambda quantity: round(quantity, 2))
signed_quantities = quantities | quantities.map(float.__neg__)


def legs(quantity=signed_quantities):
    option = st.builds(
        lambda kind, *given: kind(*given), st.sampled_from(OPTIONS), strikes, quantity
    )
    return option | st.builds(q.stock, quantity) | st.builds(q.cash, quantity)


payoffs = st.lists(legs(), min_size=1, max_size=5).map(q.portfolio)
long_payoffs = st.lists(legs(quantities), min_size=1, max_size=4).map(q.portfolio)


@st.composite
def flat_markets(draw, *, frictions):
    lending_rate = draw(st.floats(-0.01, 0.08))
    friction = st.floats(0.001, 0.03) if frictions else st.just(0.0)
    return q.Market(
        volatility=draw(st.floats(0.15, 0.6)),
        drift=draw(st.floats(-0.05, 0.15)),
        lending_rate=lending_rate,
        borrowing_rate=lending_rate + draw(friction),
        dividend_yield=draw(st.floats(0, 0.04)),
        short_fee=draw(friction),
    )


def contracts(*, frictions):
    return st.builds(
        q.Contract, long_payoffs, st.floats(0.05, 3), flat_markets(frictions=frictions)
    )


@st.composite
def forward_curves(draw, low, high):
    """Rising times, and the forward that holds up to each."""
    periods = st.tuples(st.floats(0.05, 1), st.floats(low, high))
    lengths, forwards = np.array(draw(st.lists(periods, min_size=1, max_size=6))).T
    return lengths.cumsum(), forwards
