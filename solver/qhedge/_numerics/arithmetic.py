"""The few operations that differ between one point and an array of points.

A surface is read by one piece of code. On a single point NumPy's overhead is twenty times the
arithmetic, so that code takes its functions from one of the two values here.
"""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from . import normal


class Value(Protocol):
    """A float under SCALARS, and an array under ARRAYS. Code may do only this with it."""

    def __add__(self, other: "Operand", /) -> "Value": ...
    def __radd__(self, other: "Operand", /) -> "Value": ...
    def __sub__(self, other: "Operand", /) -> "Value": ...
    def __rsub__(self, other: "Operand", /) -> "Value": ...
    def __mul__(self, other: "Operand", /) -> "Value": ...
    def __rmul__(self, other: "Operand", /) -> "Value": ...
    def __truediv__(self, other: "Operand", /) -> "Value": ...
    def __rtruediv__(self, other: "Operand", /) -> "Value": ...
    def __pow__(self, other: "Operand", /) -> "Value": ...
    def __and__(self, other: "Operand", /) -> "Value": ...
    def __lt__(self, other: "Operand", /) -> "Value": ...
    def __le__(self, other: "Operand", /) -> "Value": ...
    def __gt__(self, other: "Operand", /) -> "Value": ...
    def __ge__(self, other: "Operand", /) -> "Value": ...
    def __neg__(self) -> "Value": ...
    def __abs__(self) -> "Value": ...


Operand: TypeAlias = Value | float


def as_value(number: float | NDArray[Any]) -> Value:
    return cast(Value, number)


@dataclass(frozen=True, slots=True)
class Arithmetic:
    log: Callable[[Operand], Value]
    exp: Callable[[Operand], Value]
    sin: Callable[[Operand], Value]
    arcsin: Callable[[Operand], Value]
    normal_cdf: Callable[[Operand], Value]
    maximum: Callable[[Operand, Operand], Value]
    minimum: Callable[[Operand, Operand], Value]
    where: Callable[[Operand, Operand, Operand], Value]
    equal: Callable[[Operand, Operand], Value]
    truncate: Callable[[Operand], Value]
    reader: Callable[[NDArray[Any]], Callable[[Operand], Value]]
    """Turns a table into a function from flat indices to its entries."""

    def clip(self, value: Operand, low: float, high: float) -> Value:
        return self.minimum(self.maximum(value, low), high)


def _arithmetic(**functions: Callable[..., Any]) -> Arithmetic:
    return Arithmetic(equal=operator.eq, **functions)


def arithmetic_for(number: float | NDArray[Any]) -> Arithmetic:
    return ARRAYS if isinstance(number, np.ndarray) else SCALARS


SCALARS = _arithmetic(
    log=math.log,
    exp=math.exp,
    sin=math.sin,
    arcsin=math.asin,
    normal_cdf=normal.scalar_cdf,
    maximum=max,
    minimum=min,
    where=lambda condition, yes, no: yes if condition else no,
    truncate=int,
    reader=lambda table: table.item,
)
ARRAYS = _arithmetic(
    log=np.log,
    exp=np.exp,
    sin=np.sin,
    arcsin=np.arcsin,
    normal_cdf=ndtr,
    maximum=np.maximum,
    minimum=np.minimum,
    where=np.where,
    truncate=lambda values: values.astype(np.intp),
    reader=lambda table: lambda at: table.take(at).astype(float),
)
