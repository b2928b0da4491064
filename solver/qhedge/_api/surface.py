"""The result of a solve, whichever method ran."""

import os
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .._core.checks import HIGHEST_PRICE, LOWEST_PRICE, check_price, check_range
from .._core.errors import InvalidInputError
from .._core.inputs import number
from .._core.points import Argument, broadcast, is_single
from .._core.types import Accuracy, Array
from .._core.warnings import QHedgeWarning, warn
from .._engines.choice import ENGINES
from .._engines.interface import slice_at
from .._engines.options import check_shares
from .._instruments.contract import Contract
from .._models.one_rate.table import flat_table
from .._numerics.floating import ROUNDING
from .._results.doubts import error_warnings
from .._results.quote import Quote
from .._results.quote_arrays import quote_at
from .._results.surface.policy import BandPolicy
from .._results.surface.slices import TIME_TOLERANCE, Slice
from .._results.surface.storage import Contents, decode, encode
from .arguments import budget_argument, probability_argument, spot_argument

_MOST_WEALTH = 1e150  # beyond any price, and still finite in the payoff's natural units
_TIMES_SHOWN = 12  # in a message


class Surface:
    """Prices and hedges for every probability, over a range of spots and at chosen times.

    Get one from `solve`, `Surface.load` or `Surface.from_bytes`. It never extrapolates. That of the
    method "discrete" is a policy: it answers `hedge` on each trading date, and has no prices.

    Args:
        contents: what one of those has made or read.
    """

    def __init__(self, contents: Contents) -> None:
        self._contents = contents
        engine = ENGINES.get(contents.method)
        if engine is None:
            raise InvalidInputError(None, f"not a qhedge surface: no method {contents.method!r}")
        self._slices = [
            slice_at(engine, contents.contract, time, table)
            for time, table in zip(contents.times, contents.tables, strict=True)
            if not contents.policy
        ]

    @property
    def contract(self) -> Contract:
        """What it prices."""
        return self._contents.contract

    @property
    def method(self) -> str:
        """The method that ran; never "auto"."""
        return self._contents.method

    @property
    def accuracy(self) -> Accuracy:
        """The one that it was solved with."""
        return self._contents.accuracy

    @property
    def driver(self) -> str | None:
        """The name of the custom driver that priced it. If there is one, the market did not."""
        return self._contents.driver

    @property
    def spot_range(self) -> tuple[float, float]:
        """The lowest and the highest spot that can be queried; for a policy, today's."""
        return self._contents.spot_range

    @property
    def times(self) -> Sequence[float]:
        """The times that can be queried, in years from now. The first is 0."""
        return self._contents.times

    @property
    def diagnostics(self) -> Mapping[str, float]:
        """Figures about the solve, for people. Their names depend on the method, and may change."""
        return MappingProxyType(self._contents.diagnostics)

    @overload
    def price(self, spot: float, probability: float, *, time: float = ...) -> Quote[float]: ...
    @overload
    def price(
        self, spot: ArrayLike, probability: ArrayLike, *, time: float = ...
    ) -> Quote[Array]: ...
    def price(self, spot: Any, probability: Any, *, time: float = 0.0) -> Quote[Any]:
        """The least capital that covers the payoff with this probability.

        Args:
            spot: the stock's price then, or an array of them.
            probability: the chance with which the payoff is covered. It broadcasts with `spot`.
            time: one of the surface's `times`.

        Returns:
            A quote of floats for two numbers, and else one of arrays.

        Raises:
            InvalidInputError: if a value is out of range, or the surface lacks that time or spot.
        """
        read = self._slice(time).price
        return _judged(quote_at(read, self._spot_argument(spot), probability_argument(probability)))

    @overload
    def probability(self, spot: float, budget: float, *, time: float = ...) -> Quote[float]: ...
    @overload
    def probability(
        self, spot: ArrayLike, budget: ArrayLike, *, time: float = ...
    ) -> Quote[Array]: ...
    def probability(self, spot: Any, budget: Any, *, time: float = 0.0) -> Quote[Any]:
        """The hedge with the highest probability that this budget buys.

        Args:
            spot: the stock's price then, or an array of them.
            budget: the capital at hand. It broadcasts with `spot`.
            time: one of the surface's `times`.

        Returns:
            A quote of floats for two numbers, and else one of arrays.

        Raises:
            InvalidInputError: as `price` does, and if a budget cannot keep within `max_shortfall`.
        """
        read = self._slice(time).probability
        return _judged(quote_at(read, self._spot_argument(spot), budget_argument(budget)))

    @overload
    def hedge(
        self, spot: float, wealth: float, *, time: float = ..., shares_held: float = ...
    ) -> float: ...
    @overload
    def hedge(
        self, spot: ArrayLike, wealth: ArrayLike, *, time: float = ..., shares_held: ArrayLike = ...
    ) -> Array: ...
    def hedge(self, spot: Any, wealth: Any, *, time: float = 0.0, shares_held: Any = 0.0) -> Any:
        """The shares to hold after trading.

        Args:
            spot: the stock's price then, or an array of them. A policy takes any, and warns of one
                that is far from its range today.
            wealth: cash and stock together, before the trade's cost and without any reserve. It may
                be negative. It broadcasts with `spot`.
            time: one of the surface's `times`.
            shares_held: the position before the trade. It matters only under a transaction cost.

        Returns:
            A float for three numbers, and else an array.

        Raises:
            InvalidInputError: if a value is out of range, or the surface lacks that time or spot.
        """
        date = self._index_of(time)
        policy = self._contents.policy
        points = broadcast(
            spot_argument(spot) if policy else self._spot_argument(spot),
            Argument("wealth", wealth, _check_wealth),
            Argument("shares_held", shares_held, check_shares),
        )
        spots, wealths, held = points.columns
        if policy:
            shares = policy.shares(date, spots, wealths, held) + 0.0
            if (
                date == 0
                and isinstance(policy, BandPolicy)
                and not policy.serves_today(spots).all()
            ):
                message = "is far from where the policy starts, so its hedge is poor; solve it anew"
                warn([QHedgeWarning("dubious_input", "spot", message)])
        else:
            today = self._slices[date]
            # However poor, it hedges what is free, and under a cap the guaranteed part.
            least = today.price(spots, np.zeros_like(spots)).price
            shares = today.probability(spots, np.maximum(wealths, least)).shares
        is_one = all(map(is_single, (spot, wealth, shares_held)))
        return shares.item() if is_one else shares.reshape(points.shape)

    def to_bytes(self) -> bytes:
        """The surface in its versioned file format: a NumPy .npz archive without pickles."""
        return encode(self._contents)

    @classmethod
    def from_bytes(cls, data: bytes) -> "Surface":
        """The surface that `to_bytes` wrote, in this release or any earlier one.

        Args:
            data: those bytes.

        Raises:
            InvalidInputError: if they are damaged, or a later release wrote them.
        """
        return cls(decode(data, flat_table))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the surface to a file.

        Args:
            path: where to. A failed write leaves what was there untouched.

        Raises:
            OSError: if the file cannot be written.
        """
        unfinished = Path(f"{os.fspath(path)}.{os.getpid()}.part")
        try:
            unfinished.write_bytes(self.to_bytes())
            unfinished.replace(path)
        finally:
            unfinished.unlink(missing_ok=True)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Surface":
        """The surface that `save` wrote, or the service exported.

        Args:
            path: that of the file.

        Raises:
            InvalidInputError: if it is damaged, or a later release wrote it.
            OSError: if it cannot be read.
        """
        return cls.from_bytes(Path(path).read_bytes())

    def __repr__(self) -> str:
        low, high = self.spot_range
        how = f"{self.method}, with the custom driver {self.driver}" if self.driver else self.method
        return f"<Surface by {how}: spots {low:g} to {high:g}, {len(self.times)} time(s)>"

    def _slice(self, time: float) -> Slice:
        if self._contents.policy:
            raise InvalidInputError(
                "method",
                'is "discrete", whose surface is a policy: ask it for the hedge. Its prices are '
                "set by simulation, so ask for each as a quote",
            )
        return self._slices[self._index_of(time)]

    def _index_of(self, time: float) -> int:
        time = number("time", time)
        times = self.times
        index = min(bisect_left(times, time - TIME_TOLERANCE), len(times) - 1)
        if not abs(times[index] - time) <= TIME_TOLERANCE:
            first = max(min(index - _TIMES_SHOWN // 2, len(times) - _TIMES_SHOWN), 0)
            listed = ", ".join(f"{kept:.10g}" for kept in times[first : first + _TIMES_SHOWN])
            if len(times) > _TIMES_SHOWN:
                listed = f"the nearest are {listed}"
            raise InvalidInputError(
                "time", f"must be one of the surface's times ({listed}), got {time:.10g}"
            )
        return index

    def _spot_argument(self, values: object) -> Argument:
        return Argument("spot", values, self._check_spot)

    def _check_spot(self, field: str, spot: float) -> None:
        low, high = self.spot_range
        if not low / (1 + ROUNDING) <= spot <= high * (1 + ROUNDING):
            check_price(field, spot)
            raise InvalidInputError(
                field,
                f"must be within the surface's range, {low:.10g} to {high:.10g}, got {spot:g}",
            )


def _check_wealth(field: str, wealth: float) -> None:
    check_range(field, wealth, -_MOST_WEALTH, _MOST_WEALTH)


def _judged(quote: Quote[Any]) -> Quote[Any]:
    warn(error_warnings(quote.error_estimate, quote.full_hedge_price))
    return quote


def surface_bytes(surface: Surface, format_version: int) -> bytes:
    """`to_bytes`, in a format that may be an older one."""
    return encode(surface._contents, format_version)


def stored_quote(surface: Surface) -> Quote[float] | None:
    """The quote that a policy was solved for."""
    return surface._contents.quote


def policy_size(surface: Surface) -> int:
    """The bytes that a policy takes in memory, which are many more than it is stored in."""
    policy = surface._contents.policy
    return policy.codes.nbytes if isinstance(policy, BandPolicy) else 0


def in_other_units(
    surface: Surface, contract: Contract, spot_range: tuple[float, float]
) -> Surface:
    """The surface of a contract that differs from its own only in its units, or by a cohort.

    Tables are in a payoff's natural units, and for one life, so they need no change.
    """
    low, high = spot_range
    within_limits = max(low, LOWEST_PRICE), min(high, HIGHEST_PRICE)
    return Surface(replace(surface._contents, contract=contract, spot_range=within_limits))
