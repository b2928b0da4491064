"""The capital that a policy needs. The lattice flatters itself, so simulated paths decide."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._core.cost import Cost, megabytes_for, seconds_for
from ..._core.errors import LimitError
from ..._core.progress import Progress
from ..._core.types import Accuracy, Array
from ..._instruments.contract import Contract
from ..._instruments.payoff_scales import natural_scales, typical_delta
from ..._numerics import normal
from ..._numerics.arrays import clamp
from ..._results.measures import Delivered
from ..._simulation.account import Account
from ..._simulation.paths import PathSimulator
from ..._simulation.statistics import Settlement, rate_standard_error, shortfall_rounding
from ..options import Options
from .programme import Programme
from .spot_lattice import SpotLattice, lattice_size

_BLOCK = 12_500  # paths at once, which stay in the processor's cache
_PATHS = 8 * _BLOCK  # that set the capital: a 95% rate has a standard error of 0.0007
# Paths for sizing the grid, for setting the capital and for judging it. No backtest has them.
_SIZING, _SETTING, _JUDGING = np.random.SeedSequence(0).spawn(3)
_POINTS: dict[Accuracy, int] = {"fast": 200, "standard": 400, "high": 800}  # in wealth

# The grid in wealth. A "payment" is the mean payoff on the paths that pay.
_DEPTH = 2.0  # payments: a hedge that is further behind has all but given up
_SURE = 0.9995  # the cushion lets a plain delta hedge succeed this often...
_CUSHION_MARGIN = 1.5  # ...and is then this many times as large
_LEAST_CUSHION = 1 / 50  # of a payment, for a payoff that the delta hedge replicates exactly
_LEAST_PAYMENT = 1e-6  # of the payoff's natural size, in case no path pays
_LEAST_RISE = 1e-9  # added to the lattice's probabilities, so that they rise and can be inverted

# The search for the capital
_MAX_ROUNDS = 12
_GUIDED_ROUNDS = 3  # that trust the lattice's curve for their step; later ones halve the bracket
_USUAL_ROUNDS = 3  # for the estimate of the cost alone
_NARROWEST_BRACKET = 1 / 8  # of the grid's step in wealth
_LEAST_FAILURES = 10  # of the paths: a rate with fewer says little
_ERROR_WIDTH = 3  # standard errors of the success rate, in the capital's error estimate

Positions: TypeAlias = Callable[[int, Array, Array], Array]
"""The shares to hold, from the date, the spots and the wealth."""


class Capital(NamedTuple):
    amount: float
    success_rate: float  # on the paths that set it
    marginal_price: float  # d amount / d probability
    error: float


class DiscreteHedge:
    """The policy of one contract from one spot, and its capital for any probability.

    Attributes:
        limit: the largest position, long or short.
    """

    def __init__(
        self, contract: Contract, spot: float, options: Options, progress: Progress
    ) -> None:
        assert options.rebalances
        self._payoff = contract.payoff
        self._spot = spot
        self._lattice = lattice = SpotLattice(contract, spot, options.rebalances)
        self._simulator = PathSimulator(contract.market, contract.maturity, options.rebalances)
        # By default, the payoff's steepest slope and what its largest jump needs on the last date
        default_limit = typical_delta(contract.payoff, lattice.deviation * normal.ROOT_TWO_PI)
        self.limit = default_limit if options.max_shares is None else options.max_shares

        depth, cushion = self._wealth_range()
        self._programme = Programme(
            lattice,
            limit=self.limit,
            depth=depth,
            cushion=cushion,
            points=_POINTS[options.accuracy],
        )
        # The lattice's own curve of probability against capital, which guides the search
        capitals, chances = self._programme.solve(progress)
        chances = np.maximum.accumulate([lattice.free_probabilities[0, lattice.middle], *chances])
        self._capitals = np.array([0.0, *capitals])
        self._chances = chances + _LEAST_RISE * np.linspace(0, 1, len(chances))

    def shares(self, date: int, spots: Array, wealth: Array) -> Array:
        return self._programme.shares(date, spots, wealth * self._lattice.discounts[date])

    def capital_of(self, amount: float) -> Capital:
        """What a given amount achieves."""
        return self._capital(amount, self._success_rate(amount, _PATHS))

    def capital_for(self, probability: float) -> Capital:
        """It aims one standard error above the probability, so that the promise errs safe.

        The success rate is a noisy staircase in the capital, and each trial is a whole simulation.
        So this is no ordinary search for a root: it steps along the lattice's curve, and accepts
        the first capital whose rate is within the noise of the aim.
        """
        if probability >= 1:
            raise self._out_of_reach()
        noise = rate_standard_error(probability, _PATHS)
        aim = min(probability + noise, 1.0)
        most = float(self._capitals[-1])
        amount = float(np.interp(aim, self._chances, self._capitals))
        amount = self._moved(amount, by=aim - self._success_rate(amount, _BLOCK))

        too_little = 0.0
        enough: Capital | None = None
        for trial in range(_MAX_ROUNDS):
            rate = self._success_rate(amount, _PATHS)
            if rate >= aim - noise / 2:
                enough = self._capital(amount, rate)
            elif amount >= most:
                break
            else:
                too_little = amount
            high = enough.amount if enough else most
            is_narrow = high - too_little < _NARROWEST_BRACKET * self._programme.step
            if enough and (enough.success_rate <= aim + noise or is_narrow):
                break

            amount = self._moved(amount, by=aim - rate)
            if trial >= _GUIDED_ROUNDS or not too_little < amount < high:
                looks_hopeless = not enough and trial >= _MAX_ROUNDS / 2
                amount = most if looks_hopeless else (too_little + high) / 2
        if not enough:
            raise self._out_of_reach()
        return enough

    def delivered(self, amount: float) -> Delivered[float]:
        """What this capital achieves on paths that took no part in setting it."""
        return self._simulate(self.shares, amount, _JUDGING, _PATHS).delivered()

    def _wealth_range(self) -> tuple[float, float]:
        """How far the grid reaches below and above the full hedge's value, in today's money."""
        lattice = self._lattice

        def delta_hedge(date: int, spots: Array, _wealth: Array) -> Array:
            return clamp(lattice.full_hedge(date, spots).shares, -self.limit, self.limit)

        full_price = float(lattice.values[0, lattice.middle])
        settled = self._simulate(delta_hedge, full_price, _SIZING, _BLOCK)
        payoffs = settled.payoffs * lattice.discounts[-1]
        losses = payoffs - settled.wealth * lattice.discounts[-1]
        mean_payment = payoffs.sum() / max(np.count_nonzero(payoffs), 1)
        payment = max(mean_payment, full_price, _LEAST_PAYMENT * natural_scales(self._payoff).value)
        depth = min(_DEPTH * payment, float(lattice.values.max()))  # deeper is debt at every node
        cushion = max(_CUSHION_MARGIN * float(np.quantile(losses, _SURE)), _LEAST_CUSHION * payment)
        return depth, cushion

    def _capital(self, amount: float, rate: float) -> Capital:
        """Its error is the noise of the rate, as capital, plus one step of the grid."""
        noise = math.hypot(rate_standard_error(rate, _PATHS), 1 / _PATHS)
        # A chord of the lattice's curve. It reaches further down, since near 1 the curve ends.
        rise = self._moved(amount, by=noise) - self._moved(amount, by=-_ERROR_WIDTH * noise)
        marginal = rise / ((1 + _ERROR_WIDTH) * noise)
        return Capital(
            amount=amount,
            success_rate=rate,
            marginal_price=marginal,
            error=_ERROR_WIDTH * noise * marginal + self._programme.step,
        )

    def _moved(self, amount: float, by: float) -> float:
        """The capital to which the lattice gives this much more probability."""
        chance = np.interp(amount, self._capitals, self._chances) + by
        return float(np.interp(chance, self._chances, self._capitals))

    def _out_of_reach(self) -> LimitError:
        most = float(self._capitals[-1])
        best = min(self._success_rate(most, _PATHS), 1 - _LEAST_FAILURES / _PATHS)
        return LimitError(
            "probability",
            f"cannot be promised with {self._lattice.dates} rebalances and max_shares of "
            f"{self.limit:g}; about {best:.4f} can be had, for a capital of {most:.6g}",
        )

    def _success_rate(self, amount: float, paths: int) -> float:
        return self._simulate(self.shares, amount, _SETTING, paths).success_rate

    def _simulate(
        self, positions: Positions, capital: float, seed: np.random.SeedSequence, paths: int
    ) -> Settlement:
        random = np.random.default_rng(seed)
        final_spots = []
        final_wealth = []
        for _ in range(paths // _BLOCK):
            spots: Array = np.full(_BLOCK, self._spot)
            account = Account(self._lattice.growths, np.full(_BLOCK, capital))
            for date, move in enumerate(self._simulator.moves(spots, random)):
                account.hold(date, positions(date, spots, account.wealth), spots, move)
                spots = move.spots
            final_spots.append(spots)
            final_wealth.append(account.wealth)
        payoffs = self._payoff(np.concatenate(final_spots))
        return Settlement(payoffs, np.concatenate(final_wealth), shortfall_rounding(self._payoff))


def hedge_cost(options: Options, *, is_budget: bool) -> Cost:
    """Of the programme, of the paths that set one capital, and of those that judge it."""
    assert options.rebalances
    nodes, moves = lattice_size(options.rebalances)
    states = nodes * _POINTS[options.accuracy]
    simulations = 2 if is_budget else _USUAL_ROUNDS + 1
    seconds = seconds_for(
        discrete_move=states * moves, discrete_path_step=simulations * _PATHS * options.rebalances
    )
    policy_megabytes = states / 1e6  # a byte for each
    return Cost(seconds=seconds, megabytes=megabytes_for(discrete_solve=1) + policy_megabytes)
