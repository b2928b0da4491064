"""A desk sells 1,000 puts, hedges them for a 95% chance, and rehedges a month later."""

import math

import qhedge as q

MONTH, SPOT = 1 / 12, 30.0
market = q.Market(volatility=0.25, drift=0.05, lending_rate=0.0, borrowing_rate=0.05)
puts = q.Contract(q.put(30, quantity=1000), maturity=1.0, market=market)
surface = q.solve(puts, times=[MONTH])

today = surface.price(SPOT, probability=0.95)
print(f"The full hedge costs {today.full_hedge_price:,.0f}. A 95% chance costs {today.price:,.0f}.")
print(f"Hold {today.shares:,.0f} shares and {today.cash:,.0f} in cash.\n")

# From now on the hedge's worth is given, and the chance follows from it.
rate = market.lending_rate if today.cash > 0 else market.borrowing_rate
print("A month later\nspot   worth  chance  shares  to buy")
for spot in (27.0, 30.0, 33.0):
    worth = today.shares * spot + today.cash * math.exp(rate * MONTH)
    later = surface.probability(spot, budget=worth, time=MONTH)
    trade = later.shares - today.shares
    print(f"{spot:4.0f} {worth:7,.0f} {later.probability:7.1%} {later.shares:7.0f} {trade:+7.0f}")
