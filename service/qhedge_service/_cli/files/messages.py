"""How a reader refuses a file, and says what it assumed."""

import sys

from ..._problems import ProblemError


def unreadable(reason: str) -> ProblemError:
    return ProblemError("invalid_input", reason)


def note(assumption: str) -> None:
    print(f"qhedge: note: {assumption}", file=sys.stderr)
