"""How a reader refuses a file, says what it assumed or doubts, and shows its progress."""

import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from tqdm import tqdm

from ..._problems import ProblemError

_collected: ContextVar[list[str] | None] = ContextVar("notes", default=None)


def unreadable(reason: str) -> ProblemError:
    return ProblemError("invalid_input", reason)


@contextmanager
def collecting_notes() -> Iterator[list[str]]:
    """Within it, notes and warnings go to this list in place of standard error."""
    notes: list[str] = []
    token = _collected.set(notes)
    try:
        yield notes
    finally:
        _collected.reset(token)


def note(assumption: str) -> None:
    _say("note", assumption)


def warning(doubt: str) -> None:
    _say("warning", doubt)


def _say(kind: str, text: str) -> None:
    if (notes := _collected.get()) is not None:
        notes.append(text)
    else:
        tqdm.write(f"qhedge: {kind}: {text}", sys.stderr)  # it makes room beside a progress bar


def progress_bar(total: float) -> "tqdm[Any]":
    """On standard error, if that is a terminal and the work takes a while."""
    shape = "{percentage:3.0f}% |{bar}| {elapsed}<{remaining}"
    return tqdm(total=total, delay=0.5, leave=False, disable=None, bar_format=shape)


def warnings_of(answer: Mapping[str, Any]) -> list[str]:
    return [f"{one['field']}: {one['message']}" for one in answer.get("warnings", ())]


def with_places(message: str, listed: str, places: Sequence[str]) -> str:
    """With a place in the file for each index into the list whose path matches `listed`."""
    if not places:
        return message
    return re.sub(
        rf"{listed}\[(\d+)\](?:\.|: )?", lambda index: f"{places[int(index[1])]}: ", message
    )
