from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import qhedge as q
from tests.contracts import (
    COLLAR,
    PAPER_PUT,
    listed_trade,
    one_rate_markets,
    random_contract,
    spots_around,
    structured_contract,
)
from tests.references import CASES, contract_of

ALL = ["greeks", "bounds", "uncovered"]


def direct(contract, spot, probability, measures=()):
    return q.price(contract, spot=spot, probability=probability, method="direct", measures=measures)


@pytest.mark.parametrize("name", CASES)
def test_the_bounds_hold_the_reference_prices(name):
    case = CASES[name]
    quotes = direct(contract_of(case), case["request"]["spot"], case["probabilities"], "bounds")
    slack = case["uncertainty"] * case["prices"][-1] + 1e-6
    assert np.all(quotes.bounds.lower <= np.add(case["prices"], slack))
    assert np.all(quotes.bounds.upper >= np.subtract(case["prices"], slack))
    assert np.all(np.abs(quotes.price - case["prices"]) <= quotes.error_estimate + slack)


def test_listed_options_agree_with_the_dual_solver():
    contracts, spots, probabilities = zip(*map(listed_trade, range(20)), strict=True)
    ours = direct(contracts, spots, probabilities, "bounds")
    theirs = q.price(contracts, spot=spots, probability=probabilities)
    full = theirs.full_hedge_price
    assert np.median(np.abs(ours.price - theirs.price) / full) < 2e-5
    assert np.median((ours.bounds.upper - ours.bounds.lower) / full) < 2e-4
    assert np.all(ours.bounds.lower <= theirs.price + theirs.error_estimate)
    assert np.all(ours.bounds.upper >= theirs.price - theirs.error_estimate)
    assert ours.delta == pytest.approx(theirs.delta, abs=2e-3)
    assert np.median(np.abs(ours.shares - theirs.shares)) < 1e-3


def mixed_book():
    contracts = [*map(random_contract, range(20)), structured_contract(1), COLLAR]
    contracts += [replace(PAPER_PUT, maturity=0), q.Contract(q.cash(0), 1, PAPER_PUT.market)]
    random = np.random.default_rng(0)
    spots = [float(spots_around(c, random.uniform(-1, 1))) for c in contracts]
    return contracts, spots, np.minimum(random.uniform(0.5, 1.05, len(spots)), 1)


def test_a_trade_gets_the_same_numbers_alone_as_in_a_book():
    contracts, spots, probabilities = mixed_book()
    book = direct(contracts, spots, probabilities, ALL).to_dict()
    for index, trade in enumerate(zip(contracts, spots, probabilities, strict=True)):
        for name, value in direct(*trade, ALL).to_dict().items():
            np.testing.assert_equal(value, book[name][index], err_msg=f"{index} {name}")


def test_a_price_buys_its_own_probability():
    contracts, spots, probabilities = mixed_book()
    quotes = direct(contracts[:-2], spots[:-2], probabilities[:-2])
    back = q.probability(contracts[:-2], spot=spots[:-2], budget=quotes.price, method="direct")
    assert np.all(back.price <= quotes.price)
    assert back.probability == pytest.approx(
        np.maximum(quotes.probability, quotes.free_probability), abs=1e-6
    )
    assert np.all(quotes.price <= quotes.probability * quotes.full_hedge_price * (1 + 1e-12))


def test_a_put_gives_up_its_lowest_final_spots():
    (lost,) = direct(PAPER_PUT, 30, 0.95, "uncovered").uncovered
    quantile = 30 * np.exp(0.01875 - 0.25 * 1.644853627)
    assert (lost.low, lost.high, lost.share) == (None, pytest.approx(quantile), 1)


def covered_claim(payoff, uncovered):
    """The payoff, but 0 on these ranges of the final spot."""
    ends = [end for one in uncovered for end in (one.low, one.high) if end]
    strikes = np.unique([*payoff.strikes, *ends])
    inside = np.array([strikes[0] / 2, *(strikes[:-1] + strikes[1:]) / 2, 2 * strikes[-1]])
    piece = np.searchsorted(payoff.strikes, inside)
    kept = np.ones_like(inside)
    for one in uncovered:
        kept[(inside > (one.low or 0)) & (inside < (one.high or np.inf))] = 1 - one.share
    intercepts = kept * np.take(payoff.intercepts, piece)
    return q.Payoff(strikes, intercepts, kept * np.take(payoff.slopes, piece))


@pytest.mark.parametrize("trade", [(PAPER_PUT, 30, 0.95), *map(listed_trade, range(10))])
def test_the_price_is_the_cost_of_covering_all_but_the_uncovered_spots(trade):
    """Against the trinomial lattice, and to a small part of what the frictions add."""
    contract, spot, probability = trade
    quote = direct(contract, spot, probability, "uncovered")
    claim = covered_claim(contract.payoff, quote.uncovered)
    cost = partial(q.replication_price, claim, contract.maturity)
    bump = 1e-4 * spot
    down, level, up = cost(contract.market, spot=[spot - bump, spot, spot + bump])
    premium = level - max(cost(market, spot=spot) for market in one_rate_markets(contract.market))
    assert abs(quote.price - level) <= 0.02 * premium + 1e-9 * level
    assert quote.shares == pytest.approx((up - down) / (2 * bump), abs=2e-4)


def test_what_is_uncovered_at_the_ends_and_among_ties():
    def lost(contract, probability, method):
        quote = q.price(
            contract, spot=30, probability=probability, method=method, measures="uncovered"
        )
        return quote.uncovered

    for method in ("direct", "dual"):
        assert lost(PAPER_PUT, 1, method) == ()
        assert lost(PAPER_PUT, 0.1, method) == (q.Uncovered(None, 30, 1),)
    assert lost(PAPER_PUT, 0.9, "dual") is None
    tied = q.Contract(q.cash(1), 1, one_rate_markets(PAPER_PUT.market)[0])
    assert lost(tied, 0.75, "auto") == (q.Uncovered(None, None, 0.25),)


def test_a_book_names_the_trade_at_fault():
    wild = replace(PAPER_PUT, market=replace(PAPER_PUT.market, volatility=0.001))
    with pytest.raises(q.LimitError, match=r"contract\[1\].market.volatility"):
        direct([PAPER_PUT, wild], 30, 0.9)
    with pytest.raises(q.InvalidInputError, match="makes no surface"):
        q.solve(PAPER_PUT, method="direct")
    assert direct([], 30, 0.9).price.shape == (0,)


def test_it_can_be_backtested():
    ours, theirs = (
        q.backtest(PAPER_PUT, spot=30, probability=0.9, paths=4000, rebalances=26, method=method)
        for method in ("direct", "dual")
    )
    assert ours.price > theirs.price
    assert ours.success_ratio == pytest.approx(theirs.success_ratio, abs=0.006)
