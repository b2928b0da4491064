"""What a backtest is asked to try, checked."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from ..._core.checks import check_choice, check_decimal, check_price, check_probability, check_range
from ..._core.cost import Cost, megabytes_for, seconds_for
from ..._core.errors import InvalidInputError, LimitError, inside
from ..._core.inputs import array, number, whole_number
from ..._core.types import Array
from ..._engines.choice import choose
from ..._engines.options import Options
from ..._engines.tiling import tile_around
from ..._instruments.contract import Contract, simplified
from ..._markets.market import TABLE_FIELDS, Market
from ..._simulation.paths import Move, historical, simulated, simulated_steps

MAX_PATHS = 1_000_000
MAX_REBALANCES = 5_000
MAX_PATH_STEPS = 1e8
MAX_CLOSES = 100_000
_MAX_COST = 0.1
# Of a spot within one path of history. Beyond it, rounding in the account exceeds the first spot.
_MAX_MOVE = 1e15


@dataclass
class Trial:
    """The arguments of `backtest` that no engine sees."""

    contract: Contract
    spot: float
    probability: float
    paths: int
    rebalances: int
    seed: int
    shortfall_tolerance: float | None
    transaction_cost: float = 0.0
    actual: Mapping[str, float | None] | None = None
    history: Any = None
    risk: bool | None = None

    def __post_init__(self) -> None:
        given = self.contract
        self.contract = simplified(given)
        self._is_capped = given.max_shortfall is not None
        for name in ("spot", "probability", "transaction_cost"):
            setattr(self, name, number(name, getattr(self, name)))
        for name in ("paths", "rebalances", "seed"):
            setattr(self, name, whole_number(name, getattr(self, name)))
        check_price("spot", self.spot)
        check_probability("probability", self.probability)
        check_range("paths", self.paths, 2, MAX_PATHS)
        check_range("rebalances", self.rebalances, 1, MAX_REBALANCES)
        check_decimal("transaction_cost", self.transaction_cost, 0.0, _MAX_COST)
        if self.seed < 0:
            raise InvalidInputError("seed", f"must be 0 or more, got {self.seed}")
        if self.shortfall_tolerance is not None:
            self.shortfall_tolerance = number("shortfall_tolerance", self.shortfall_tolerance)
            check_range("shortfall_tolerance", self.shortfall_tolerance, 0.0, 1e150)
        self._closes = None if self.history is None else self._checked_closes()
        with inside("actual"):
            self._market = _moved(self.contract.market, self.actual or {})
        if (steps := self.paths * self.rebalances) > MAX_PATH_STEPS:
            raise LimitError(
                "paths" if self._closes is None else "history.closes",
                f"paths * rebalances is {steps:.3g}, past the limit of {MAX_PATH_STEPS:g}",
            )
        if self.contract.maturity:
            tile_around(self.contract, self.spot)

    @property
    def independent_paths(self) -> float:
        """Windows of history overlap. This many would fit in it end to end."""
        return self.paths if self._closes is None else (len(self._closes) - 1) / self.rebalances

    def options(self, options: Options) -> Options:
        """With the dates, for an engine that plans for them."""
        takes = "rebalances" in choose(self.contract, options).takes
        return replace(options, rebalances=self.rebalances) if takes else options

    def has_risk(self, options: Options) -> bool:
        """Whether the result has that attribute: as was asked, or else by `backtest`'s default."""
        if self.risk is not None:
            return self.risk
        given = self.actual, self.history, options.rebalances
        return (
            bool(self.transaction_cost) or self._is_capped or any(one is not None for one in given)
        )

    def cost(self, options: Options) -> Cost:
        """Of drawing the paths, and of the full hedge beside which `risk` sets them."""
        is_simulated = self._closes is None and self.contract.maturity > 0
        steps = (
            simulated_steps(self._market, self.contract.maturity, self.rebalances)
            if is_simulated
            else 0
        )
        seconds = seconds_for(
            path_step=self.paths * steps,
            full_hedge_date=self.paths * self.rebalances * self.has_risk(options),
        )
        return Cost(seconds=seconds, megabytes=megabytes_for(path=self.paths))

    def moves(self) -> Iterator[Move]:
        if self._closes is not None:
            return historical(self._closes, self.spot, self.rebalances)
        spots = np.full(self.paths, self.spot)
        return simulated(self._market, self.contract.maturity, spots, self.rebalances, self.seed)

    def _checked_closes(self) -> Array:
        given = self.history.get("closes") if isinstance(self.history, Mapping) else self.history
        closes = array("history.closes", given, check_price)
        if self.actual:
            raise InvalidInputError(
                "actual", "cannot be given beside history, which sets the spots"
            )
        if self.contract.market.dividends:
            raise InvalidInputError(
                "history", "cannot drop at market.dividends; give a dividend_yield instead"
            )
        if closes.ndim != 1 or len(closes) < self.rebalances + 2:
            raise InvalidInputError(
                "history.closes",
                f"must be one series of at least rebalances + 2 = {self.rebalances + 2} closes, "
                f"got {closes.size}",
            )
        if len(closes) > MAX_CLOSES:
            raise LimitError("history.closes", f"holds more than the limit of {MAX_CLOSES} entries")
        _check_moves(closes, self.rebalances)
        self.paths = len(closes) - self.rebalances
        return closes


def _check_moves(closes: Array, rebalances: int) -> None:
    """Of each window, from its first close."""
    logs = np.log(closes)
    paths = len(closes) - rebalances
    size = rebalances + 1
    ahead = -(size // 2)  # the origin at which a window starts on its own close
    rises = (maximum_filter1d(logs, size, origin=ahead) - logs)[:paths]
    falls = (logs - minimum_filter1d(logs, size, origin=ahead))[:paths]
    for first in np.flatnonzero(np.maximum(rises, falls) > math.log(_MAX_MOVE))[:1]:
        raise LimitError(
            f"history.closes[{first}]",
            f"starts a window whose closes move by a factor past the limit of {_MAX_MOVE:g}",
        )


def _moved(market: Market, actual: Mapping[str, float | None]) -> Market:
    if not isinstance(actual, Mapping):
        raise InvalidInputError(None, "must map volatility or drift to a number")
    for name, value in actual.items():
        check_choice("", name, tuple(TABLE_FIELDS))
        if value is not None:
            curves = tuple(curve for curve in market.curves if curve[0] != name)
            changes: dict[str, Any] = {name: value, TABLE_FIELDS[name]: None, "curves": curves}
            market = replace(market, **changes)
    return market
