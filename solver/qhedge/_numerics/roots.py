"""Roots of monotone functions, for the inner loops where SciPy's finders are too slow.

`scipy.optimize.elementwise.find_root` spends over a millisecond on its own bookkeeping, and uses
neither a slope nor a first guess. Where that does not matter, callers use SciPy's.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from .._core.types import Array, Mask
from .arithmetic import Value

_X = TypeVar("_X", float, Value)
# Newton's step is taken only if it is shorter than this share of the step before. A search that
# converges passes easily, and one that cycles or creeps is halved instead.
_SHRINKAGE = 0.8


def bisect_unit_interval(is_below_root: Callable[[Value], Value], zero: Value, bits: int) -> Value:
    """The root in [0, 1], to so many binary digits. `zero` is 0 in the shape of the answer."""
    root = zero
    for bit in range(1, bits + 1):
        half = 0.5**bit
        root = root + is_below_root(root + half) * half
    return root


def newton_in_bracket(
    probe: Callable[[float], tuple[bool, float]], below: float, above: float, tolerance: float
) -> float:
    """A root by Newton's method, with bisection wherever that goes astray.

    The function is negative at `below` and positive at `above`, which may be in either order.
    `probe(x)` says whether it is negative at x, and what Newton's method would add to x.
    """
    x = (below + above) / 2
    last_step = math.inf
    while last_step > tolerance:
        is_negative, step = probe(x)
        if is_negative:
            below = x
        else:
            above = x
        stays_inside = below <= x + step <= above or above <= x + step <= below
        if not (stays_inside and abs(step) < _SHRINKAGE * last_step):
            step = (below + above) / 2 - x
        x += step
        last_step = abs(step)
    return x


class Probe(NamedTuple):
    """What one trial shows, for each of many problems."""

    is_below_root: Mask
    step: Array  # to add to the trial, by Newton's or the secant method
    is_settled: Mask


def newton_in_brackets(
    probe: Callable[[Array, Mask], Probe],
    *,
    start: Array,
    low: Array,
    high: Array,
    active: Mask,
    max_rounds: int,
    steps_must_shrink: bool = True,
) -> Array:
    """The like for many roots at once. Returns the highest trials that lay below them.

    `probe(x, active)` need only answer where `active`. A problem drops out once it is settled, or
    its bracket holds no further float, so its answer does not depend on the others. Without
    `steps_must_shrink`, any step that stays inside the bracket is taken.
    """
    x = start
    last_step = high - low
    for _ in range(max_rounds):
        found = probe(x, active)
        low = np.where(active & found.is_below_root, x, low)
        high = np.where(active & ~found.is_below_root, x, high)

        ahead = x + found.step
        is_trusted = (low < ahead) & (ahead < high)
        if steps_must_shrink:
            is_trusted &= np.abs(found.step) < _SHRINKAGE * last_step
        ahead = np.where(is_trusted, ahead, (low + high) / 2)
        active = active & ~found.is_settled & (low < ahead) & (ahead < high)
        if not active.any():
            break
        last_step = np.abs(ahead - x)
        x = np.where(active, ahead, x)
    return low
