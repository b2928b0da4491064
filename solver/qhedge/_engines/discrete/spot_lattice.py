"""The spots of each trading date, the moves between them, and the full hedge on them.

Money is discounted to today at the lending rate. Tables have the axes (date, node).
"""

import numpy as np

from ..._core.types import Array, Indices
from ..._instruments.contract import Contract
from ..._results.surface.policy import FullHedge
from ..._simulation.account import growths_by_date
from ..._simulation.paths import Move, dividends_by_date
from .spot_grid import SpotGrid
from .transitions import chain_moves, normal_moves, reached_nodes

_LEAST_VARIANCE = 1e-4  # of a usual step's: without any move, no delta could be found


class SpotLattice:
    """From one date to the next, every node grows by the centre's drift, and drops by dividends.

    A step's dividends thus fall at its end. That is close enough to choose positions by, and the
    capital is set on paths that pay them on time.

    Attributes:
        spots, paid: at each node; and the dividends that one share got on the way to it.
        move_chances: for each date, the real-world ones, as `transitions` gives them.
        values, deltas: those of the full hedge that trades on these dates.
        free_probabilities: the chance that nothing will be due.
    """

    def __init__(self, contract: Contract, grid: SpotGrid) -> None:
        self.grid = grid
        self.dates = dates = len(grid.times) - 1
        self.growths = growths_by_date(contract.market, contract.maturity, dates)
        self.discounts = 1 / np.cumprod([1.0, *(growth.lending for growth in self.growths)])

        self._log_drifts = grid.by_date(grid.dynamics.at(np.zeros(1)).log_drift)[:, 0]
        self.spots = np.tile(grid.todays_spots(), (dates + 1, 1))
        self.paid = np.zeros_like(self.spots)
        for date, due in enumerate(dividends_by_date(contract.market, contract.maturity, dates)):
            spots = cum_dividend = self.spots[date] * np.exp(self._log_drifts[date])
            for dividend in due:
                spots = dividend.after(spots)
            self.spots[date + 1] = spots
            self.paid[date + 1] = cum_dividend - spots

        if grid.is_even:
            self.move_chances = [normal_moves(self.spots.shape[1], grid.density)] * dates
        else:
            self.move_chances = list(map(self._chain_moves, range(dates)))

        self.values = np.zeros_like(self.spots)
        self.deltas = np.zeros_like(self.spots)
        self.free_probabilities = np.zeros_like(self.spots)
        self.values[-1] = contract.payoff(self.spots[-1]) * self.discounts[-1]
        self.free_probabilities[-1] = self.values[-1] <= 0
        for date in reversed(range(dates)):
            self._fill(date)

    @property
    def full_hedge(self) -> FullHedge:
        return FullHedge(
            spots=self.spots[:-1],
            values=self.values[:-1],
            deltas=self.deltas[:-1],
            log_spacing=self.grid.log_spacing if self.grid.is_even else 0.0,
        )

    def with_policy(self, date: int) -> slice:
        """The nodes that have one."""
        reach = self.grid.reaches[date]
        return slice(self.grid.middle - reach, self.grid.middle + reach + 1)

    def reached(self, date: int) -> Indices:
        """The next date's node, for each node and move."""
        nodes, moves = self.move_chances[date].shape
        return reached_nodes(nodes, moves // 2)

    def carry(
        self, date: int, wealth: Array, shares: Array, spots: Array, reached: Indices
    ) -> tuple[Array, Array]:
        """The account's wealth and shares on the next date, at the nodes reached."""
        cash = wealth / self.discounts[date] - shares * spots
        move = Move(spots=self.spots[date + 1, reached], dividends=self.paid[date + 1, reached])
        later_wealth, held = self.growths[date].carry(cash, shares, move)
        return later_wealth * self.discounts[date + 1], held

    def spread_paid(self, date: int, wealth: Array, shares: Array, spots: Array) -> Array:
        """What the account's loan costs until the next date, beyond the lending rate."""
        growth = self.growths[date]
        loan = np.maximum(shares * spots * self.discounts[date] - wealth, 0.0)
        return np.asarray(loan * (growth.borrowing / growth.lending - 1))

    def _chain_moves(self, date: int) -> Array:
        """The nodes grow too, so the chain has only the spot's growth beyond theirs."""
        grid = self.grid
        halfway = self.spots[date] * np.exp(self._log_drifts[date] / 2)
        drifts, variances = grid.moments(date, halfway)
        return chain_moves(
            halfway,
            growths=drifts - self._log_drifts[date],
            variances=np.maximum(variances, _LEAST_VARIANCE * grid.step_deviation**2),
            used=self.with_policy(date),
            most=grid.longest_move,
        )

    def _fill(self, date: int) -> None:
        """The full hedge on a date, from the next one's.

        Regressing the next values on what a share is then worth gives the cash and the stock that
        come closest to paying them. That is exact where the values are linear. The position now is
        what grows into those, funding included.
        """
        growth = self.growths[date]
        reached = self.reached(date)

        def mean(by_move: Array) -> Array:
            return np.asarray(np.einsum("nm,nm->n", by_move, self.move_chances[date]))

        later_values = self.values[date + 1, reached]
        worth = (growth.dividend_yield * self.spots[date + 1] + self.paid[date + 1])[reached]
        surprises = worth - mean(worth)[:, None]
        slopes = mean(later_values * surprises) / mean(np.square(surprises))
        intercepts = mean(later_values) - slopes * mean(worth)

        fees = growth.of_shares(slopes) / growth.dividend_yield
        deltas = slopes / self.discounts[date + 1] / fees
        cash = intercepts * (growth.lending / growth.of_cash(intercepts))
        self.deltas[date] = deltas
        self.values[date] = cash + deltas * self.spots[date] * self.discounts[date]
        self.free_probabilities[date] = mean(self.free_probabilities[date + 1, reached])
