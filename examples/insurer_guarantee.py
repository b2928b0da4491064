"""An insurer guarantees 1,000 policyholders their premium back in ten years, at 99.5%.

All figures are made up. docs/recipes.md explains each step.
"""

import numpy as np

import qhedge as q

PREMIUM = 100.0  # of each policy, all of it paid into the fund
YEARS = 10
MONTHS = 12 * YEARS
FUND_FEE = 0.015
GROWTH = 0.07  # of the fund's assets, before the fee

# Deaths and lapses together leave about 60% of the policies. Nobody knows the lapse rate.
cohort = q.Cohort(
    lives=1000,
    scenarios=[
        {"survival": 0.49, "weight": 0.25},
        {"survival": 0.61, "weight": 0.50},
        {"survival": 0.75, "weight": 0.25},
    ],
)
market = q.Market(
    drift=GROWTH - FUND_FEE,
    dividend_yield=FUND_FEE,  # a hedge in the fund's assets does not pay the fee
    short_fee=0.003,
    curves={
        "lending_rate": q.Curve(times=[1, 5, 10], values=[0.02, 0.026, 0.03]),
        "borrowing_rate": q.Curve(times=[1, 5, 10], values=[0.025, 0.031, 0.035]),
        "volatility": q.Curve(times=[1, 10], values=[0.16, 0.18]),
    },
)
guarantee = q.Contract(q.put(PREMIUM), YEARS, market, cohort=cohort)


def regime_switching_paths(paths: int, seed: int) -> np.ndarray:
    """The fund's price by month, from 1. It is calm five months in six, and else stressed."""
    growths = np.array([GROWTH + 0.04, GROWTH - 0.20]) - FUND_FEE  # calm, and stressed
    volatilities = np.array([0.12, 0.28])
    chances_to_switch = np.array([0.04, 0.20])  # in one month

    random = np.random.default_rng(seed)
    regimes = (random.random(paths) < 1 / 6).astype(int)
    log_prices = np.zeros((paths, MONTHS + 1))
    for month in range(MONTHS):
        volatility = volatilities[regimes]
        trend = (growths[regimes] - volatility**2 / 2) / 12
        shock = volatility / np.sqrt(12) * random.standard_normal(paths)
        log_prices[:, month + 1] = log_prices[:, month] + trend + shock
        switches = random.random(paths) < chances_to_switch[regimes]
        regimes = np.where(switches, 1 - regimes, regimes)
    return np.exp(log_prices)


def main() -> None:
    quote = q.price(guarantee, spot=PREMIUM, probability=0.995)
    saving = 1 - quote.price / quote.full_hedge_price
    print(f"The full hedge of every life costs {quote.full_hedge_price:,.0f}.")
    print(f"The capital at 99.5% is {quote.price:,.0f}, which saves {saving:.0%}.")
    print(f"It starts short of {-quote.shares:.0f} units of the fund.\n")

    result = q.backtest(
        guarantee,
        spot=PREMIUM,
        probability=0.995,
        rebalances=MONTHS,
        spot_paths=regime_switching_paths(10_000, seed=1),
        transaction_cost=0.0005,
        levels=[0.7, 0.98],
    )
    assert result.risk
    print("Loss at expiry, on 10,000 regime-switching scenarios, hedged monthly:")
    print(f"{'':16}{'capital':>9}{'CTE 70':>17}{'CTE 98':>17}")
    for name, outcome in (
        ("not hedged", result.risk.unhedged),
        ("quantile hedge", result.risk.hedge),
        ("full hedge", result.risk.delta_hedge),
    ):
        ctes = (
            f"{tail.cte:,.0f} +/- {tail.cte_standard_error:,.0f}" for tail in outcome.tail or ()
        )
        print(f"{name:16}{outcome.price:9,.0f}" + "".join(f"{cte:>17}" for cte in ctes))


if __name__ == "__main__":
    main()
