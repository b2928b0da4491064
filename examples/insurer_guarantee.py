"""An insurer guarantees that a fund of 100 million is worth no less in ten years, at 99.5%."""

import qhedge as q

FUND = 100.0


def guarantee(drift: float) -> q.Contract:
    market = q.Market(
        volatility=0.18, drift=drift, lending_rate=0.02, borrowing_rate=0.035, short_fee=0.004
    )
    return q.Contract(q.put(FUND), maturity=10, market=market)


# The full hedge does not depend on the fund's growth. The saving does, so try more than one view.
print("growth  full hedge  at 99.5%  saving")
for drift in (0.04, 0.06, 0.08):
    quote = q.solve(guarantee(drift)).price(FUND, probability=0.995)
    saving = 1 - quote.price / quote.full_hedge_price
    print(f"{drift:6.0%} {quote.full_hedge_price:11.2f} {quote.price:9.2f} {saving:7.1%}")

monthly = q.backtest(guarantee(0.06), spot=FUND, probability=0.995, paths=10_000, rebalances=120)
print("\nRebalanced monthly, at a growth of 6%:")
print(f"  success ratio {monthly.success_ratio:.1%}")
print(f"  short by more than 1 million on {1 - monthly.success_rate_within_tolerance:.1%} of paths")
print(f"  on one path in 1,000, by {monthly.shortfall_quantiles[0.999]:.1f} million or more")
