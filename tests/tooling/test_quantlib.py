"""At a probability of 1 and one rate, prices and greeks are QuantLib's."""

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
