"""A cohort at one rate, from every pair of a final spot and a count. It knows no envelope."""

import numpy as np
from scipy.stats import binom, norm

import qhedge as q


def count_distribution(cohort):
    """P(N <= j) for j from 0 to all."""
    pairs = [(one.survival, one.weight) for one in cohort.scenarios] or [(cohort.survival, 1)]
    counts = np.arange(cohort.lives + 1)
    return sum(weight * binom.cdf(counts, cohort.lives, survival) for survival, weight in pairs)


class BruteForce:
    """On each of many states, cover the count j that makes  q * F(j) - j * cost  largest.

    No hedge with the same chance of success costs less, whatever q is. A bisection finds the q of
    the probability, and a blend of its two last hedges settles ties.
    """

    def __init__(self, contract, spot, probability, states=40_000):
        market, years = contract.market, contract.maturity
        self._deviation = market.volatility * years**0.5
        self._log_median = np.log(spot) + (market.drift - market.volatility**2 / 2) * years
        premium = market.drift + market.dividend_yield - market.lending_rate
        sharpe = premium * years / self._deviation
        strikes = (np.log(contract.payoff.strikes) - self._log_median) / self._deviation
        edges = np.union1d(np.linspace(-9, 9, states), strikes[np.abs(strikes) < 9])
        self._w = w = (edges[1:] + edges[:-1]) / 2
        chances = np.diff(norm.cdf(edges))
        payoffs = contract.payoff(np.exp(self._log_median + self._deviation * w))
        self._costs = payoffs * np.exp(-market.lending_rate * years - sharpe * w - sharpe**2 / 2)
        self._covers = count_distribution(contract.cohort)

        low, high = -40.0, 80.0
        for _ in range(45):
            middle = (low + high) / 2
            is_short = chances @ self._covers[self._lives(middle)] < probability
            low, high = (middle, high) if is_short else (low, middle)
        fewer, self.lives = self._lives(low), self._lives(high)
        below, above = chances @ self._covers[fewer], chances @ self._covers[self.lives]
        blend = (probability - below) / (above - below) if above > below else 0.0
        paid = (fewer + blend * (self.lives - fewer)) * self._costs * chances
        self.price = paid.sum()
        self.shares = paid @ (w + sharpe) / (self._deviation * spot)

    def lives_covered(self, final_spots):
        w = (np.log(final_spots) - self._log_median) / self._deviation
        return self.lives[np.minimum(np.searchsorted(self._w, w), len(self._w) - 1)]

    def _lives(self, log_q):
        gains = np.exp(log_q) * self._covers - np.outer(self._costs, np.arange(len(self._covers)))
        return np.where(self._costs > 0, gains.argmax(axis=1), len(self._covers) - 1)


def random_cohort_trade(seed, most_lives=60):
    """A contract and a probability. One in six has no risk premium, so its costs can tie."""
    payoffs = (
        q.put(100),
        q.call(105),
        q.digital_put(100),
        q.call(90) - q.call(120),
        q.put(100) + q.call(100),
        q.put(100) + q.stock(),
        q.digital_call(80) + 3 * q.digital_call(110),  # its costs have a gap, and its curve a kink
    )
    random = np.random.default_rng([seed, 5000])
    drift = 0.03 if seed % 6 == 0 else random.uniform(0, 0.09)
    market = q.Market(volatility=random.uniform(0.1, 0.35), drift=drift, lending_rate=0.03)
    lives = round(np.exp(random.uniform(np.log(2), np.log(most_lives))))
    pairs = zip(random.uniform(0, 1, 3), random.dirichlet([1, 1, 1]), strict=True)
    scenarios = [{"survival": survival, "weight": weight} for survival, weight in pairs]
    survival = {"scenarios": scenarios} if seed % 2 else {"survival": random.uniform(0.05, 0.95)}
    cohort = q.Cohort(lives, **survival)
    contract = q.Contract(payoffs[seed % 7], random.uniform(1, 10), market, cohort=cohort)
    free = q.price(contract, spot=100, probability=0).free_probability
    return contract, free + (1 - free) * random.choice([0.1, 0.5, 0.8, 0.95, 0.995])
