"""A policy run on simulated paths, with the same account as a backtest's."""

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from ..._core.types import Array, Single
from ..._instruments.contract import Contract
from ..._simulation.account import Account, growths_by_date
from ..._simulation.paths import Move, PathSimulator
from ..._simulation.statistics import Settlement, shortfall_rounding
from ..options import Options

BLOCK = 12_500
"""Paths at once, which stay in the processor's cache."""
PATHS = 8 * BLOCK
"""That set a capital, or judge it: a 95% rate has a standard error of 0.0007."""
# For sizing the grid, for setting the capital and for judging it. No backtest has these seeds.
_SIZING, _SETTING, _JUDGING = np.random.SeedSequence(0).spawn(3)
_SINGLE_RANGE = 1e-37, 1e37

Positions: TypeAlias = Callable[[int, Array, Array, Array], Array]
"""The shares to hold, from the date, the spots, the wealth and the shares held."""


class Trials:
    """Runs of one contract from one spot."""

    def __init__(self, contract: Contract, spot: float, options: Options) -> None:
        assert options.rebalances
        self._payoff = contract.payoff
        self._spot = spot
        self._options = options
        self._growths = growths_by_date(contract.market, contract.maturity, options.rebalances)
        self._simulator = PathSimulator(contract.market, contract.maturity, options.rebalances)
        # The setting paths are run many times, so they are kept, in single precision.
        self._kept: list[list[tuple[Single, Array | float]]] = []
        self._setting_random = np.random.default_rng(_SETTING)

    def sizing(self, positions: Positions, capital: float) -> Settlement:
        return self._run(positions, capital, iter([self._drawn(np.random.default_rng(_SIZING))]))

    def setting(self, positions: Positions, capital: float, paths: int = PATHS) -> Settlement:
        return self._run(positions, capital, map(self._setting_block, range(paths // BLOCK)))

    def judging(self, positions: Positions, capital: float) -> Settlement:
        """On paths that took no part in setting anything."""
        random = np.random.default_rng(_JUDGING)
        return self._run(positions, capital, (self._drawn(random) for _ in range(PATHS // BLOCK)))

    def _drawn(self, random: np.random.Generator) -> Iterator[Move]:
        return self._simulator.moves(np.full(BLOCK, self._spot), random)

    def _setting_block(self, block: int) -> Iterator[Move]:
        if block == len(self._kept):
            moves = self._drawn(self._setting_random)
            self._kept.append([(self._ratios(move.spots), move.dividends) for move in moves])
        for ratios, dividends in self._kept[block]:
            yield Move(spots=self._spot * ratios.astype(float), dividends=dividends)

    def _ratios(self, spots: Array) -> Single:
        return (spots / self._spot).clip(*_SINGLE_RANGE).astype(np.float32)

    def _run(
        self, positions: Positions, capital: float, blocks: Iterator[Iterator[Move]]
    ) -> Settlement:
        options = self._options
        final_spots = []
        final_wealth = []
        for moves in blocks:
            spots: Array = np.full(BLOCK, self._spot)
            wealth = np.full(BLOCK, capital)
            account = Account(self._growths, wealth, options.transaction_cost, options.shares_held)
            for date, move in enumerate(moves):
                shares = positions(date, spots, account.wealth, account.shares)
                account.hold(date, shares, spots, move)
                spots = move.spots
            final_spots.append(spots)
            final_wealth.append(account.wealth)
        payoffs = self._payoff(np.concatenate(final_spots))
        return Settlement(payoffs, np.concatenate(final_wealth), shortfall_rounding(self._payoff))
