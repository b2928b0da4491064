from dataclasses import asdict

import numpy as np
import pytest

import qhedge as q
from tests.contracts import DESK_MARKET, PAPER_PUT, bumped, listed_trade, one_rate_markets
from tests.oracles.differences import wide_greeks

STRADDLE = q.Contract(q.put(100) + q.call(100), 0.5, DESK_MARKET)


@pytest.mark.parametrize(
    ("contract", "spot", "probability", "method"),
    [
        (PAPER_PUT, 30, 0.95, "dual"),
        (STRADDLE, 103, 0.9, "dual"),
        (STRADDLE, 103, 1, "dual"),
        (STRADDLE, 103, 1, "direct"),
        (*listed_trade(1), "direct"),
        (*listed_trade(2), "direct"),
        (q.Contract(STRADDLE.payoff, 1, one_rate_markets(DESK_MARKET)[0]), 90, 0.9, "closed_form"),
    ],
)
def test_greeks_are_the_slopes_of_fine_solves(contract, spot, probability, method):
    quote = q.price(contract, spot=spot, probability=probability, method=method, measures="greeks")
    expected = wide_greeks(
        contract, spot, probability, "standard", 0.001 if method == "closed_form" else 0.04
    )
    borrowing = expected.pop("borrowing_rho")
    if method == "closed_form":  # that one needs the dual solver, whose noise wants a wider bump
        borrowing = wide_greeks(contract, spot, probability, "high", 0.01)["borrowing_rho"]
    found = asdict(quote.greeks)
    assert found.pop("borrowing_rho") == pytest.approx(
        borrowing, abs=0.01 * abs(expected["rho"]) + 0.01 * borrowing
    )
    assert found == pytest.approx(expected, rel=0.01, abs=1e-3)


def test_a_user_who_bumps_direct_prices_gets_the_same():
    contracts, spots, probabilities = zip(*map(listed_trade, range(100)), strict=True)
    point = {"spot": spots, "probability": probabilities, "method": "direct"}
    quotes, minute = q.price(contracts, **point, measures="greeks"), 1 / 365 / 1440
    for name, input_, size in (("vega", "volatility", 1e-4), ("theta", "time", minute)):
        moved = q.price([bumped(c, **{input_: size}) for c in contracts], **point)
        slopes, reported = (moved.price - quotes.price) / size, getattr(quotes.greeks, name)
        assert np.mean(np.isclose(slopes, reported, rtol=0.02)[quotes.price > 0]) >= 0.95


def test_a_method_without_a_measure_names_those_that_have_it():
    with pytest.raises(q.InvalidInputError, match=r'measures: greeks .*"pcpt".*"dual"'):
        q.price(PAPER_PUT, spot=30, probability=0.9, method="pcpt", measures=["greeks"])
