"""The few operations that differ between one point and an array of points.

A surface is read by one piece of code. On a single point NumPy's overhead is twenty times the
arithmetic, so that code takes its functions from one of the two values here.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

Value: TypeAlias = Any
"""A float under SCALARS, an array under ARRAYS."""


@dataclass(frozen=True, slots=True)
class Arithmetic:
    log: Callable[[Value], Value]
    exp: Callable[[Value], Value]
    sin: Callable[[Value], Value]
    arcsin: Callable[[Value], Value]
    normal: Callable[[Value], Value]
    maximum: Callable[[Value, Value], Value]
    minimum: Callable[[Value, Value], Value]
    where: Callable[[Value, Value, Value], Value]
    truncate: Callable[[Value], Value]
    reader: Callable[[NDArray[Any]], Callable[[Value], Value]]
    """Turns a table into a function from flat indices to its entries."""

    def clip(self, value: Value, low: float, high: float) -> Value:
        return self.minimum(self.maximum(value, low), high)


def normal_cdf(x: float) -> float:
    return 0.5 * math.erfc(-x * math.sqrt(0.5))


SCALARS = Arithmetic(
    log=math.log,
    exp=math.exp,
    sin=math.sin,
    arcsin=math.asin,
    normal=normal_cdf,
    maximum=max,
    minimum=min,
    where=lambda condition, yes, no: yes if condition else no,
    truncate=int,
    reader=lambda table: table.item,
)
ARRAYS = Arithmetic(
    log=np.log,
    exp=np.exp,
    sin=np.sin,
    arcsin=np.arcsin,
    normal=ndtr,
    maximum=np.maximum,
    minimum=np.minimum,
    where=np.where,
    truncate=lambda values: values.astype(np.intp),
    reader=lambda table: lambda at: table.take(at).astype(float),
)
