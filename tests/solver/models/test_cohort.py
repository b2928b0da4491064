from dataclasses import astuple, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

import qhedge as q
from qhedge._models.cohort.layers import layers_of
from tests.contracts import as_varying, bumped
from tests.oracles.cohort import BruteForce, count_distribution, random_cohort_trade
from tests.references import COHORTS, contract_of, stored_surface
from tests.solver.strategies import contracts

LIFE = contract_of(COHORTS)
UNCERTAIN = q.Cohort(**COHORTS["cases"][-1]["cohort"])
GUARANTEE = replace(LIFE, cohort=UNCERTAIN)
WITH_FRICTIONS = replace(LIFE.market, borrowing_rate=0.04, short_fee=0.005)


def scenarios(*pairs):
    return [{"survival": survival, "weight": weight} for survival, weight in pairs]


@pytest.mark.parametrize("case", COHORTS["cases"])
@pytest.mark.parametrize(
    ("method", "market"), [("auto", None), ("dual", None), ("direct", None), ("dual", as_varying)]
)
def test_the_reference_prices(case, method, market):
    contract = replace(market(LIFE) if market else LIFE, cohort=case["cohort"])
    quote = q.price(contract, spot=100, probability=COHORTS["probabilities"], method=method)
    assert quote.price == pytest.approx(case["prices"], rel=2e-4)
    assert quote.shares[1] == pytest.approx(case["shares_at_95"], rel=0.01)
    assert quote.shares * 100 + quote.cash == pytest.approx(quote.price)


@pytest.mark.parametrize("seed", range(14))
def test_small_cohorts_against_brute_force(seed):
    contract, probability = random_cohort_trade(seed, most_lives=10)
    quote = q.price(contract, spot=100, probability=probability)
    best = BruteForce(contract, 100, probability, states=12_000)
    oracles_error = 1e-6 * quote.full_hedge_price
    assert -oracles_error < quote.price - best.price < quote.error_estimate + oracles_error
    assert quote.error_estimate < 2e-3 * quote.price
    assert quote.shares == pytest.approx(best.shares, rel=0.01, abs=1e-5 * quote.full_hedge_price)


def test_the_capital_keeps_its_promise_when_deaths_and_spots_are_drawn_together():
    """Spend the quoted price on the best claim, and let each life die by itself."""
    contract = replace(LIFE, cohort=q.Cohort(40, scenarios=scenarios((0.3, 0.8), (0.9, 0.2))))
    claim = BruteForce(contract, 100, 0.95, states=12_000)
    assert q.price(contract, spot=100, probability=0.95).price == pytest.approx(claim.price, 2e-5)
    random = np.random.default_rng(0)
    paths = 200_000
    spots = 100 * random.lognormal((0.055 - 0.18**2 / 2) * 10, 0.18 * 10**0.5, paths)
    survivals = np.where(random.random(paths) < 0.8, 0.3, 0.9)
    survivors = (random.random((paths, 40)) < survivals[:, None]).sum(axis=1)
    is_covered = (spots >= 100) | (survivors <= claim.lives_covered(spots))
    assert is_covered.mean() == pytest.approx(0.95, abs=0.0015)


@pytest.mark.parametrize("method", ["closed_form", "dual"])
def test_the_hedge_itself_keeps_it_when_it_is_rebalanced_often(method):
    market = WITH_FRICTIONS if method == "dual" else LIFE.market
    contract = replace(GUARANTEE, market=market)
    trial = {"paths": 4000, "rebalances": 250, "method": method, "shortfall_tolerance": 1000}
    result = q.backtest(contract, spot=100, probability=0.9, per_path=True, **trial)
    # Where a hedge gives up some of the lives, it falls short by far more than the tolerance.
    assert result.success_rate_within_tolerance == pytest.approx(0.9, abs=0.025)
    assert result.outcomes.survivors.mean() == pytest.approx(650, abs=6)
    assert result.risk.delta_hedge.cvar_99 < 0.1 * result.risk.unhedged.cvar_99


