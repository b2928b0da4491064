"""The three ways in which the library refuses to give a number."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import ClassVar


class QHedgeError(Exception):
    """Base of the library's errors.

    Attributes:
        field: the argument at fault, or None when no single one is.
        message: the cause, in words that follow the field's name.
        code: a stable name for the kind of error.
    """

    code: ClassVar[str] = "error"

    def __init__(self, field: str | None, message: str) -> None:
        super().__init__(field, message)  # both in args, so that the error survives pickling
        self.field = field
        self.message = message

    def __str__(self) -> str:
        return f"{self.field}: {self.message}" if self.field else self.message


class InvalidInputError(QHedgeError, ValueError):
    """An argument breaks a rule of the model, or a stored surface is damaged."""

    code = "invalid_input"


class LimitError(QHedgeError, ValueError):
    """The input makes sense, but lies past a stated limit of range, work or memory."""

    code = "limit_exceeded"


class SolveError(QHedgeError, ArithmeticError):
    """The solver ran, and its result cannot be trusted."""

    code = "untrusted_solve"


# Tracebacks and pickles then name them as users import them, wherever this file lies.
for _error in (QHedgeError, InvalidInputError, LimitError, SolveError):
    _error.__module__ = "qhedge"


@contextmanager
def inside(parent: str) -> Iterator[None]:
    """Report complaints about an argument as being about `parent.argument`."""
    try:
        yield
    except QHedgeError as error:
        if not parent:
            raise
        field = f"{parent}.{error.field}" if error.field else parent
        raise type(error)(field, error.message) from None


@contextmanager
def renamed(**fields: str) -> Iterator[None]:
    """Report complaints about an inner call's argument, or its parts, under the caller's name."""
    try:
        yield
    except QHedgeError as error:
        argument = re.split(r"[.\[]", error.field or "")[0]
        if argument not in fields:
            raise
        raise type(error)(fields[argument], error.message) from None
