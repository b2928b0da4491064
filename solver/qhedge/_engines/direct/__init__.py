"""Quotes without a surface, for whole books at once.

Each trade gets a "reference market": the corner market in which its one-rate price is highest. The
hedge covers that market's cheapest outcomes, and the price is what replicating the payoff on them
costs under the real frictions. That misses the optimum only at second order in the friction.

    flat      markets of six numbers, from the closed form and small lattices, with proved bounds
    varying   any other market, from a forward sweep that a book's trades share
    budgets   the search for the probability that a budget buys
"""
