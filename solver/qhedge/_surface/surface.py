"""The result of a solve, whichever method ran."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from .._contract import Contract
from .._errors import InvalidInputError, check_budget, check_price, check_probability
from .._quote import Quote
from .._types import Accuracy, Array, Method
from .arithmetic import ARRAYS, SCALARS, Value
from .slices import ExpirySlice, Slice, TiledSlice
from .storage import Contents, decode, encode

_SAME_TIME = 1e-9  # years: 0.03 s
_SAME_SPOT = 1 + 1e-12


class Surface:
    """Prices and hedges for every probability, over a range of spots and at chosen times.

    Get one from `solve`, `Surface.load` or `Surface.from_bytes`. It never extrapolates.
    """

    def __init__(self, contents: Contents) -> None:
        self._contents = contents
        contract = contents.contract
        self._slices: list[Slice] = [
            TiledSlice(contract, time, tiles) if tiles else ExpirySlice(contract.payoff)
            for time, tiles in zip(contents.times, contents.tiles, strict=True)
        ]

    @property
    def contract(self) -> Contract:
        return self._contents.contract

    @property
    def method(self) -> Method:
        """The method that ran; never "auto"."""
        return self._contents.method

    @property
    def accuracy(self) -> Accuracy:
        return self._contents.accuracy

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
    def price(self, spot: Value, probability: Value, *, time: float = 0.0) -> Quote[Value]:
        """The least capital that covers the payoff with this probability. Arrays broadcast."""
        read = self._slice(time).price
        return self._query(read, spot, "probability", probability, check_probability)

    @overload
    def probability(self, spot: float, budget: float, *, time: float = ...) -> Quote[float]: ...
    @overload
    def probability(
        self, spot: ArrayLike, budget: ArrayLike, *, time: float = ...
    ) -> Quote[Array]: ...
    def probability(self, spot: Value, budget: Value, *, time: float = 0.0) -> Quote[Value]:
        """The quote with the highest probability that this budget buys. Arrays broadcast."""
        return self._query(self._slice(time).probability, spot, "budget", budget, check_budget)

    def to_bytes(self) -> bytes:
        """The surface in its versioned file format: a NumPy .npz archive without pickles."""
        return encode(self._contents)

    @classmethod
    def from_bytes(cls, data: bytes) -> "Surface":
        return cls(decode(data))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the file. A failed write leaves what was at `path` untouched."""
        partial = Path(f"{os.fspath(path)}.{os.getpid()}.part")
        try:
            partial.write_bytes(self.to_bytes())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Surface":
        return cls.from_bytes(Path(path).read_bytes())

    def __repr__(self) -> str:
        low, high = self.spot_range
        return f"<Surface by {self.method}: spots {low:g} to {high:g}, {len(self.times)} time(s)>"

    def _slice(self, time: float) -> Slice:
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

    def _query(
        self,
        read: Callable[..., Quote[Value]],
        spot: Value,
        name: str,
        other: Value,
        check: Callable[[str, float], None],
    ) -> Quote[Value]:
        if isinstance(spot, int | float) and isinstance(other, int | float):
            self._check_spot("spot", spot)
            check(name, other)
            return read(SCALARS, float(spot), float(other))
        spots, others = _checked("spot", spot, self._check_spot), _checked(name, other, check)
        try:
            spots, others = np.broadcast_arrays(spots, others)
        except ValueError:
            raise InvalidInputError(
                name, f"has shape {others.shape}, which does not pair up with {spots.shape} spots"
            ) from None
        flat = read(ARRAYS, spots.ravel(), others.flatten())
        return Quote(*(getattr(flat, field).reshape(spots.shape) for field in Quote.__slots__))


def _checked(field: str, values: ArrayLike, check: Callable[[str, float], None]) -> Array:
    """Every rule is a range, so the least and the greatest value decide. NaN counts as both."""
    array = np.asarray(values, dtype=float)
    if array.size:
        for index in (array.argmin(), array.argmax()):
            check(f"{field}[{index}]" if array.ndim else field, array.item(index))
    return array
