"""How the library says that an input is dubious, or that something was assumed or skipped."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Literal, TypeAlias

WarningCode: TypeAlias = Literal[
    "assumed", "skipped", "dubious_input", "poor_fit", "unstable_hedge", "large_error"
]


class QHedgeWarning(UserWarning):
    """An input is valid but probably not what was meant, or something was assumed or skipped.

    Attributes:
        code: a stable name for the kind of warning: "assumed", "skipped", "dubious_input",
            "poor_fit", "unstable_hedge" or "large_error".
        field: the argument that it is about.
        message: the cause, in words that follow the field's name.
    """

    def __init__(self, code: WarningCode, field: str, message: str) -> None:
        super().__init__(code, field, message)  # all in args, so that it survives pickling
        self.code = code
        self.field = field
        self.message = message

    def __str__(self) -> str:
        return f"{self.field}: {self.message}"


QHedgeWarning.__module__ = "qhedge"  # as users import it
_COLLECTED: ContextVar[list[QHedgeWarning] | None] = ContextVar("warnings", default=None)


def warn(found: Iterable[QHedgeWarning]) -> None:
    """Raises each as a Python warning at the user's own line, unless they are being collected."""
    for warning in found:
        collected = _COLLECTED.get()
        if collected is None:
            warnings.warn(warning, stacklevel=_depth_of_caller())
        else:
            collected.append(warning)


@contextmanager
def collecting_warnings() -> Iterator[list[QHedgeWarning]]:
    """Keeps the warnings of this thread or task in a list. catch_warnings would mix up threads."""
    collected: list[QHedgeWarning] = []
    token = _COLLECTED.set(collected)
    try:
        yield collected
    finally:
        _COLLECTED.reset(token)


def _depth_of_caller() -> int:
    """The stack level, as `warn` counts it, of the nearest frame outside the library."""
    depth = 1
    frame: FrameType | None = sys._getframe(1)
    while frame and frame.f_globals.get("__name__", "").startswith("qhedge."):
        frame = frame.f_back
        depth += 1
    return depth
