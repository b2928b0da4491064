"""Chains as vendors give them, in the library."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import qhedge as q
from qhedge._api.internal import collecting_warnings
from tests.market_data import (
    CHAIN_TOLERANCE,
    ON_CHAIN,
    black,
    index_chain,
    price_chain,
    volatility_chain,
)


def fitted(quotes, spot=100, **market):
    """The fit, and its warnings by their code."""
    with collecting_warnings() as found:
        fit = q.calibrate(spot=spot, market={"lending_rate": 0.03} | market, quotes=quotes)
    return fit, {one.code: str(one) for one in found}


def put_on(fit, strike=100, maturity=1, spot=100):
    contract = q.Contract(q.put(strike), maturity, q.Market(drift=0.07, **fit.market))
    return q.price(contract, spot=spot, probability=0.95)


def dropped(fit):
    return {one.index: one.reason for one in fit.dropped}


@pytest.mark.parametrize("quotes", [volatility_chain(), price_chain()], ids=["volatility", "price"])
def test_a_clean_chain_has_no_warning_and_loses_no_quote(quotes):
    fit, warnings = fitted(quotes)
    assert (warnings, fit.dropped) == ({}, ())
    assert fit.local_volatility.times == tuple(sorted(set(quotes.maturity)))
    assert put_on(fit).price == pytest.approx(ON_CHAIN, abs=CHAIN_TOLERANCE)


@pytest.mark.parametrize("change", [0.05, -0.05, 0.27, 0.75])
def test_one_stale_quote_gives_the_fit_without_it(change):
    for index in (0, 4, 12, 17, 25):  # at both ends of a smile, and in the middle
        quotes = volatility_chain()
        quotes.loc[index, "implied_volatility"] += change
        fit, warnings = fitted(quotes)
        assert list(dropped(fit)) == [index]
        assert f"quotes[{index}]" in warnings["skipped"]
        assert fit.errors[index] == pytest.approx(-change, abs=0.02)
        assert fit.local_volatility == fitted(quotes.drop(index))[0].local_volatility


@pytest.mark.parametrize("strikes", [(90, 100, 110), (80, 90, 100, 110, 120)])
def test_a_stale_quote_is_found_in_a_single_short_smile(strikes):
    quotes = [(1, strike, 0.48 if strike == 100 else 20 / strike) for strike in strikes]
    assert list(dropped(fitted(quotes)[0])) == [strikes.index(100)]


def test_a_stale_expiry_is_dropped_whole():
    quotes = volatility_chain()
    is_middle = quotes.maturity == quotes.maturity.median()
    quotes.loc[is_middle, "implied_volatility"] *= 2.5
    fit, _ = fitted(quotes)
    assert list(dropped(fit)) == list(np.flatnonzero(is_middle))
    assert "variance fall" in fit.dropped[0].reason


def test_a_stale_price_moves_neither_the_forward_nor_the_price():
    quotes = price_chain()
    quotes.loc[47, ["bid", "ask"]] *= 1.5  # the last expiry's put at the money
    fit, _ = fitted(quotes)
    assert 47 in dropped(fit)
    assert fit.forwards[-1].forward == pytest.approx(100 * np.exp(0.03 * 347 / 365), abs=1e-3)
    assert put_on(fit).price == pytest.approx(ON_CHAIN, abs=CHAIN_TOLERANCE)


@pytest.mark.parametrize("placeholder", [0, 1e-5, None, np.nan, pd.NA, "-", -1, 9.99])
def test_a_placeholder_is_dropped_and_has_no_error(placeholder):
    extra = {"maturity": 0.6, "strike": 60, "implied_volatility": placeholder}
    fit, _ = fitted([extra, *volatility_chain().to_dict("records")])
    assert (list(dropped(fit)), fit.errors[0]) == ([0], None)
    assert fit.local_volatility == fitted(volatility_chain())[0].local_volatility


@pytest.mark.parametrize(
    ("cells", "reason"),
    [
        ({"bid": 0, "ask": 0.1}, "no bid"),
        ({"bid": 2, "ask": 1}, "crossed"),
        ({"price": 0}, "all 0"),
        ({"price": 10}, "intrinsic"),
        ({"price": 150}, "too high"),
        ({"price": 25, "maturity": 0}, "expires now"),
    ],
)
def test_a_price_without_a_volatility_is_dropped(cells, reason):
    extra = {"maturity": 0.6, "strike": 77, "type": "call", "implied_volatility": 0.2} | cells
    fit, _ = fitted([extra, *price_chain().to_dict("records")])
    assert reason in dropped(fit)[0]
    assert fit.errors[0] is None


def test_points_are_read_as_such_and_volumes_are_refused():
    quotes = volatility_chain()
    fit, warnings = fitted(quotes.assign(implied_volatility=100 * quotes.implied_volatility))
    assert "in points" in warnings["assumed"]
    assert put_on(fit).price == pytest.approx(ON_CHAIN, abs=0.005)
    rounded = quotes.assign(implied_volatility=(100 * quotes.implied_volatility).round())
    assert fitted(rounded)[0].dropped == ()
    for most in (4, 90, 5000):
        counts = np.random.default_rng(most).integers(1, most, len(quotes))
        with pytest.raises(q.InvalidInputError, match="the volume"):
            fitted(quotes.assign(implied_volatility=counts))


@pytest.mark.parametrize(
    ("quote", "field"),
    [
        ({"price": 5}, r"quotes\[0\].type"),
        ({"type": "put", "price": -0.5}, r"quotes\[0\].price"),
        ({"implied_volatility": "high"}, r"quotes\[0\].implied_volatility"),
        ({"implied_volatility": 0}, "nor can any other"),
    ],
)
def test_a_malformed_quote_is_refused(quote, field):
    with pytest.raises(q.InvalidInputError, match=field):
        fitted([{"maturity": 1, "strike": 100} | quote])


def test_calls_and_puts_imply_the_yield_unless_one_is_given():
    quotes = price_chain(dividend_yield=0.02)
    fit, warnings = fitted(quotes)
    assert not warnings
    assert fit.market["curves"]["dividend_yield"].values == pytest.approx([0.02] * 3, abs=1e-4)
    assert fit.inside_spread > 0.8
    given, warnings = fitted(quotes, dividend_yield=0.02)
    assert (warnings, "curves" in given.market, given.forwards) == ({}, False, fit.forwards)
    assert put_on(fit).price == pytest.approx(put_on(given).price, rel=1e-3)

    assert "calls and puts imply" in fitted(quotes, dividend_yield=0)[1]["dubious_input"]
    assert "of one time" in fitted(quotes, spot=101.5)[1]["dubious_input"]
    assert "taken to be 0" in fitted(quotes[quotes.type == "put"])[1]["assumed"]


def test_a_gap_between_the_spot_and_a_one_day_forward_does_not_block_the_fit():
    quotes = [
        {"maturity": days / 365, "strike": strike, "type": kind, "price": price}
        for days in (1, 7, 28)
        for strike in (99, 100, 101)
        for kind in ("call", "put")
        for price in [black(kind == "call", 100, strike, 0.2 * (days / 365) ** 0.5)]
    ]
    fit, warnings = fitted(quotes, spot=100.4, lending_rate=0)
    assert (len(fit.forwards), "dubious_input" in warnings) == (3, True)


def test_volatilities_serve_where_every_market_is_empty():
    fit, warnings = fitted(volatility_chain().assign(type="put", bid=0, ask=0))
    assert (warnings, fit) == ({}, fitted(volatility_chain())[0])


def test_a_wide_spread_counts_for_little():
    def miss(half_spread):
        quotes = price_chain().query("(type == 'put') == (strike < 100)").reset_index()
        mid = quotes.bid[20] + 0.1
        quotes.loc[20, ["bid", "ask"]] = mid - half_spread, mid + half_spread
        fit, _ = fitted(quotes, dividend_yield=0)
        assert not fit.dropped
        return -fit.errors[20]

    assert miss(0.5) > 1.4 * miss(0.01) > 0


def test_an_event_before_the_first_expiry_is_warned_of():
    quotes = [(days / 365, 100, volatility) for days, volatility in ((8, 0.45), (30, 0.3))]
    assert "uses the first" in fitted(quotes)[1]["unstable_hedge"]


def test_an_arbitrage_that_is_kept_is_warned_of():
    assert "poor_fit" in fitted([(0.5, 100, 0.4), (1, 100, 0.2)])[1]


@cache
def on_the_index(query="days > 0"):
    quotes = index_chain.index_chain().query(query).reset_index(drop=True)
    fit, warnings = fitted(quotes, index_chain.QUOTED_SPOT, lending_rate=index_chain.RATE)
    return quotes, fit, warnings, put_on(fit, 5000, 322 / 365, index_chain.QUOTED_SPOT)


def test_a_whole_download_is_fitted():
    quotes, fit, warnings, put = on_the_index()
    assert set(warnings) == {"skipped", "unstable_hedge"}
    is_near = np.abs(np.log(quotes.strike / 5000)) < 1.6 * 0.15 * np.sqrt(quotes.maturity)
    is_out = (quotes.type == "put") == (quotes.strike < 5000)
    is_flawed = quotes.flaw.isin(["crossed", "empty"]) | (quotes.flaw == "stale") & is_near & is_out
    assert set(np.flatnonzero(is_flawed)) <= dropped(fit).keys()
    is_sound = (quotes.flaw == "") & is_near & is_out & (quotes.bid > 0)
    assert not set(np.flatnonzero(is_sound)) & dropped(fit).keys()

    assert np.nanmedian(np.abs(np.array(fit.errors, float)[is_near])) < 0.001
    assert fit.inside_spread > 0.85
    for one in fit.forwards:
        assert one.forward == pytest.approx(index_chain.forward(one.maturity), rel=1e-4)
    assert 0.03 < np.min(fit.local_volatility.values) < np.max(fit.local_volatility.values) < 2
    assert put.full_hedge_price == pytest.approx(index_chain.fair_price(322, 5000, False), abs=1)

    # The opening row costs the first expiry nothing.
    market = q.Market(drift=0.07, **fit.market)
    first = q.replication_price(q.put(5000), 3 / 365, market, spot=index_chain.QUOTED_SPOT)
    assert first == pytest.approx(index_chain.fair_price(3, 5000, False), rel=0.02)


@pytest.mark.parametrize("query", ["days > 7", "index % 2 == 0"])
def test_the_hedge_does_not_depend_on_which_quotes_are_kept(query):
    whole, part = on_the_index()[-1], on_the_index(query)[-1]
    assert part.price == pytest.approx(whole.price, rel=0.02)
    assert part.shares == pytest.approx(whole.shares, abs=0.03)
