"""What a quantile hedge delivers when it is rebalanced on a finite number of dates."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ._closed_form.quotes import closed_form_price
from ._contract import Contract
from ._errors import InvalidInputError, LimitError, check_price, check_probability, check_range
from ._inputs import instance, number, whole_number
from ._payoff import natural_scales
from ._pcpt.settings import Pcpt
from ._plan import choose_method, make_plan, range_around
from ._quote import Quote
from ._solve import run_plan, solve
from ._surface.surface import Surface
from ._types import Accuracy, Array, Method, Progress, no_progress

MAX_PATHS = 1_000_000
MAX_REBALANCES = 5_000
MAX_PATH_STEPS = 1e8
_QUANTILES = (0.5, 0.75, 0.9, 0.95, 0.99, 0.999)
_BINS = 20
_ROUNDING = 1e-12  # of the payoff's natural size: less is no shortfall


@dataclass(frozen=True, slots=True)
class Backtest:
    """Outcomes over the simulated paths.

    The shortfall is max(payoff - final wealth, 0), so a debt counts even where nothing is due.

    success_ratio: the mean of min(wealth / payoff, 1), which is 1 where nothing is due. Of the
        three measures of success, this is the one that tends to the probability quickly.
    success_rate: the share of paths with no shortfall at all.
    success_rate_within_tolerance: the share with a shortfall of at most `shortfall_tolerance`.
    shortfall_quantiles: the shortfall by quantile level.
    histogram_edges, histogram_shares: the shares of all paths, by shortfall above the tolerance.
    """

    price: float
    shortfall_tolerance: float
    success_ratio: float
    success_ratio_standard_error: float
    success_rate: float
    success_rate_standard_error: float
    success_rate_within_tolerance: float
    success_rate_within_tolerance_standard_error: float
    expected_shortfall: float
    expected_shortfall_standard_error: float
    shortfall_quantiles: Mapping[float, float]
    histogram_edges: tuple[float, ...]
    histogram_shares: tuple[float, ...]


def backtest(
    contract: Contract,
    *,
    spot: float,
    probability: float,
    paths: int = 10_000,
    rebalances: int = 252,
    seed: int = 0,
    shortfall_tolerance: float | None = None,
    method: Method = "auto",
    accuracy: Accuracy = "standard",
    pcpt: Pcpt | None = None,
    progress: Progress | None = None,
) -> Backtest:
    """Start with the quoted price, and on each date hold the hedge that current wealth affords.

    Spots follow the real-world drift. Cash earns the lending rate or pays the borrowing rate, and
    stock earns dividends or pays the short fee. `shortfall_tolerance` is an amount of money, and
    defaults to 1% of the payoff's size: for a put, of strike * quantity.
    """
    instance("contract", contract, Contract)
    spot, probability = number("spot", spot), number("probability", probability)
    paths, rebalances = whole_number("paths", paths), whole_number("rebalances", rebalances)
    seed = whole_number("seed", seed)
    if shortfall_tolerance is not None:
        shortfall_tolerance = number("shortfall_tolerance", shortfall_tolerance)
    check_backtest(contract, spot, probability, paths, rebalances, seed, shortfall_tolerance)
    progress = progress or no_progress
    method = choose_method(contract, method, pcpt)
    hedges = _Hedges(contract, method, accuracy, pcpt, spot, rebalances)
    first = hedges.first_quote(probability)
    market, step = contract.market, contract.maturity / rebalances
    random = np.random.default_rng(seed)
    spots, wealth = np.full(paths, float(spot)), np.full(paths, first.price)
    shares = np.full(paths, first.shares)
    for date in range(rebalances if step else 0):
        if date:
            shares = hedges.shares(date, spots, wealth)
        cash = wealth - shares * spots
        cash *= np.where(
            cash > 0, math.exp(market.lending_rate * step), math.exp(market.borrowing_rate * step)
        )
        # Dividends are reinvested in the stock, and the fee is paid in it.
        shares *= np.exp((market.dividend_yield + market.short_fee * (shares < 0)) * step)
        moves = random.normal(
            market.drift - market.volatility**2 / 2, market.volatility / math.sqrt(step), paths
        )
        spots = np.clip(spots * np.exp(moves * step), 1e-100, 1e100)
        wealth = cash + shares * spots
        progress((date + 1) / rebalances)
    size = natural_scales(contract.payoff)[1]
    tolerance = 0.01 * size if shortfall_tolerance is None else shortfall_tolerance
    return _summarise(first.price, contract.payoff(spots), wealth, tolerance, _ROUNDING * size)


def check_backtest(
    contract: Contract,
    spot: float,
    probability: float,
    paths: int,
    rebalances: int,
    seed: int,
    shortfall_tolerance: float | None,
) -> None:
    check_price("spot", spot)
    check_probability("probability", probability)
    check_range("paths", paths, 2, MAX_PATHS)
    check_range("rebalances", rebalances, 1, MAX_REBALANCES)
    if seed < 0:
        raise InvalidInputError("seed", f"must be 0 or more, got {seed}")
    if shortfall_tolerance is not None:
        check_range("shortfall_tolerance", shortfall_tolerance, 0.0, 1e150)
    if paths * rebalances > MAX_PATH_STEPS:
        raise LimitError(
            "paths",
            f"paths * rebalances is {paths * rebalances:.3g}, past the limit of {MAX_PATH_STEPS:g}",
        )
    if contract.maturity:
        range_around(contract, spot)


class _Hedges:
    """The hedge on each date.

    It changes slowly in the square root of the time left, so nearby dates share one surface. A
    surface is solved only for the spots that paths have reached, and at fast accuracy: its error
    is far below that of rebalancing.
    """

    def __init__(
        self,
        contract: Contract,
        method: Method,
        accuracy: Accuracy,
        pcpt: Pcpt | None,
        spot: float,
        rebalances: int,
    ) -> None:
        if pcpt and pcpt.driver:
            raise InvalidInputError("pcpt.driver", "a backtest simulates the market's own driver")
        self._contract, self._method, self._accuracy = contract, method, accuracy
        self._pcpt, self._spot, self._rebalances = pcpt, spot, rebalances
        self._surfaces: dict[tuple[float, float], Surface] = {}
        self._dates_left = 0
        self._whole: Surface | None = None

    def first_quote(self, probability: float) -> Quote[float]:
        contract, spot = self._contract, self._spot
        if self._method == "closed_form" or not contract.maturity:
            return closed_form_price(contract, spot=spot, probability=probability)
        if self._method == "dual":
            surface = solve(contract, accuracy=self._accuracy, spot_range=(spot, spot))
        else:  # one run of PCPT passes through all dates
            times = {self._time(self._shared(date)) for date in range(1, self._rebalances)}
            spots = self._pcpt and self._pcpt.spot_range
            plan = make_plan(
                contract, "pcpt", self._accuracy, spots or self._likely(), times, self._pcpt
            )
            surface = self._whole = run_plan(plan)
        return surface.price(spot, probability)

    def shares(self, date: int, spots: Array, wealth: Array) -> Array:
        dates_left, budgets = self._shared(date), np.maximum(wealth, 0.0)
        if self._whole:
            inside = np.clip(spots, *self._whole.spot_range)
            return self._whole.probability(inside, budgets, time=self._time(dates_left)).shares
        if dates_left != self._dates_left:
            self._surfaces, self._dates_left = {}, dates_left
        rest = replace(
            self._contract, maturity=self._contract.maturity * dates_left / self._rebalances
        )
        shares, waiting = np.zeros_like(spots), budgets > 0
        while waiting.any():
            low, high = spot_range = range_around(rest, float(spots[waiting.argmax()]))
            if spot_range not in self._surfaces:
                self._surfaces[spot_range] = solve(
                    rest, method="dual", accuracy="fast", spot_range=spot_range
                )
            here = waiting & (spots >= low) & (spots <= high)
            here[waiting.argmax()] = True
            inside = np.clip(spots[here], low, high)
            shares[here] = self._surfaces[spot_range].probability(inside, budgets[here]).shares
            waiting &= ~here
        return shares

    def _shared(self, date: int) -> int:
        """The number of dates left on the date whose surface this one uses."""
        root = round(2 * math.sqrt(self._rebalances - date)) / 2
        dates_left = self._rebalances - date
        return dates_left if dates_left < 9 else min(round(root**2), self._rebalances)

    def _time(self, dates_left: int) -> float:
        return self._contract.maturity * (1 - dates_left / self._rebalances)

    def _likely(self) -> tuple[float, float]:
        market, maturity = self._contract.market, self._contract.maturity
        reach = 4 * market.volatility * math.sqrt(maturity)
        drift = (market.drift - market.volatility**2 / 2) * maturity
        return self._spot * math.exp(min(drift, 0) - reach), self._spot * math.exp(
            max(drift, 0) + reach
        )


def _summarise(price: float, due: Array, wealth: Array, tolerance: float, noise: float) -> Backtest:
    owed = due > noise
    shortfalls = np.maximum(due - wealth, 0.0)
    ratios = np.clip(np.divide(wealth, due, out=np.ones_like(due), where=owed), 0.0, 1.0)

    def mean(values: Array) -> tuple[float, float]:
        return float(values.mean()), float(values.std(ddof=1) / math.sqrt(len(values)))

    missed = shortfalls > tolerance + noise
    top = max(float(shortfalls.max()), 2 * tolerance + noise)
    counts, edges = np.histogram(shortfalls[missed], _BINS, (tolerance, top))
    return Backtest(
        price,
        tolerance,
        *mean(ratios),
        *mean(1.0 * (shortfalls <= noise)),
        *mean(1.0 - missed),
        *mean(shortfalls),
        dict(zip(_QUANTILES, np.quantile(shortfalls, _QUANTILES).tolist(), strict=True)),
        tuple(edges.tolist()),
        tuple((counts / len(due)).tolist()),
    )
