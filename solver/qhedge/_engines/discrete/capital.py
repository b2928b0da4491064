"""The capital that a policy needs. The lattice flatters itself, so simulated paths decide."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._core.cost import Cost, megabytes_for, seconds_for
from ..._core.errors import LimitError
from ..._core.progress import Progress
from ..._core.types import Accuracy, Array
from ..._instruments.contract import Contract
from ..._instruments.payoff_scales import natural_scales
from ..._numerics.arrays import clamp
from ..options import Options
from .lattice import Lattice, lattice_size
from .programme import Programme

_BLOCK = 12_500  # paths at once, which stay in the processor's cache
_PATHS = 8 * _BLOCK
# Paths for sizing the lattice, for setting the capital and for judging it. No backtest has them.
_SIZING, _SETTING, _JUDGING = np.random.SeedSequence(0).spawn(3)
_POINTS: dict[Accuracy, int] = {"fast": 200, "standard": 400, "high": 800}  # in wealth
_DEPTH = 2.0  # times the mean payment: a hedge that is further behind has all but given up
_SURE = 0.9995  # the cushion is sized for a plain delta hedge to succeed this often, times:
_MARGIN = 1.5
_MAX_ROUNDS = 12
_USUAL_ROUNDS = 3


class Setting(NamedTuple):
    capital: float
    rate: float  # of success, on the paths that set it
    marginal: float  # d capital / d probability
    error: float


class DiscreteHedge:
    def __init__(
        self, contract: Contract, spot: float, options: Options, progress: Progress
    ) -> None:
        assert options.rebalances
        self._lattice = lattice = Lattice(contract, spot, options.rebalances)
        self.limit = limit = (
            default_limit(lattice) if options.max_shares is None else options.max_shares
        )
        self._rounding = 1e-12 * natural_scales(contract.payoff)[1]

        def plain(date: int, spots: Array, _: Array) -> Array:
            return clamp(lattice.full_hedge(date, spots)[1], -limit, limit)

        value = float(lattice.values[0, lattice.middle])
        due, wealth = self._simulate(plain, value, _SIZING, _BLOCK)
        payment = max(due.sum() / max(np.count_nonzero(due), 1), value, 1e6 * self._rounding)
        cushion = max(_MARGIN * float(np.quantile(due - wealth, _SURE)), payment / 50)
        depth = min(_DEPTH * payment, float(lattice.values.max()))
        self._programme = Programme(lattice, limit, depth, cushion, _POINTS[options.accuracy])
        capitals, chances = self._programme.solve(progress)
        self._capitals = np.array([0.0, *capitals])
        chances = np.maximum.accumulate([lattice.free[0, lattice.middle], *chances])
        self._chances = chances + 1e-9 * np.linspace(0, 1, len(chances))  # rising, to invert it

    def shares(self, date: int, spots: Array, wealth: Array) -> Array:
        return self._programme.shares(date, spots, wealth * self._lattice.discounts[date])

    def setting_at(self, capital: float) -> Setting:
        return self._setting(capital, self._rate(capital, _PATHS))

    def setting_for(self, probability: float) -> Setting:
        """It aims one standard error above the probability, so that the promise errs safe."""
        if probability >= 1:
            raise self._out_of_reach()
        noise = math.sqrt(probability * (1 - probability) / _PATHS)
        target, top = min(probability + noise, 1.0), float(self._capitals[-1])
        capital = float(np.interp(target, self._chances, self._capitals))
        capital = self._moved(capital, target - self._rate(capital, _BLOCK))
        low, best = 0.0, None
        for attempt in range(_MAX_ROUNDS):
            rate = self._rate(capital, _PATHS)
            if rate >= target - noise / 2:
                best = self._setting(capital, rate)
            elif capital >= top:
                break
            else:
                low = capital
            high = best.capital if best else top
            if best and (best.rate <= target + noise or high - low < self._programme.step / 8):
                break
            capital = self._moved(capital, target - rate)
            if not low < capital < high or attempt > 2:
                capital = (low + high) / 2 if best or attempt < _MAX_ROUNDS / 2 else top
        if not best:
            raise self._out_of_reach()
        return best

    def delivered(self, capital: float) -> dict[str, float]:
        due, wealth = self._simulate(self._programme.shares, capital, _JUDGING, _PATHS)
        rate = float(np.mean(wealth >= due - self._rounding))
        return {
            "success_rate": rate,
            "standard_error": math.sqrt(rate * (1 - rate) / _PATHS),
            "debt_rate": float(np.mean(wealth < -self._rounding)),
            "expected_shortfall": float(
                np.maximum(due - wealth, 0).mean() / self._lattice.discounts[-1]
            ),
        }

    def _out_of_reach(self) -> LimitError:
        top = float(self._capitals[-1])
        return LimitError(
            "probability",
            f"cannot be promised with {self._lattice.dates} rebalances and max_shares of "
            f"{self.limit:g}; "
            f"about {min(self._rate(top, _PATHS), 1 - 10 / _PATHS):.4f} can be had, for a "
            f"capital of {top:.6g}",
        )

    def _moved(self, capital: float, by: float) -> float:
        """The capital to which the lattice gives this much more probability."""
        chance = np.interp(capital, self._capitals, self._chances) + by
        return float(np.interp(chance, self._chances, self._capitals))

    def _setting(self, capital: float, rate: float) -> Setting:
        noise = math.sqrt((rate * (1 - rate) + 1 / _PATHS) / _PATHS)
        marginal = (self._moved(capital, noise) - self._moved(capital, -3 * noise)) / (4 * noise)
        return Setting(capital, rate, marginal, 3 * noise * marginal + self._programme.step)

    def _rate(self, capital: float, paths: int) -> float:
        due, wealth = self._simulate(self._programme.shares, capital, _SETTING, paths)
        return float(np.mean(wealth >= due - self._rounding))

    def _simulate(
        self,
        policy: Callable[[int, Array, Array], Array],
        capital: float,
        seed: np.random.SeedSequence,
        paths: int,
    ) -> Array:
        """What is due and the wealth at expiry, both discounted."""
        lattice, random, blocks = self._lattice, np.random.default_rng(seed), []
        for _ in range(paths // _BLOCK):
            spots, wealth = np.full(_BLOCK, lattice.spot), np.full(_BLOCK, capital)
            for date in range(lattice.dates):
                shares = policy(date, spots, wealth)
                later = spots * np.exp(random.normal(lattice.drift, lattice.deviation, _BLOCK))
                if lattice.spread:
                    wealth -= lattice.interest(date, shares, spots, wealth)
                wealth += lattice.gains(date, shares, spots, later)
                spots = later
            blocks.append([lattice.payoff(spots) * lattice.discounts[-1], wealth])
        return np.concatenate(blocks, axis=1)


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


def default_limit(lattice: Lattice) -> float:
    """The payoff's steepest slope, and what its largest jump needs on the last date."""
    payoff = lattice.payoff
    strikes, slopes = np.array(payoff.strikes), np.array(payoff.slopes)
    jumps = np.abs(np.diff(payoff.intercepts) / strikes + np.diff(slopes))
    largest = jumps[jumps > 1e-12 * np.abs(slopes).max()].max(initial=0.0)
    return float(np.abs(slopes).max() + largest / (lattice.deviation * math.sqrt(2 * math.pi)))