def test_lives_that_are_sure_to_survive_are_a_quantity():
    at = {"spot": 100, "probability": [0, 0.9, 1], "measures": "greeks"}
    cohort = q.price(replace(LIFE, cohort=q.Cohort(250, 1)), **at)
    quantity = q.price(replace(LIFE, payoff=q.put(100, 250)), **at)
    for name, values in quantity.to_dict().items():
        assert getattr(cohort, name) == pytest.approx(values, rel=1e-6, abs=1e-6), name


def test_the_ends_of_the_curve():
    contract = replace(LIFE, cohort=q.Cohort(3, 0.4))
    life = q.price(LIFE, spot=100, probability=1)
    free = 1 - (1 - 0.6**3) * (1 - life.free_probability)
    quote = q.price(contract, spot=100, probability=[0, free - 1e-9, free + 1e-3, 1])
    assert quote.free_probability == pytest.approx(free)
    assert quote.price[:2].tolist() == quote.shares[:2].tolist() == [0, 0]
    assert quote.price[2] > 0
    assert (quote.price[3], quote.shares[3]) == pytest.approx((3 * life.price, 3 * life.shares))
    bought = q.probability(contract, spot=100, budget=[0, quote.price[3], 1e9])
    assert bought.probability.tolist() == [pytest.approx(free), 1, 1]
    nobody = q.price(replace(LIFE, cohort=q.Cohort(3, 0)), spot=100, probability=1)
    assert (nobody.price, nobody.shares, nobody.free_probability) == (0, 0, 1)


cohorts = st.builds(
    lambda lives, one, other, weight: q.Cohort(
        lives, scenarios=scenarios((one, weight), (other, 1 - weight))
    ),
    st.sampled_from([1, 2, 7, 300, 10**7]),
    *[st.floats(0, 1)] * 3,
)


@settings(max_examples=40)
@given(contracts(frictions=False), cohorts)
def test_prices_rise_stay_below_those_of_all_lives_and_buy_their_probability(life, cohort):
    contract = replace(life, cohort=cohort)
    probabilities = np.array([0, 0.3, 0.6, 0.9, 0.99, 0.9999, 1])
    quote = q.price(contract, spot=100, probability=probabilities)
    all_lives = cohort.lives * q.price(life, spot=100, probability=probabilities).price
    assert (np.diff(quote.price) >= -quote.error_estimate[1:]).all()
    assert (quote.price <= all_lives + quote.error_estimate + 1e-9 * all_lives[-1]).all()
    bought = q.probability(contract, spot=100, budget=quote.price).probability
    assert bought == pytest.approx(np.maximum(probabilities, quote.free_probability), abs=1e-5)


@pytest.mark.parametrize("cohort", [q.Cohort(10**7, 0.9), replace(UNCERTAIN, lives=10**5)])
def test_merged_layers_lie_within_their_stated_excess(cohort):
    layers = layers_of(cohort, 2e-5)
    covers = count_distribution(cohort)
    counts = np.cumsum([0, *layers.lives]).astype(int)
    assert np.cumsum([covers[0], *layers.chances]) == pytest.approx(covers[counts], abs=1e-12)
    near = np.flatnonzero((covers > 0.5) & (covers < 1 - 1e-9))
    excess = np.interp(covers[near], covers[counts], counts) - near
    assert (
        0.5 * layers.excess_lives < excess.max() < 1.1 * layers.excess_lives <= 2.2e-5 * counts[1]
    )


def test_ten_million_lives_are_almost_their_mean():
    life = q.price(LIFE, spot=100, probability=0.95).price
    quote = q.price(replace(LIFE, cohort=q.Cohort(10**7, 0.9)), spot=100, probability=0.95)
    assert 9e6 < quote.price / life < 9e6 + norm.ppf(1 - 1e-6) * (10**7 * 0.09) ** 0.5


