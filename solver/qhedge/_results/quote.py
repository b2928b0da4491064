"""The answer to a pricing question, for one point or for arrays of points."""

from dataclasses import KW_ONLY, InitVar, dataclass, fields
from importlib import import_module
from typing import TYPE_CHECKING, Annotated, Any, Generic, TypeAlias, cast

import numpy as np

from .measures import Bounds, Delivered, Greeks, Number

# Callers unpack a Quote's nine fields with `astuple`, so no field may be added. An InitVar is a
# typed argument that is no field, and `dataclasses.replace` carries it over if it is kept under its
# name. Type checkers would hide such an attribute, so they are shown a plain one.
if TYPE_CHECKING:
    _Extra: TypeAlias = Annotated[Number, "no field"]
else:
    _Extra = InitVar


@dataclass(frozen=True, slots=True)
class Hedge(Generic[Number]):
    """What to hold now. It is worth the price.

    Attributes:
        shares: units of the stock; negative when short.
        cash: negative when borrowed.
        error_estimate: the error to expect in `shares`. None from a surface stored without one.
    """

    shares: Number
    cash: Number
    error_estimate: Number | None


@dataclass(frozen=True, eq=False, repr=False)
class Priced(Generic[Number]):
    """The fields that every kind of quote begins with."""

    price: Number
    probability: Number
    full_hedge_price: Number
    free_probability: Number


@dataclass(frozen=True, eq=False, repr=False)
class Quote(Priced[Number]):
    """A quantile hedge. Every figure is a float, or every figure is an array of one shape.

    The first nine are its fields. The others are None unless they were asked for, or the method
    gives them. Quotes are equal if all their figures are, leaving aside `hedge_error_estimate`.

    Attributes:
        price: the least capital that covers the payoff with `probability`.
        probability: the real-world chance that the hedge covers the payoff.
        full_hedge_price: the price at probability 1.
        free_probability: the chance that nothing is due. Without a cap, the price is 0 up to it.
        shares: units of the stock to hold now.
        cash: the rest of the price: shares * spot + cash = price.
        delta: d price / d spot at a fixed probability. It is not the hedge. NaN where unresolved.
        marginal_price: d price / d probability at a fixed spot. Infinite where unbounded.
        error_estimate: the absolute error to expect in `price`, interpolation included.
        hedge_error_estimate: the error to expect in `shares`.
        gamma: as in `greeks`.
        vega: as in `greeks`.
        theta: as in `greeks`.
        rho: as in `greeks`.
        borrowing_rho: as in `greeks`.
        drift_sensitivity: as in `greeks`.
        lower_bound: as in `bounds`.
        upper_bound: as in `bounds`.
        uncovered: a tuple of Uncovered, or None where that depends on the path.
        max_shares: the largest position that the method "discrete" allowed.
        success_rate: as in `delivered`.
        standard_error: as in `delivered`.
        debt_rate: as in `delivered`.
        expected_shortfall: as in `delivered`.
        cvar: as in `delivered`.
        cap_breach_rate: as in `delivered`.
        reserve: under the criterion "cvar", the part of `cash` that is lent and never traded.
    """

    shares: Number
    cash: Number
    delta: Number
    marginal_price: Number
    error_estimate: Number
    hedge_error_estimate: _Extra[Number | None] = None
    _: KW_ONLY
    gamma: _Extra[Number | None] = None
    vega: _Extra[Number | None] = None
    theta: _Extra[Number | None] = None
    rho: _Extra[Number | None] = None
    borrowing_rho: _Extra[Number | None] = None
    drift_sensitivity: _Extra[Number | None] = None
    lower_bound: _Extra[Number | None] = None
    upper_bound: _Extra[Number | None] = None
    uncovered: _Extra[Any] = None
    max_shares: _Extra[Number | None] = None
    success_rate: _Extra[Number | None] = None
    standard_error: _Extra[Number | None] = None
    debt_rate: _Extra[Number | None] = None
    expected_shortfall: _Extra[Number | None] = None
    cvar: _Extra[Number | None] = None
    cap_breach_rate: _Extra[Number | None] = None
    reserve: _Extra[Number | None] = None
    _pandas_index: _Extra[Any] = None

    def __post_init__(self, *extras: object) -> None:
        """Keeps the extras that were given. The class's own None stands for the others."""
        attributes = vars(self)
        for name, value in zip(_EXTRAS, extras, strict=True):
            if value is not None:
                attributes[name] = value

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Quote):
            return NotImplemented
        # Without the hedge's estimate, so that a plain quote equals the one made of its fields
        names = {*self.to_dict(), *other.to_dict()} - {"hedge_error_estimate"}
        return all(_are_equal(getattr(self, name), getattr(other, name)) for name in names)

    def __hash__(self) -> int:
        return hash((self.price, self.probability))

    def __repr__(self) -> str:
        figures = (f"{name}={value!r}" for name, value in self.to_dict().items())
        return f"Quote({', '.join(figures)})"

    @property
    def hedge(self) -> Hedge[Number]:
        """The shares and the cash, with the error to expect in the shares."""
        return Hedge(shares=self.shares, cash=self.cash, error_estimate=self.hedge_error_estimate)

    @property
    def greeks(self) -> Greeks[Number] | None:
        """None unless the measure "greeks" was asked for."""
        if self.gamma is None:
            return None
        return Greeks(**{field.name: getattr(self, field.name) for field in fields(Greeks)})

    @property
    def bounds(self) -> Bounds[Number] | None:
        """None unless the measure "bounds" was asked for."""
        if self.lower_bound is None or self.upper_bound is None:
            return None
        return Bounds(lower=self.lower_bound, upper=self.upper_bound)

    @property
    def delivered(self) -> Delivered[Number] | None:
        """None unless the method was "discrete"."""
        if self.success_rate is None:
            return None
        return Delivered(**{field.name: getattr(self, field.name) for field in fields(Delivered)})

    def to_dict(self) -> dict[str, Number]:
        """Each figure that it has, by name."""
        figures = vars(self).copy()
        figures.pop("_pandas_index", None)
        return figures

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each point, and the index of the Series priced."""
        columns = {name: np.ravel(cast(Any, values)) for name, values in self.to_dict().items()}
        return import_module("pandas").DataFrame(columns, index=self._pandas_index)


_FIELDS = [field.name for field in fields(Quote)]
_EXTRAS = tuple(name for name in Quote.__dataclass_fields__ if name not in _FIELDS)


def _are_equal(one: Any, other: Any) -> bool:
    """For figures of any kind. NaN marks one that is unresolved, and equals itself here."""
    if not isinstance(one, np.ndarray) and not isinstance(other, np.ndarray):
        return bool(one == other or (one != one and other != other))
    if np.shape(one) != np.shape(other):
        return False
    return bool(np.all((one == other) | ((one != one) & (other != other))))
