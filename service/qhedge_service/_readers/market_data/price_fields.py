"""Which headers in a file of prices name another field than the close, such as Open or Volume."""

import re
from collections.abc import Sequence

from ..files.source import Cell

# These words mark a field wherever they stand, as in "Previous close" or "Volume in shares".
_FIELD_WORD = re.compile(r"\b(day|net|pct|total)?(volume|turnover|change|prev)", re.IGNORECASE)
# These words occur in names too, as in "Dow Jones High Yield Index". So they mark a field only
# if at most one word follows, as in "Day High" or "Open Interest".
_LATE_FIELD_WORD = re.compile(
    r".*\b(adj|day)?(?P<word>open(ing)?|high(est)?|low(est)?|vol(atility)?)"
    r"(price|int|interest)?( \w+)?",
    re.IGNORECASE,
)
_TICKERS = "OPEN", "HIGH", "LOW"


def other_fields(header: Sequence[Cell]) -> set[int]:
    """The columns whose headers say that they do not hold the closes."""
    words = {column: word for column, title in enumerate(header) if (word := _field_word(title))}
    # A file writes its fields alike. So if LOW is the only one in capitals, it is a ticker.
    in_capitals = [column for column, word in words.items() if word.isupper()]
    if len(in_capitals) == 1 and words[in_capitals[0]] in _TICKERS:
        del words[in_capitals[0]]
    return set(words)


def _field_word(title: Cell) -> str | None:
    """The word that marks this header as a field, in the header's own case."""
    text = re.sub(r"(?<=\w)\s*\(.*\)", "", str(title))  # This drops a unit, such as (USD).
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)  # This parts HighPrice into its words.
    text = " ".join(re.findall(r"[^\W\d_]+", text))
    if anywhere := _FIELD_WORD.search(text):
        return anywhere[0]
    late = _LATE_FIELD_WORD.fullmatch(text)
    return late["word"] if late else None
