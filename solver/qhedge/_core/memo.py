"""Facts about a large frozen value, found once for each such object.

`functools.cache` would hash and compare the whole value on every call, and keep it alive.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

_Fact = TypeVar("_Fact")


class HasMemo:
    """Gives a frozen dataclass with slots a place for such facts. It is no field of that class."""

    __slots__ = ("_memo",)
    _memo: dict[Callable[..., Any], Any]


_Value = TypeVar("_Value", bound=HasMemo)


def once_for_each(function: Callable[[_Value], _Fact]) -> Callable[[_Value], _Fact]:
    @wraps(function)
    def recall(value: _Value) -> _Fact:
        if not hasattr(value, "_memo"):
            object.__setattr__(value, "_memo", {})
        if function not in value._memo:
            value._memo[function] = function(value)
        fact: _Fact = value._memo[function]
        return fact

    return recall
