"""The discrete hedge as an engine."""

import math
from collections.abc import Collection
from functools import partial

import numpy as np

from ..._core.cost import Cost, seconds_for
from ..._core.errors import InvalidInputError, LimitError
from ..._core.progress import Progress, part_of
from ..._core.types import Array
from ..._instruments.contract import Contract
from ..._instruments.payoff_scales import natural_scales
from ..._models.effective_model import typical_model
from ..._numerics.arrays import grouped
from ..._results.quote import Quote
from ..._results.quote_arrays import as_arrays, gathered
from ..._results.surface.policy import MAX_CODES
from ..._results.surface.slices import TIME_TOLERANCE
from ..interface import Engine, Plan, Policy, Scope, Solved, Trades
from ..options import Options
from .quoting import Quoter
from .solution import solved
from .spot_grid import SpotGrid
from .work import policy_bytes, programme_cost, quote_cost

MAX_DATES = 520
_MAX_DEVIATION = 2.5  # of the final log spot: beyond it, even steps in wealth miss a call's values
_MAX_LOG_DRIFT = 9.0  # over the whole maturity, dividends included: nodes follow it
_WIDEST_RANGE = 6.0  # of today's spots, in deviations of the final one
_PROGRAMME_SHARE = 0.7  # of the progress; the rest goes on simulations


class Discrete(Engine):
    name = "discrete"
    takes = (
        "rebalances",
        "max_shares",
        "share_range",
        "transaction_cost",
        "shares_held",
        "criterion",
    )
    can_end_in_debt = True
    quotes_from = "policy"

    def check(self, contract: Contract, options: Options) -> None:
        if options.rebalances is None:
            raise InvalidInputError("rebalances", 'is required for method "discrete"')
        if options.rebalances > MAX_DATES:
            raise LimitError(
                "rebalances", f'is past the limit of {MAX_DATES} for method "discrete"'
            )
        if options.criterion == "cvar" and contract.max_shortfall is not None:
            raise InvalidInputError(
                "criterion", '"cvar" takes no max_shortfall; use "probability" with that cap'
            )
        model = typical_model(contract)
        model.check_grid_limits()
        if model.deviation > _MAX_DEVIATION:
            raise LimitError(
                "market.volatility",
                f"times the root of the maturity is past the limit of {_MAX_DEVIATION:g} for "
                'method "discrete"',
            )
        if abs(model.log_drift) > _MAX_LOG_DRIFT:
            raise LimitError(
                "market",
                f"moves the spot by a factor past the limit of exp({_MAX_LOG_DRIFT:g}) for method "
                '"discrete"; check the drift and the dividends',
            )

    def plan(self, scope: Scope) -> Plan:
        """The policy for a range of today's spots, or that of the one trade which is quoted."""
        contract = scope.contract
        options = scope.options
        self.check(contract, options)
        grid = _checked_grid(contract, scope.spot_range or _default_range(contract), options)
        dates = tuple(grid.times[:-1].tolist())
        for time in scope.times:
            if np.abs(grid.times - time).min() > TIME_TOLERANCE:
                raise InvalidInputError("times", f"must be trading dates, and {time:g} is none")
        cost = programme_cost(contract, grid, options)
        if scope.quoted:
            cost += quote_cost(contract, options, is_budget=scope.quoted.is_budget)
            run = partial(_solve_quoted, scope.quoted, grid, options)
        elif options.shares_held:
            raise InvalidInputError(
                "shares_held", "belongs to a quote; a policy serves any position"
            )
        else:
            run = partial(_solve, contract, grid, options)
        return Plan(spot_range=grid.spot_range, cost=cost, run=run, times=dates)

    def policy(self, contract: Contract, options: Options, spot: float) -> Policy:
        return _DiscretePolicy(contract, _checked_grid(contract, (spot, spot), options), options)

    def quote(
        self, trades: Trades, options: Options, measures: Collection[str], progress: Progress
    ) -> Quote[Array]:
        """Trades of one contract and spot share a programme."""
        count = len(trades.spots)
        parts: list[tuple[list[int], Quote[Array]]] = []
        alike = grouped(zip(trades.contracts, trades.spots.tolist(), strict=True))
        for (contract, spot), indices in alike.items():
            part = part_of(progress, len(parts) / count, len(indices) / count)
            grid = _checked_grid(contract, (spot, spot), options)
            quoter = Quoter(contract, grid, options, part_of(part, 0.0, _PROGRAMME_SHARE))
            for done, index in enumerate(indices, start=1):
                quoted = quoter.quoted(trades.targets.item(index), is_budget=trades.is_budget)
                parts.append(([index], as_arrays(quoted.quote)))
                part(_PROGRAMME_SHARE + (1 - _PROGRAMME_SHARE) * done / len(indices))
        return gathered(count, parts)


def _default_range(contract: Contract) -> tuple[float, float]:
    """A deviation on either side of the strikes' middle. Each more adds half to the work."""
    middle = natural_scales(contract.payoff).spot
    factor = math.exp(typical_model(contract).deviation)
    return middle / factor, middle * factor


def _checked_grid(
    contract: Contract, spot_range: tuple[float, float], options: Options
) -> SpotGrid:
    assert options.rebalances
    grid = SpotGrid(contract, spot_range, options.rebalances)
    deviations = 2 * grid.range_reach / grid.density / math.sqrt(options.rebalances)
    if deviations > _WIDEST_RANGE + 1:  # its ends are rounded outwards
        raise LimitError(
            "spot_range",
            f"is {deviations:.3g} standard deviations wide, past the limit of {_WIDEST_RANGE:g} "
            'for method "discrete". It holds only today\'s spots: the policy follows later ones',
        )
    if (size := policy_bytes(grid, options)) > MAX_CODES:
        raise LimitError(
            "rebalances",
            f"makes a policy of {size / 1e6:.0f} MB, past the limit of {MAX_CODES / 1e6:.0f} MB; "
            "ask for fewer, for less accuracy, or for a narrower spot_range",
        )
    return grid


def _solve(contract: Contract, grid: SpotGrid, options: Options, progress: Progress) -> Solved:
    return Solved(
        tables=(), diagnostics={}, policy=solved(contract, grid, options, progress).policy
    )


def _solve_quoted(trade: Trades, grid: SpotGrid, options: Options, progress: Progress) -> Solved:
    quoter = Quoter(trade.contracts[0], grid, options, part_of(progress, 0.0, _PROGRAMME_SHARE))
    quote, policy = quoter.quoted(trade.targets.item(), is_budget=trade.is_budget)
    return Solved(tables=(), diagnostics={}, policy=policy, quote=quote)


class _DiscretePolicy:
    """A backtest's Policy: the very one that a quote stores."""

    def __init__(self, contract: Contract, grid: SpotGrid, options: Options) -> None:
        self._contract = contract
        self._grid = grid
        self._options = options

    def cost(self, paths: int) -> Cost:
        reads = paths * (self._options.rebalances or 0)
        solving = programme_cost(self._contract, self._grid, self._options)
        quoting = quote_cost(self._contract, self._options, is_budget=False)
        return solving + quoting + Cost(seconds=seconds_for(discrete_path_step=reads))

    def start(self, probability: float, progress: Progress) -> Quote[float]:
        quoter = Quoter(self._contract, self._grid, self._options, progress)
        quote, self._policy = quoter.quoted(probability, is_budget=False)
        return quote

    def shares(self, date: int, spots: Array, wealth: Array, held: Array) -> Array:
        return self._policy.shares(date, spots, wealth, held)
