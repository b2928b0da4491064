"""The discrete hedge as an engine."""

import math
from collections.abc import Collection
from dataclasses import asdict

import numpy as np

from ..._core.cost import Cost, seconds_for
from ..._core.errors import InvalidInputError, LimitError
from ..._core.progress import Progress, no_progress, part_of
from ..._core.types import Array
from ..._instruments.contract import Contract, is_flat
from ..._markets.flatness import varying_fields
from ..._models.flat_model import flat_model
from ..._numerics.arrays import grouped
from ..._results.quote import Quote
from ..._results.quote_arrays import as_arrays, as_floats, gathered
from ..direct.engine import Direct
from ..interface import Engine, Policy, Trades
from ..options import Options
from .capital import Capital, DiscreteHedge, hedge_cost

MAX_DATES = 520
_MAX_DEVIATION = 2.5  # of the final log spot: beyond it, even steps in wealth miss a call's values
_PROGRAMME_SHARE = 0.5  # of the progress; the rest goes on simulations


class Discrete(Engine):
    name = "discrete"
    takes = "rebalances", "max_shares"
    quotes_from = "solve"

    def refusal(self, contract: Contract) -> str | None:
        if not is_flat(contract):
            varying = varying_fields(contract.market)
            return f'"discrete" needs a flat market, without {varying}; use dual'
        if contract.max_shortfall is not None:
            return '"discrete" takes no max_shortfall; use dual or direct'
        return None

    def check(self, contract: Contract, options: Options) -> None:
        if options.rebalances is None:
            raise InvalidInputError("rebalances", 'is required for method "discrete"')
        if options.rebalances > MAX_DATES:
            raise LimitError(
                "rebalances", f'is past the limit of {MAX_DATES} for method "discrete"'
            )
        model = flat_model(contract)
        model.check_grid_limits()
        if model.deviation > _MAX_DEVIATION:
            raise LimitError(
                "market.volatility",
                f"times the root of the maturity is past the limit of {_MAX_DEVIATION:g} for "
                'method "discrete"',
            )

    def cost(
        self, contract: Contract, options: Options, measures: Collection[str], *, is_budget: bool
    ) -> Cost:
        return hedge_cost(options, is_budget=is_budget)

    def policy(self, contract: Contract, options: Options, spot: float) -> Policy:
        return _DiscretePolicy(contract, options, spot)

    def quote(
        self, trades: Trades, options: Options, measures: Collection[str], progress: Progress
    ) -> Quote[Array]:
        """Trades of one contract and spot share a programme."""
        count = len(trades.spots)
        parts: list[tuple[list[int], Quote[Array]]] = []
        alike = grouped(zip(trades.contracts, trades.spots.tolist(), strict=True))
        for (contract, spot), indices in alike.items():
            part = part_of(progress, len(parts) / count, len(indices) / count)
            hedge = DiscreteHedge(contract, spot, options, part_of(part, 0.0, _PROGRAMME_SHARE))
            for done, index in enumerate(indices, start=1):
                target = trades.targets.item(index)
                quote = _quote(hedge, contract, spot, target, is_budget=trades.is_budget)
                parts.append(([index], as_arrays(quote)))
                part(_PROGRAMME_SHARE + (1 - _PROGRAMME_SHARE) * done / len(indices))
        return gathered(count, parts)


class _DiscretePolicy:
    """A Policy: the programme's own positions."""

    def __init__(self, contract: Contract, options: Options, spot: float) -> None:
        self._contract = contract
        self._options = options
        self._spot = spot

    def cost(self, paths: int) -> Cost:
        reads = paths * (self._options.rebalances or 0)
        reading = Cost(seconds=seconds_for(discrete_path_step=reads))
        return hedge_cost(self._options, is_budget=False) + reading

    def start(self, probability: float) -> Quote[float]:
        self._hedge = DiscreteHedge(self._contract, self._spot, self._options, no_progress)
        return _quote(self._hedge, self._contract, self._spot, probability, is_budget=False)

    def shares(self, date: int, spots: Array, wealth: Array) -> Array:
        return self._hedge.shares(date, spots, wealth)


def _quote(
    hedge: DiscreteHedge, contract: Contract, spot: float, target: float, *, is_budget: bool
) -> Quote[float]:
    """`target` is a probability or a budget.

    The full hedge's price is that of continuous trading, which this price may exceed.
    """
    for_certain = Trades(contracts=[contract], spots=np.array([spot]), targets=np.ones(1))
    full = as_floats(Direct().quote(for_certain, Options(), (), no_progress))
    if target <= (0.0 if is_budget else full.free_probability):
        capital = Capital(0.0, success_rate=full.free_probability, marginal_price=0.0, error=0.0)
    elif is_budget:
        capital = hedge.capital_of(target)
    else:
        capital = hedge.capital_for(target)

    # The hedge's error is how far it differs among the capitals that the price's error allows.
    capitals = np.maximum(capital.amount + capital.error * np.array([0, -1, 1]), 0.0)
    positions = hedge.shares(0, np.full(len(capitals), spot), capitals) + 0.0
    shares = positions.item(0)
    return Quote(
        price=capital.amount,
        probability=capital.success_rate if is_budget else target,
        full_hedge_price=full.full_hedge_price,
        free_probability=full.free_probability,
        shares=shares,
        cash=capital.amount - shares * spot,
        delta=math.nan,
        marginal_price=capital.marginal_price,
        error_estimate=capital.error,
        hedge_error_estimate=float(np.ptp(positions)),
        max_shares=hedge.limit,
        **asdict(hedge.delivered(capital.amount)),
    )
