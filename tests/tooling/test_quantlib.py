"""At a probability of 1 and one rate, prices and greeks are QuantLib's."""

import numpy as np
import pytest

import qhedge as q

pytestmark = pytest.mark.tooling
QuantLib = pytest.importorskip("QuantLib")

from tests.oracles import quantlib  # noqa: E402


@pytest.mark.parametrize("method", ["closed_form", "direct", "dual"])
@pytest.mark.parametrize("kind", ["put", "call"])
def test_greeks(kind, method):
    engine = QuantLib.AnalyticEuropeanEngine(quantlib.process(100.0, 0.3, 0.04, 0.015))
    theirs = quantlib.option(kind, 105.0, 146, engine)
    market = q.Market(volatility=0.3, drift=0.07, lending_rate=0.04, dividend_yield=0.015)
    contract = q.Contract(getattr(q, kind)(105), 0.4, market)
    quote = q.price(contract, spot=100, probability=1, method=method, measures="greeks")
    for name in ("gamma", "vega", "theta", "rho"):
        assert getattr(quote.greeks, name) == pytest.approx(getattr(theirs, name)(), rel=1e-6)
    assert quote.greeks.borrowing_rho == pytest.approx(theirs.rho() * (kind == "call"), abs=1e-5)
    assert quote.greeks.drift_sensitivity == pytest.approx(0, abs=1e-7)


@pytest.mark.parametrize("dividends", [{}, {73: 2.0, 219: 1.5}])
@pytest.mark.parametrize("skew", [0.0, 0.4])
def test_curves_local_volatility_and_dividends(skew, dividends):
    rates, spots = {146: 0.05, 365: 0.03}, np.geomspace(10, 1000, 400)
    values = 0.25 * (spots / 100).clip(0.4, 2) ** -skew
    market = q.Market(
        drift=0.07,
        curves={"lending_rate": q.Curve(np.divide(list(rates), 365), list(rates.values()))},
        local_volatility=q.LocalTable([1], spots, [values]),
        dividends=[q.Dividend(day / 365, amount) for day, amount in dividends.items()],
    )
    theirs = quantlib.varying_put(100.0, 365, rates, (spots.tolist(), values.tolist()), dividends)
    ours = q.price(q.Contract(q.put(100), 1, market), spot=100, probability=1)
    assert ours.price == pytest.approx(theirs, rel=1e-4)


def test_baskets_against_stulz_and_choi():
    errors, covered = [], []
    for seed in range(50):
        random, underlying = np.random.default_rng(seed), ("sum", "best", "worst")[seed % 3]
        count, kind = random.integers(2, 5) if underlying == "sum" else 2, ("put", "call")[seed % 2]
        assets = [
            q.Asset(
                spot=random.uniform(85, 115),
                volatility=random.uniform(0.1, 1),
                drift=random.uniform(0, 0.1),
                dividend_yield=random.uniform(0, 0.03),
                weight=1 / count if underlying == "sum" else 1,
            )
            for _ in range(count)
        ]
        correlation, strike = random.uniform(-0.2, 0.9), random.uniform(85, 115)
        basket = q.Basket(
            assets=assets,
            correlation=correlation + (1 - correlation) * np.eye(count),
            underlying=underlying,
            payoff=getattr(q, kind)(strike),
            maturity=random.integers(90, 1826) / 365,
            lending_rate=random.uniform(0, 0.05),
        )
        ours, theirs = (
            q.basket_price(basket, probability=1),
            quantlib.basket_option(basket, kind, strike).NPV(),
        )
        errors.append(abs(ours.price / theirs - 1))
        covered.append(abs(ours.price - theirs) <= ours.error_estimate)
    print(f"median {np.median(errors):.1e}, largest {max(errors):.1e}, covered {sum(covered)}")
    assert max(errors) < 3e-4
    assert np.mean(covered) >= 0.95
