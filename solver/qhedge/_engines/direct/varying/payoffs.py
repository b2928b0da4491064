"""The payoffs of many trades, as arrays with the axes (trade, piece)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...._core.types import Array, Indices, Mask
from ...._instruments.contract import Contract, split_at_cap
from ...._instruments.payoff import Payoff
from ...._instruments.payoff_scales import natural_scales
from ...._instruments.piecewise import Piece, paying_pieces
from ...._models.full_hedge.one_corner import keeps_one_corner
from ...._numerics.arrays import clamp

_NOTHING = Piece(low=1.0, high=1.0, intercept=0.0, slope=0.0)


class Pieces(NamedTuple):
    """Those that pay  intercept + weight * exp(x),  for the log spots x from `low` to `high`."""

    low: Array
    high: Array
    intercept: Array
    weight: Array

    @classmethod
    def of(cls, payoffs: Sequence[Payoff], spot: float) -> "Pieces":
        """Log spots count from `spot`. All the payoffs must have as many pieces that pay."""
        listed = [paying_pieces(payoff) or [_NOTHING] for payoff in payoffs]
        low, high, intercept, slope = np.array(listed).transpose(2, 0, 1)
        with np.errstate(divide="ignore"):
            return cls(np.log(low / spot), np.log(high / spot), intercept, slope * spot)

    def rows(self, kept: Indices | Mask) -> "Pieces":
        return Pieces._make(values[kept] for values in self)

    def payments(self, x: Array) -> Array:
        """On each piece's own line. The log spots have the axes (trade, piece, point)."""
        return np.maximum(self.intercept[..., None] + self.weight[..., None] * np.exp(x), 0.0)

    def within(self, edges: Array) -> Array:
        """The edges of cells, each moved to the nearest log spot of each piece."""
        return clamp(edges, self.low[..., None], self.high[..., None])


class Claims(NamedTuple):
    """Under a cap on the shortfall, `guaranteed` is what is covered for certain."""

    at_risk: Pieces
    guaranteed: Pieces | None
    size: Array  # a typical amount that is paid
    keeps_one_corner: Mask  # whether the frictions add nothing to the full hedge's costliest corner

    @classmethod
    def of(cls, contracts: Sequence[Contract], spot: float) -> "Claims":
        """The contracts share their market."""
        pays_cash = any(dividend.amount for dividend in contracts[0].market.dividends)
        splits = [split_at_cap(contract) for contract in contracts]
        guaranteed = [split.guaranteed for split in splits if split.guaranteed]
        return cls(
            at_risk=Pieces.of([split.at_risk for split in splits], spot),
            guaranteed=Pieces.of(guaranteed, spot) if guaranteed else None,
            size=np.array([_size_of(contract.payoff) for contract in contracts]),
            keeps_one_corner=np.array([_keeps_one_corner(c.payoff, pays_cash) for c in contracts]),
        )

    def rows(self, kept: Indices | Mask) -> "Claims":
        return Claims(
            at_risk=self.at_risk.rows(kept),
            guaranteed=self.guaranteed.rows(kept) if self.guaranteed else None,
            size=self.size[kept],
            keeps_one_corner=self.keeps_one_corner[kept],
        )


def piece_counts(contract: Contract) -> tuple[int, int]:
    """Trades with the same counts can share their arrays."""
    guaranteed, at_risk = split_at_cap(contract)
    return len(paying_pieces(guaranteed)) if guaranteed else 0, len(paying_pieces(at_risk))


def _size_of(payoff: Payoff) -> float:
    return natural_scales(payoff).value if any(payoff.intercepts + payoff.slopes) else 0.0


def _keeps_one_corner(payoff: Payoff, pays_cash: bool) -> bool:
    """The rule of `keeps_one_corner`, with one exception if the stock `pays_cash` dividends.

    Such a dividend lowers the final spot by an amount that does not scale with today's. So a hedge
    that ends with both cash and stock may have to borrow against it first.
    """
    if pays_cash and max(payoff.intercepts) > 0 and max(payoff.slopes) > 0:
        return False
    lines = np.array(payoff.strikes), np.array(payoff.intercepts), np.array(payoff.slopes)
    return bool(keeps_one_corner(*lines))
