"""A cap on the shortfall."""

from dataclasses import replace

import numpy as np
import pytest

import qhedge as q
from tests.references import CAPPED, VARYING, contract_of

ONE_RATE, TWO_RATES = map(contract_of, CAPPED.values())
WAYS = [(ONE_RATE, "closed_form"), (TWO_RATES, "dual"), (TWO_RATES, "direct")]


@pytest.mark.parametrize("method", ["auto", "dual", "direct"])
@pytest.mark.parametrize("case", CAPPED.values(), ids=CAPPED)
def test_the_references(case, method):
    given = {"spot": 100, "probability": case["probabilities"], "measures": ["bounds"]}
    quotes, full = q.price(contract_of(case), method=method, **given), case["prices"][-1]
    # Direct covers a fixed set of final spots, which costs a little more than the best hedge.
    allowed = 4e-4 if method == "direct" else 2e-4
    assert quotes.price == pytest.approx(case["prices"], abs=allowed * full)
    assert quotes.shares == pytest.approx(case["shares"], abs=0.005)
    slack = case["uncertainty"] * full
    assert (quotes.bounds.lower - slack <= case["prices"]).all()
    assert (case["prices"] <= quotes.bounds.upper + slack).all()


@pytest.mark.parametrize(
    ("contract", "method"), [*WAYS, (contract_of(VARYING["skew-put"]), "auto")]
)
def test_no_cap_and_a_cap_of_zero(contract, method):
    def quote(cap):
        return q.price(
            replace(contract, max_shortfall=cap), spot=100, probability=0.8, method=method
        )

    assert quote(100) == quote(None)
    assert quote(0).price == pytest.approx(quote(None).full_hedge_price, rel=1e-4)
    assert quote(None).price < quote(10).price < quote(0).price


@pytest.mark.parametrize(("contract", "method"), WAYS)
def test_budgets(contract, method):
    probabilities = np.array([0, 0.9, 1])
    prices = q.price(contract, spot=100, probability=probabilities, method=method).price
    bought = q.probability(contract, spot=100, budget=prices, method=method)
    assert bought.probability == pytest.approx(
        np.maximum(probabilities, bought.free_probability), abs=1e-4
    )
    with pytest.raises(q.InvalidInputError, match=f"at least {str(prices[0])[:4]}"):
        q.probability(contract, spot=100, budget=prices[0] * 0.99, method=method)


def test_at_expiry_the_base_is_due():
    surface = q.solve(replace(ONE_RATE, max_shortfall=10), times=[ONE_RATE.maturity])
    assert surface.price(70, [0, 0.5], time=ONE_RATE.maturity).price.tolist() == [20, 30]


@pytest.mark.parametrize(("contract", "method"), WAYS)
def test_breaches_grow_rarer_with_the_dates(contract, method):
    few, many = (
        q.backtest(
            contract, spot=100, probability=0.85, paths=4000, rebalances=n, method=method
        ).risk
        for n in (4, 40)
    )
    assert many.cap_breach_rate < few.cap_breach_rate
    assert many.hedge.cvar_99 < contract.max_shortfall + 8
