"""A backtest path by path: how each one ended, and one path's account date by date."""

from dataclasses import dataclass, fields
from importlib import import_module
from typing import Any

import numpy as np

from .._core.types import Array


@dataclass(frozen=True, eq=False)
class _Columns:
    """Arrays of one length. One that does not apply is None."""

    def to_dict(self) -> dict[str, Array]:
        """Each column that it has, by name."""
        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: column for name, column in columns.items() if column is not None}

    def to_frame(self) -> Any:
        """The same as a pandas DataFrame."""
        return import_module("pandas").DataFrame(self.to_dict())

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, type(self)):
            return NotImplemented
        own = self.to_dict()
        others = other.to_dict()
        return own.keys() == others.keys() and all(np.array_equal(own[k], others[k]) for k in own)


@dataclass(frozen=True, eq=False)
class Outcomes(_Columns):
    """The hedge at expiry, with an entry for each path. Its loss is payoffs - wealths.

    Attributes:
        final_spots: the spot.
        payoffs: what is due, to all of a cohort's survivors.
        wealths: what the hedge is worth, before it pays that.
        costs: the transaction costs that it paid along the way, without interest.
        survivors: with a cohort, the lives that are left.
    """

    final_spots: Array
    payoffs: Array
    wealths: Array
    costs: Array
    survivors: Array | None = None


@dataclass(frozen=True, eq=False)
class Ledger(_Columns):
    """One path's account, with an entry for each trading date and one for expiry.

    In each,  wealths = shares * spots + cash + costs.  Nothing is traded at expiry.

    Attributes:
        times: in years from now.
        spots: after any dividend.
        shares: held after the trade. Between dates the yield and the fee add to them, in stock.
        cash: after the trade and its cost, with any reserve.
        wealths: before the trade's cost.
        costs: that cost.
        dividends: those on dates, received in cash since the row before; negative when short.
        reserves: under the criterion "cvar", the part of `cash` that is lent and never traded.
    """

    times: Array
    spots: Array
    shares: Array
    cash: Array
    wealths: Array
    costs: Array
    dividends: Array
    reserves: Array | None = None
