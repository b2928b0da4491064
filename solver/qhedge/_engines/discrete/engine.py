"""The discrete hedge as an engine."""

import math
from collections.abc import Collection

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
from ..._results.quote_arrays import gathered
from ..direct.engine import Direct
from ..interface import Engine, Policy, Trades
from ..options import Options
from .capital import DiscreteHedge, Setting, hedge_cost

MAX_DATES = 520
_MAX_DEVIATION = 2.5  # of the final log spot: beyond it, even steps in wealth miss a call's values
_SOLVING = 0.5  # of the work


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
        (model := flat_model(contract)).check_grid_limits()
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
        return _Planned(contract, options, spot)

    def quote(
        self, trades: Trades, options: Options, measures: Collection[str], progress: Progress
    ) -> Quote[Array]:
        parts, count = list[tuple[list[int], Quote[Array]]](), len(trades.spots)
        alike = grouped(zip(trades.contracts, trades.spots.tolist(), strict=True))
        for (contract, spot), at in alike.items():
            part = part_of(progress, len(parts) / count, len(at) / count)
            hedge = DiscreteHedge(contract, spot, options, part_of(part, 0.0, _SOLVING))
            for done, index in enumerate(at, start=1):
                figures = quote_of(
                    hedge, contract, spot, trades.targets.item(index), trades.is_budget
                )
                parts.append(([index], Quote(**{k: np.array([v]) for k, v in figures.items()})))
                part(_SOLVING + (1 - _SOLVING) * done / len(at))
        return gathered(count, parts)


class _Planned:
    def __init__(self, contract: Contract, options: Options, spot: float) -> None:
        self._contract, self._options, self._spot = contract, options, spot

    def cost(self, paths: int) -> Cost:
        reads = Cost(seconds_for(discrete_path_step=paths * (self._options.rebalances or 0)))
        return hedge_cost(self._options, is_budget=False) + reads

    def start(self, probability: float) -> Quote[float]:
        self._hedge = DiscreteHedge(self._contract, self._spot, self._options, no_progress)
        return Quote(**quote_of(self._hedge, self._contract, self._spot, probability))

    def shares(self, date: int, spots: Array, wealth: Array) -> Array:
        return self._hedge.shares(date, spots, wealth)


def quote_of(
    hedge: DiscreteHedge, contract: Contract, spot: float, given: float, is_budget: bool = False
) -> dict[str, float]:
    """The full hedge's price is that of continuous trading, which this price may exceed."""
    spots = np.array([spot])
    full = Direct().quote(Trades([contract], spots, np.ones(1)), Options(), (), no_progress)
    free = full.free_probability.item()
    if given <= (0.0 if is_budget else free):
        setting = Setting(0.0, free, 0.0, 0.0)
    else:
        setting = hedge.setting_at(given) if is_budget else hedge.setting_for(given)
    # Positions that differ this little in wealth do equally well.
    near = np.maximum(setting.capital + setting.error * np.array([0, -1, 1]), 0.0)
    shares = hedge.shares(0, spots.repeat(3), near) + 0.0
    return {
        "price": setting.capital,
        "probability": setting.rate if is_budget else given,
        "full_hedge_price": full.price.item(),
        "free_probability": free,
        "shares": shares.item(0),
        "cash": setting.capital - shares.item(0) * spot,
        "delta": math.nan,
        "marginal_price": setting.marginal,
        "error_estimate": setting.error,
        "hedge_error_estimate": float(np.ptp(shares)),
        "max_shares": hedge.limit,
        **hedge.delivered(setting.capital),
    }