@pytest.mark.parametrize("payoff", [q.put(100), q.digital_put(100), q.put(100) + q.stock()])
def test_derivatives_are_those_of_the_cohorts_own_price(payoff):
    contract = q.Contract(payoff, 3, LIFE.market, cohort=q.Cohort(10, 0.5))

    def price(spot=100, probability=0.9, **bumps):
        return q.price(bumped(contract, **bumps), spot=spot, probability=probability).price

    quote = q.price(contract, spot=100, probability=0.9, measures="greeks")
    differences = {
        "delta": (price(100.5) - price(99.5)) / 1.0,
        "gamma": (price(101) - 2 * price() + price(99)) / 1.0,
        "marginal_price": (price(probability=0.901) - price(probability=0.899)) / 0.002,
        "vega": (price(volatility=1e-3) - price(volatility=-1e-3)) / 2e-3,
        "rho": (price(rates=1e-4) - price(rates=-1e-4)) / 2e-4,
        "drift_sensitivity": (price(drift=1e-4) - price(drift=-1e-4)) / 2e-4,
    }
    assert {name: getattr(quote, name) for name in differences} == pytest.approx(differences, 5e-3)


def test_gamma_just_above_the_free_probability():
    contract = q.Contract(q.put(100), 1, LIFE.market, cohort=q.Cohort(1000, 0.8))
    probability = q.price(contract, spot=100, probability=0).free_probability + 0.005
    below, above = q.price(contract, spot=[99.98, 100.02], probability=probability).delta
    gamma = q.price(contract, spot=100, probability=probability, measures="greeks").gamma
    assert gamma == pytest.approx((above - below) / 0.04, rel=0.01)


def test_a_hedge_that_costs_nothing_never_trades():
    contract = replace(LIFE, cohort=q.Cohort(1, 1e-12))
    result = q.backtest(contract, spot=100, probability=0.95, paths=200, rebalances=5)
    assert (result.price, result.success_rate) == (0, 1)


@pytest.mark.parametrize("market", [None, as_varying])
def test_dual_and_direct_agree_under_frictions(market):
    contract = q.Contract(q.put(100), 2, WITH_FRICTIONS, cohort=UNCERTAIN)
    contract = market(contract) if market else contract
    dual, direct = (
        q.probability(contract, spot=100, budget=4000, method=method, measures="greeks")
        for method in ("dual", "direct")
    )
    price_gap = abs(dual.probability - direct.probability) * dual.marginal_price
    assert price_gap < dual.error_estimate + direct.error_estimate < 0.01 * dual.price
    assert (direct.shares, direct.delta) == pytest.approx((dual.shares, dual.delta), rel=0.02)
    for name in ("gamma", "vega", "rho", "drift_sensitivity"):
        assert getattr(direct, name) == pytest.approx(getattr(dual, name), rel=0.02), name


def test_pcpt_is_high_by_no_more_than_it_says():
    contract = q.Contract(q.put(100), 1, WITH_FRICTIONS, cohort=UNCERTAIN)
    dual, pcpt = (q.price(contract, spot=100, probability=0.9, method=m) for m in ("dual", "pcpt"))
    assert dual.price < pcpt.price < dual.price + pcpt.error_estimate


def test_a_book_mixes_cohorts_and_single_lives():
    book = [GUARANTEE, LIFE, replace(LIFE, cohort=q.Cohort(5, 0.5)), GUARANTEE]
    spots = [100, 90, 110, 120]
    quotes = q.price(book, spot=spots, probability=0.95)
    alone = [
        q.price(one, spot=spot, probability=0.95) for one, spot in zip(book, spots, strict=True)
    ]
    assert quotes.price == pytest.approx([quote.price for quote in alone], rel=1e-9)


