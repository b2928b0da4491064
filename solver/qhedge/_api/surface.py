"""The result of a solve, whichever method ran."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import Any, overload

from numpy.typing import ArrayLike

from .._core.checks import HIGHEST_PRICE, LOWEST_PRICE, check_price
from .._core.errors import InvalidInputError
from .._core.inputs import number
from .._core.points import Argument
from .._core.types import Accuracy, Array
from .._core.warnings import warn
from .._engines.choice import ENGINES
from .._engines.interface import slice_at
from .._instruments.contract import Contract
from .._models.one_rate.table import flat_table
from .._numerics.floating import ROUNDING
from .._results.doubts import error_warnings
from .._results.quote import Quote
from .._results.quote_arrays import quote_at
from .._results.surface.slices import Slice
from .._results.surface.storage import Contents, decode, encode
from .arguments import budget_argument, probability_argument

_TIME_TOLERANCE = 1e-9  # years, or 0.03 s: a time that is written with nine decimals finds its own


class Surface:
    """Prices and hedges for every probability, over a range of spots and at chosen times.

    Get one from `solve`, `Surface.load` or `Surface.from_bytes`. It never extrapolates.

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
        """The lowest and the highest spot that can be queried."""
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
        time = number("time", time)
        gap, nearest = min((abs(kept - time), index) for index, kept in enumerate(self.times))
        if not gap <= _TIME_TOLERANCE:
            listed = ", ".join(f"{kept:.10g}" for kept in self.times)
            raise InvalidInputError(
                "time", f"must be one of the surface's times ({listed}), got {time:.10g}"
            )
        return self._slices[nearest]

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


def _judged(quote: Quote[Any]) -> Quote[Any]:
    warn(error_warnings(quote.error_estimate, quote.full_hedge_price))
    return quote


def surface_bytes(surface: Surface, format_version: int) -> bytes:
    """`to_bytes`, in a format that may be an older one."""
    return encode(surface._contents, format_version)


def in_other_units(
    surface: Surface, contract: Contract, spot_range: tuple[float, float]
) -> Surface:
    """The surface of a contract that differs from its own only in the units of spot and money.

    Tables are in a payoff's natural units, so they need no change.
    """
    low, high = spot_range
    within_limits = max(low, LOWEST_PRICE), min(high, HIGHEST_PRICE)
    return Surface(replace(surface._contents, contract=contract, spot_range=within_limits))
