"""The paths that a backtest runs on, checked: simulated, from a history, or the user's own."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from ..._core.checks import check_choice, check_count, check_range
from ..._core.errors import InvalidInputError, LimitError, inside
from ..._core.inputs import whole_number
from ..._core.types import Array
from ..._core.warnings import QHedgeWarning
from ..._instruments.contract import Contract
from ..._markets.market import TABLE_FIELDS, Market
from ..._models.effective_model import typical_model
from ..._simulation.paths import (
    Move,
    PathSimulator,
    dividends_by_date,
    given_moves,
    simulated_steps,
)
from .history import checked_closes
from .spot_paths import MAX_MOVE, checked_spot_paths, spot_path_warnings

MAX_PATHS = 1_000_000
MAX_PATH_STEPS = 1e8
_ADJUSTED = (
    "are taken to be adjusted for dividends: each path also drops by market.dividends, on the "
    "first trading date from each one's time on"
)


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
    contract: Contract,
    rebalances: int,
    *,
    paths: int,
    seed: int,
    actual: object,
    history: object,
    spot_paths: object,
) -> Scenarios:
    """From the arguments of `backtest` that have these names."""
    paths = whole_number("paths", paths)
    check_range("paths", paths, 2, MAX_PATHS)
    if history is None and spot_paths is None:
        return Simulated(contract, rebalances, paths=paths, seed=seed, actual=actual)
    source = "history" if spot_paths is None else "spot_paths"
    if actual:
        raise InvalidInputError("actual", f"cannot be given beside {source}, which sets the spots")
    if spot_paths is None:
        return Historical(contract, rebalances, history)
    if history is not None:
        raise InvalidInputError("spot_paths", "cannot be given beside history; use one of them")
    return OwnPaths(contract, rebalances, spot_paths)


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
            self.warnings.append(QHedgeWarning("assumed", "history.closes", _ADJUSTED))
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
        windows = sliding_window_view(self._closes, len(self._dividends) + 1)
        return given_moves(windows, spot, self._dividends)


class OwnPaths:
    """Scenarios that the user gave, a path to a row. They count as independent."""

    simulated_steps = 0

    def __init__(self, contract: Contract, rebalances: int, spot_paths: object) -> None:
        self._rows = checked_spot_paths(spot_paths, rebalances)
        self.paths = len(self._rows)
        self.independent_paths: float = self.paths
        check_count("spot_paths", self.paths, MAX_PATHS)
        _check_path_steps("spot_paths", self.paths, rebalances)
        self._dividends = dividends_by_date(contract.market, contract.maturity, rebalances)
        deviation = typical_model(contract).deviation if contract.maturity else 0.0
        self.warnings = list(spot_path_warnings(self._rows, deviation))
        if any(self._dividends):
            self.warnings.append(QHedgeWarning("assumed", "spot_paths", _ADJUSTED))

    def moves(self, spot: float) -> Iterator[Move]:
        return given_moves(self._rows, spot, self._dividends)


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
    is_too_far = np.maximum(rises, falls) > math.log(MAX_MOVE)
    if is_too_far.any():
        raise LimitError(
            f"history.closes[{is_too_far.argmax()}]",
            f"starts a window whose closes move by a factor past the limit of {MAX_MOVE:g}",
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