def test_a_surface_serves_later_times_and_expiry_and_survives_a_file():
    contract = replace(GUARANTEE, market=WITH_FRICTIONS)
    surface = q.solve(contract, spot_range=(60, 160), times=[6, 10])
    later = surface.price(90, 0.95, time=6)
    anew = q.price(replace(contract, maturity=4), spot=90, probability=0.95)
    assert later.price == pytest.approx(anew.price, rel=2e-4)
    assert surface.hedge(90, later.price, time=6) == pytest.approx(later.shares, rel=1e-4)
    assert surface.price([], 0.5).price.shape == (0,)

    covers = count_distribution(UNCERTAIN)
    lives = int(np.argmax(covers >= 0.95))
    assert surface.price(90, [0, 0.95, 1], time=10).price == pytest.approx([0, 10 * lives, 10_000])
    at_expiry = surface.probability(90, 10 * lives + 5, time=10)
    assert (at_expiry.probability, at_expiry.shares) == (pytest.approx(covers[lives]), -lives)

    back = q.Surface.from_bytes(surface.to_bytes())
    assert (back.contract, back.price(90, 0.95, time=6)) == (contract, later)


def test_a_stored_cohort_still_opens():
    """The file holds one life's tiles, so a later release may add them up more closely."""
    data, points = stored_surface(5)
    surface = q.Surface.from_bytes(data)
    assert surface.contract.cohort == UNCERTAIN
    for time, spot, probability, quote in points:
        read = surface.price(spot, probability, time=time)
        assert read.price == pytest.approx(quote["price"], rel=2e-5)
        assert read.shares == pytest.approx(quote["shares"], rel=2e-3)


def test_many_points_are_read_as_single_ones():
    random = np.random.default_rng(1)
    spots, probabilities = random.uniform(70, 130, 1500), random.uniform(0.5, 1, 1500)
    quotes = q.closed_form_price(GUARANTEE, spot=spots, probability=probabilities)
    for index in (0, 1023, 1024, 1499):
        single = q.closed_form_price(GUARANTEE, spot=spots[index], probability=probabilities[index])
        assert astuple(single)[:8] == pytest.approx([one[index] for one in astuple(quotes)[:8]])


@pytest.mark.parametrize(
    ("cohort", "field", "saying"),
    [
        ({"lives": 0, "survival": 0.9}, "cohort.lives", "1 or more"),
        ({"lives": 1.5, "survival": 0.9}, "cohort.lives", "whole number"),
        ({"lives": 10**7 + 1, "survival": 0.9}, "cohort.lives", "10,000,000"),
        ({"lives": 5}, "cohort.survival", "or else scenarios"),
        ({"lives": 5, "survival": 90}, "cohort.survival", "for 90% use 0.9"),
        (
            {"lives": 5, "survival": 1, "scenarios": scenarios((1, 1))},
            "cohort.survival",
            "one of them",
        ),
        ({"lives": 5, "scenarios": scenarios((0.5, 0.5))}, "cohort.scenarios", "add up to 1"),
        ({"lives": 5, "scenarios": scenarios((2, 1))}, "cohort.scenarios[0].survival", "between"),
        ({"lives": 5, "scenarios": [(0.5, 1)]}, "cohort.scenarios[0]", "survival and a weight"),
        ({"lives": 5, "scenarios": scenarios((1, 0.01)) * 100}, "cohort.scenarios", "limit of 64"),
        (1000, "cohort", "must be a Cohort"),
    ],
)
def test_a_bad_cohort_is_named(cohort, field, saying):
    with pytest.raises(q.QHedgeError, match=saying) as error:
        replace(LIFE, cohort=cohort)
    assert error.value.field == field


@pytest.mark.parametrize(
    ("options", "other"),
    [
        ({"method": "discrete", "rebalances": 4}, "discrete"),
        ({"measures": "bounds"}, "bounds"),
        ({"measures": ["greeks", "uncovered"]}, "uncovered"),
        ({"method": "pcpt", "pcpt": q.Pcpt(driver=q.Driver(min, 1))}, "driver"),
    ],
)
def test_what_it_does_not_combine_with_is_named(options, other):
    with pytest.raises(q.InvalidInputError, match=f"cohort.*{other}|{other}.*cohort"):
        q.price(GUARANTEE, spot=100, probability=0.9, **options)
    with pytest.raises(q.InvalidInputError, match=r"cohort.*max_shortfall"):
        replace(GUARANTEE, max_shortfall=5)
