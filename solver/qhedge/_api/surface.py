"""The result of a solve, whichever method ran."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import Any, overload

from numpy.typing import ArrayLike

from .._core.checks import check_non_negative, check_price, check_probability
from .._core.errors import InvalidInputError
from .._core.inputs import number
from .._core.points import Argument
from .._core.types import Accuracy, Array
from .._engines.choice import ENGINES
from .._engines.interface import slice_at
from .._instruments.contract import Contract
from .._models.one_rate.table import flat_table
from .._results.quote import Quote
from .._results.quote_arrays import quote_at
from .._results.surface.slices import Slice
from .._results.surface.storage import Contents, decode, encode

_SAME_TIME = 1e-9  # years: 0.03 s
_SAME_SPOT = 1 + 1e-12


class Surface:
    """Prices and hedges for every probability, over a range of spots and at chosen times.

    Get one from `solve`, `Surface.load` or `Surface.from_bytes`. It never extrapolates.
    """

    def __init__(self, contents: Contents) -> None:
        self._contents = contents
        contract, engine = contents.contract, ENGINES.get(contents.method)
        if engine is None:
            raise InvalidInputError(None, f"not a qhedge surface: no method {contents.method!r}")
        self._slices = [
            slice_at(engine, contract, time, table)
            for time, table in zip(contents.times, contents.tables, strict=True)
        ]

    @property
    def contract(self) -> Contract:
        return self._contents.contract

    @property
    def method(self) -> str:
        """The method that ran; never "auto"."""
        return self._contents.method

    @property
    def accuracy(self) -> Accuracy:
        return self._contents.accuracy

    @property
    def driver(self) -> str | None:
        """The name of the custom driver that priced it. If there is one, the market did not."""
        return self._contents.driver

    @property
    def spot_range(self) -> tuple[float, float]:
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
        """The least capital that covers the payoff with this probability. Arrays broadcast."""
        read = self._slice(time).price
        return quote_at(
            read,
            Argument("spot", spot, self._check_spot),
            Argument("probability", probability, check_probability),
        )

    @overload
    def probability(self, spot: float, budget: float, *, time: float = ...) -> Quote[float]: ...
    @overload
    def probability(
        self, spot: ArrayLike, budget: ArrayLike, *, time: float = ...
    ) -> Quote[Array]: ...
    def probability(self, spot: Any, budget: Any, *, time: float = 0.0) -> Quote[Any]:
        """The quote with the highest probability that this budget buys. Arrays broadcast."""
        read = self._slice(time).probability
        return quote_at(
            read,
            Argument("spot", spot, self._check_spot),
            Argument("budget", budget, check_non_negative),
        )

    def to_bytes(self) -> bytes:
        """The surface in its versioned file format: a NumPy .npz archive without pickles."""
        return encode(self._contents)

    @classmethod
    def from_bytes(cls, data: bytes) -> "Surface":
        return cls(decode(data, flat_table))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the file. A failed write leaves what was at `path` untouched."""
        unfinished = Path(f"{os.fspath(path)}.{os.getpid()}.part")
        try:
            unfinished.write_bytes(self.to_bytes())
            unfinished.replace(path)
        finally:
            unfinished.unlink(missing_ok=True)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Surface":
        return cls.from_bytes(Path(path).read_bytes())

    def __repr__(self) -> str:
        low, high = self.spot_range
        how = f"{self.method}, with the custom driver {self.driver}" if self.driver else self.method
        return f"<Surface by {how}: spots {low:g} to {high:g}, {len(self.times)} time(s)>"

    def _slice(self, time: float) -> Slice:
        time = number("time", time)
        gap, nearest = min((abs(kept - time), i) for i, kept in enumerate(self.times))
        if not gap <= _SAME_TIME:
            kept = ", ".join(f"{kept:.10g}" for kept in self.times)
            raise InvalidInputError(
                "time", f"must be one of the surface's times ({kept}), got {time:.10g}"
            )
        return self._slices[nearest]

    def _check_spot(self, field: str, spot: float) -> None:
        low, high = self.spot_range
        if not low / _SAME_SPOT <= spot <= high * _SAME_SPOT:
            check_price(field, spot)
            raise InvalidInputError(
                field,
                f"must be within the surface's range, {low:.10g} to {high:.10g}, got {spot:g}",
            )
