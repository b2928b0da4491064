"""What a table may hold. It imports nothing heavy, since the flags are built from it."""

from typing import Literal, NamedTuple


class Column(NamedTuple):
    kind: Literal["text", "option", "amount", "decimal", "years", "date"]
    """A decimal may be written as a percentage, and years as the date on which they end."""
    help: str
    aliases: str = ""
    """Other headers that can only mean this, between commas."""
    parent: str | None = None
    """The object of the request that holds it."""

    @property
    def is_number(self) -> bool:
        return self.kind in ("amount", "decimal", "years")
