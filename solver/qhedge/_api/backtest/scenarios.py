"""The paths that a backtest runs on, checked: simulated ones, or the windows of a history."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, Protocol

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from ..._core.checks import check_choice, check_range
from ..._core.errors import InvalidInputError, LimitError, inside
from ..._core.inputs import whole_number
from ..._core.types import Array
from ..._core.warnings import QHedgeWarning
from ..._instruments.contract import Contract
from ..._markets.market import TABLE_FIELDS, Market
from ..._simulation.paths import (
    Move,
    PathSimulator,
    dividends_by_date,
    historical_moves,
    simulated_steps,
)
from .history import checked_closes

MAX_PATHS = 1_000_000
MAX_PATH_STEPS = 1e8
# Of a spot within one path of history. Beyond it, rounding in the account exceeds the first spot.
_MAX_MOVE = 1e15


class Scenarios(Protocol):
    paths: int
    independent_paths: float  # what standard errors count
    warnings: list[QHedgeWarning]

    @property
    def simulated_steps(self) -> int:
        """On each path."""

    def moves(self, spot: float) -> Iterator[Move]:
        """One for each trading date."""


def checked_scenarios(
    contract: Contract, rebalances: int, *, paths: int, seed: int, actual: object, history: object
) -> Scenarios:
    """From the arguments of `backtest` that have these names."""
    paths = whole_number("paths", paths)
    check_range("paths", paths, 2, MAX_PATHS)
    seed = whole_number("seed", seed)
    if seed < 0:
        raise InvalidInputError("seed", f"must be 0 or more, got {seed}")
    if history is None:
        return Simulated(contract, rebalances, paths=paths, seed=seed, actual=actual)
    if actual:
        raise InvalidInputError("actual", "cannot be given beside history, which sets the spots")
    return Historical(contract, rebalances, history)


class Simulated:
    """Scenarios from the contract's market, with its volatility or drift changed by `actual`."""

    def __init__(
        self, contract: Contract, rebalances: int, *, paths: int, seed: int, actual: object
    ) -> None:
        with inside("actual"):
            self._market = _actual_market(contract.market, actual or {})
        _check_path_steps("paths", paths, rebalances)
        self._maturity = contract.maturity
        self._rebalances = rebalances
        self._seed = seed
        self.warnings: list[QHedgeWarning] = []
        self.paths = paths
        self.independent_paths: float = paths

    @property
    def simulated_steps(self) -> int:
        if not self._maturity:
            return 0
        return simulated_steps(self._market, self._maturity, self._rebalances)

    def moves(self, spot: float) -> Iterator[Move]:
        simulator = PathSimulator(self._market, self._maturity, self._rebalances)
        return simulator.moves(np.full(self.paths, spot), np.random.default_rng(self._seed))


class Historical:
    """Scenarios from closes that are one date apart. Each window of them is a path."""

    simulated_steps = 0

    def __init__(self, contract: Contract, rebalances: int, history: Any) -> None:
        closes, self.warnings = checked_closes(history, step=contract.maturity / rebalances)
        if len(closes) <= rebalances:
            raise InvalidInputError(
                "history.closes",
                f"must have at least rebalances + 1 = {rebalances + 1} closes that are one trading "
                f"date apart, got {len(closes)}",
            )
        self._dividends = dividends_by_date(contract.market, contract.maturity, rebalances)
        if any(self._dividends):
            message = (
                "are taken to be adjusted for dividends: each path also drops by market.dividends, "
                "on the first trading date from each one's time on"
            )
            self.warnings.append(QHedgeWarning("assumed", "history.closes", message))
        if len(closes) == rebalances + 1:
            message = "make one path, so the rates are 0 or 1, and the standard errors say nothing"
            self.warnings.append(QHedgeWarning("dubious_input", "history.closes", message))
        _check_moves(closes, rebalances)
        self._closes = closes
        self.paths = len(closes) - rebalances
        # Windows overlap. This many would fit in the history end to end.
        self.independent_paths = (len(closes) - 1) / rebalances
        _check_path_steps("history.closes", self.paths, rebalances)

    def moves(self, spot: float) -> Iterator[Move]:
        return historical_moves(self._closes, spot, self._dividends)


def _check_path_steps(field: str, paths: int, rebalances: int) -> None:
    steps = paths * rebalances
    if steps > MAX_PATH_STEPS:
        raise LimitError(
            field, f"paths * rebalances is {steps:.3g}, past the limit of {MAX_PATH_STEPS:g}"
        )


def _check_moves(closes: Array, rebalances: int) -> None:
    """Limits how far each window gets from its first close."""
    logs = np.log(closes)
    paths = len(closes) - rebalances
    size = rebalances + 1
    forwards = -(size // 2)  # the origin at which a filter's window starts on its own close
    rises = (maximum_filter1d(logs, size, origin=forwards) - logs)[:paths]
    falls = (logs - minimum_filter1d(logs, size, origin=forwards))[:paths]
    is_too_far = np.maximum(rises, falls) > math.log(_MAX_MOVE)
    if is_too_far.any():
        raise LimitError(
            f"history.closes[{is_too_far.argmax()}]",
            f"starts a window whose closes move by a factor past the limit of {_MAX_MOVE:g}",
        )


def _actual_market(market: Market, actual: object) -> Market:
    """With each number of `actual` in place of whatever the market has for it."""
    if not isinstance(actual, Mapping):
        raise InvalidInputError(None, "must map volatility or drift to a number")
    for name, value in actual.items():
        check_choice("", name, tuple(TABLE_FIELDS))
        if value is not None:
            curves = tuple((other, curve) for other, curve in market.curves if other != name)
            changes: dict[str, Any] = {name: value, TABLE_FIELDS[name]: None, "curves": curves}
            market = replace(market, **changes)
    return market
