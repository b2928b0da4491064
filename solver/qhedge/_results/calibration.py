"""The result of fitting a market to an option chain."""

from dataclasses import dataclass, field
from typing import Any

from .._markets.term_structures import LocalTable


@dataclass(frozen=True, slots=True)
class Forward:
    """The forward that put-call parity gives for a maturity."""

    maturity: float
    forward: float


@dataclass(frozen=True, slots=True)
class Dropped:
    """A quote that was left out of the fit, by its place among the quotes."""

    index: int
    reason: str


@dataclass(frozen=True, slots=True)
class Calibration:
    """A table of local volatilities, and how well it fits.

    Attributes:
        local_volatility: ready for a Market. It has a row for each expiry that was fitted, and a
            short opening row if the first expiries are less than a week apart.
        errors: for each quote in order, the table's implied volatility less the quoted one. None
            for a quote that has no volatility.
        market: the arguments that were given, with the table and any yield that was implied. It
            lacks only a drift: `Market(drift=0.07, **fit.market)`.
        forwards: the `maturity` and the `forward` of each expiry whose calls and puts imply one.
        dropped: the `index` and the `reason` of each quote that was left out of the fit.
        inside_spread: of the fitted quotes with a bid and an ask, the share that the table prices
            between those. None if there are no such quotes.
        implied_volatilities: for each quote in order, the one that it was read as; None where its
            error is. Add the error for the table's.
    """

    local_volatility: LocalTable
    errors: tuple[float | Any, ...]  # Any stands for None, so that clean chains need no checks
    market: dict[str, Any] = field(default_factory=dict, hash=False)
    forwards: tuple[Forward, ...] = ()
    dropped: tuple[Dropped, ...] = ()
    inside_spread: float | None = None
    implied_volatilities: tuple[float | Any, ...] = ()
