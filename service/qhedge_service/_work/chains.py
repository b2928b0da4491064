"""The text of an option chain, read for the explorer by the command's own reader."""

import argparse
from collections.abc import Callable
from typing import Any

from qhedge import InvalidInputError, LimitError
from qhedge._api.internal import LIMITS, Cost

from .._problems import ProblemError
from .._readers.files.messages import collecting_notes
from .._readers.files.source import SEPARATORS, Source
from .._readers.market_data.chain import read_chain

_MAX_LINES = 2 * LIMITS["quotes"]  # room for blank lines and repeated headers
_MAX_CELLS = 40 * LIMITS["quotes"]  # vendors write up to some 35 columns
# Reading 17,000 quotes of 16 columns takes 1.3 s and 55 MB.
_SECONDS_PER_CELL = 5e-6
_MEGABYTES_PER_CELL = 2e-4
# The reader's advice names the command's flags, for which the explorer has fields.
_FIELDS_FOR_FLAGS = {
    "--date-order": "the date order",
    "--decimal-mark": "the decimal mark",
    ", or name it with --ignore": "",
}


def reading_cost(text: str) -> Cost:
    """Raises if the text is far larger than any chain that could be fitted."""
    lines = max(text.count("\n"), text.count("\r"))
    cells = lines + sum(map(text.count, SEPARATORS))
    if lines > _MAX_LINES or cells > _MAX_CELLS:
        raise LimitError("quotes", f"have more than {_MAX_LINES:,} lines or {_MAX_CELLS:,} cells")
    return Cost(seconds=cells * _SECONDS_PER_CELL, megabytes=cells * _MEGABYTES_PER_CELL)


def read_chain_text(
    *, text: str, date_order: str | None, decimal_mark: str | None, progress: Callable[..., None]
) -> dict[str, Any]:
    """What the text holds of a calibration's `request`, each quote's place, and what was assumed.

    Columns that the reader does not know are skipped, and named among those `notes`.
    """
    options = argparse.Namespace(
        encoding=None,
        sheet=None,
        ignore=[],
        ignore_unknown=True,
        date_order=date_order,
        decimal_mark=decimal_mark,
    )
    try:
        with collecting_notes() as notes:
            places, request = read_chain(Source.of_text(text), options)
    except ProblemError as error:
        reason = error.detail
        for flag, field in _FIELDS_FOR_FLAGS.items():
            reason = reason.replace(flag, field)
        raise InvalidInputError("quotes", reason) from None
    del request["payoff"]
    return {"request": request, "places": places, "notes": notes}
