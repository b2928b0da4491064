"""From a policy to the quotes of one contract at one spot."""

import math
from dataclasses import asdict, replace
from typing import NamedTuple

import numpy as np

from ..._core.errors import LimitError
from ..._core.progress import Progress, no_progress
from ..._instruments.contract import Contract, is_flat
from ..._models.full_hedge.prices import full_hedge_prices
from ..._results.quote import Quote
from ..._results.quote_arrays import as_floats
from ..._results.surface.policy import HeldPolicy, StoredPolicy
from ..._simulation.statistics import frequency
from ..direct.engine import Direct
from ..interface import Trades
from ..options import Options
from .capital import LEAST_FAILURES, Capital, CapitalForProbability
from .reserve import CapitalForCvar
from .solution import solved
from .spot_grid import SpotGrid
from .sure_hedge import sure_hedge
from .trials import PATHS, Trials

_HIGHEST_CHECKED = 1 - LEAST_FAILURES / PATHS
_CEILING = 10.0  # times the grid's highest capital: where the search ends if no hedge is sure


class Quoted(NamedTuple):
    quote: Quote[float]
    policy: StoredPolicy  # that keeps its promise


class Quoter:
    """Making one solves the programme, which then serves every probability and budget.

    The spot is the centre of the grid.
    """

    def __init__(
        self, contract: Contract, grid: SpotGrid, options: Options, progress: Progress
    ) -> None:
        self._contract = contract
        self._spot = spot = grid.centre
        self._options = options
        self._solution = solution = solved(contract, grid, options, progress)
        self._trials = trials = Trials(contract, spot, options)
        self._capital = (
            CapitalForCvar(solution, trials)
            if options.criterion == "cvar"
            else CapitalForProbability(solution, trials, contract.max_shortfall)
        )
        self._sure = sure_hedge(
            contract.payoff,
            spot,
            solution.lattice.growths,
            share_range=solution.policy.share_range,
            transaction_cost=options.transaction_cost,
            shares_held=options.shares_held,
        )
        self._full_price, self._free_probability = self._continuous_figures()

    def quoted(self, target: float, *, is_budget: bool) -> Quoted:
        """`target` is a budget, or else a probability."""
        return self._for_budget(target) if is_budget else self._for_probability(target)

    def _for_probability(self, probability: float) -> Quoted:
        if probability <= self._free_probability and self._closing_cost < math.inf:
            return self._in_cash(self._closing_cost, probability)
        ceiling = self._sure.cost if self._sure else _CEILING * self._solution.capitals[-1]
        can_be_checked = probability <= _HIGHEST_CHECKED
        if can_be_checked and (capital := self._capital.least(probability, float(ceiling))):
            return self._quoted(capital._replace(probability=probability))
        return self._for_certain(probability, is_least=can_be_checked or probability == 1)

    def _for_budget(self, budget: float) -> Quoted:
        """The simulation's noise must neither promise certainty, nor less than cash alone gives."""
        if self._sure and budget >= self._sure.cost:
            return self._for_certain(1.0, is_least=True)
        capital = self._capital.of_budget(budget)
        gains_nothing = capital.probability <= self._free_probability or not budget
        if gains_nothing and budget >= self._closing_cost:
            return self._in_cash(budget, self._free_probability)
        return self._quoted(
            capital._replace(probability=min(capital.probability, _HIGHEST_CHECKED))
        )

    @property
    def _closing_cost(self) -> float:
        """Of going to cash, which succeeds where nothing is due. Infinite if that is no answer."""
        policy = self._solution.policy
        if not (policy.stops_in_debt and policy.share_range.includes_zero):
            return math.inf
        return self._options.transaction_cost * abs(self._options.shares_held) * self._spot

    def _in_cash(self, amount: float, probability: float) -> Quoted:
        """With nothing to close, the programme's policy does as well, and serves any wealth."""
        capital = Capital(amount, probability=probability, marginal_price=0.0, error=0.0)
        nothing = HeldPolicy(np.zeros(self._solution.lattice.dates))
        return self._quoted(capital, nothing if self._closing_cost else None)

    def _for_certain(self, probability: float, *, is_least: bool) -> Quoted:
        """The sure hedge. Unless it is known to be the least, the true price may lie far below."""
        if not self._sure:
            low, high = self._solution.policy.share_range
            raise LimitError(
                "probability",
                f"cannot be promised with {self._options.rebalances} rebalances and positions from "
                f"{low:g} to {high:g}, with which no hedge is sure; at most "
                f"{_HIGHEST_CHECKED:g} can be checked",
            )
        cost = self._sure.cost
        error = 0.0 if is_least else max(cost - self._full_price, 0.0)
        capital = Capital(cost, probability=probability, marginal_price=math.inf, error=error)
        return self._quoted(capital, self._sure.policy)

    def _quoted(self, capital: Capital, policy: StoredPolicy | None = None) -> Quoted:
        options = self._options
        policy = policy or self._solution.policy
        traded = capital.amount - capital.reserve
        # The hedge's error is how far it differs among the capitals that the price's error allows.
        wealth = traded + capital.error * np.array([0, -1, 1])
        spots = np.full(len(wealth), self._spot)
        positions = policy.shares(0, spots, wealth, np.full(len(wealth), options.shares_held)) + 0.0
        shares = positions.item(0)

        settled = self._trials.judging(policy.shares, traded)
        settled = settled.with_more(capital.reserve / self._solution.lattice.discounts[-1])
        quote = Quote(
            price=capital.amount,
            probability=capital.probability,
            full_hedge_price=self._full_price,
            free_probability=self._free_probability,
            shares=shares,
            cash=capital.amount - shares * self._spot,
            delta=math.nan,
            marginal_price=capital.marginal_price,
            error_estimate=capital.error,
            hedge_error_estimate=float(np.ptp(positions)),
            max_shares=max(map(abs, self._solution.policy.share_range)),
            reserve=capital.reserve if options.criterion == "cvar" else None,
            **asdict(settled.delivered(capital.probability, self._contract.max_shortfall)),
        )
        return Quoted(quote=quote, policy=policy)

    def _continuous_figures(self) -> tuple[float, float]:
        """The full price under continuous trading, and the chance that nothing is due."""
        contract = replace(self._contract, max_shortfall=None)
        spots = np.array([self._spot])
        if is_flat(contract):
            for_certain = Trades(contracts=[contract], spots=spots, targets=np.ones(1))
            full = as_floats(Direct().quote(for_certain, Options(), (), no_progress))
            return full.full_hedge_price, full.free_probability
        prices = full_hedge_prices(contract.payoff, contract.market, contract.maturity, spots)
        in_cash = self._trials.setting(lambda _date, spots, *_: np.zeros_like(spots), 0.0)
        return prices.item(), frequency(in_cash.payoffs <= 0)
