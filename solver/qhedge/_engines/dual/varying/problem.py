"""One tile's problem, and the prices and chances that need no level."""

from collections.abc import Sequence
from copy import copy

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import expit

from ...._core.types import Array
from ...._instruments.payoff import Payoff
from ...._instruments.piecewise import pieces
from ...._markets.coefficients import Shift
from ...._markets.dynamics import Dynamics
from ...._models.full_hedge.finite_differences import Backward, Expected
from ...._models.grids import SpotAxis
from ..discretisation import HALF_WIDTH

_TINY = 1e-10  # added to prices and chances, so that their logs are smooth where they vanish


class ShapedProblem:
    """Spots within HALF_WIDTH deviations of `centre`, for a payoff whose natural scales are 1.

    The hedge covers `base` for certain, and `payoff` with the probability asked for.
    """

    def __init__(
        self,
        base: Payoff | None,
        payoff: Payoff,
        dynamics: Dynamics,
        centre: float,
        deviation: float,
        kept: Sequence[float],
        fineness: float,
    ) -> None:
        self.base, self.payoff, self.dynamics = base, payoff, dynamics
        self.centre, self.deviation, self.kept, self._fineness = centre, deviation, kept, fineness
        self.axis = SpotAxis(dynamics, centre, HALF_WIDTH * deviation)
        self._times = Backward.times(dynamics, centre, kept, fineness)
        paying = tuple(float(bool(piece.intercept or piece.slope)) for piece in pieces(payoff))
        pays = Payoff(payoff.strikes, paying, (0.0,) * len(paying))
        self.always_pays = all(pays.intercepts)
        self._claims = [
            Expected(pays, is_chance=True),
            *map(Expected, (base + payoff, base) if base else [payoff]),
        ]
        self.backward = Backward(dynamics, self.axis, self._claims, self._times, fineness)

    @property
    def first_step(self) -> float:
        return float(self._times[-1][1])

    def shifted(self, shift: Shift) -> "ShapedProblem":
        """On the same nodes."""
        other = copy(self)
        other.dynamics = self.dynamics.shifted(shift)
        times = [np.array([shift.time, *times[1:]]) for times in self._times]
        other.backward = Backward(other.dynamics, self.axis, self._claims, times, self._fineness)
        return other


class Moment:
    """The splines of those prices and chances at one time."""

    def __init__(self, problem: ShapedProblem, time: float) -> None:
        self.problem, self.time, backward = problem, time, problem.backward

        def log_full(values: Array) -> Array:
            return np.asarray(np.log(np.maximum(values[1] - values[2:].sum(axis=0), 0.0) + _TINY))

        def odds(values: Array) -> Array:
            chance = values[0].clip(0.0, 1.0)
            return np.asarray(np.log((1 - chance + _TINY) / (chance + _TINY)))

        self.nodes = backward.nodes
        logs, errors = backward.settled(time, log_full)
        base, self.base_errors = backward.settled(time, lambda values: values[2:].sum(axis=0))
        self.full_errors = np.minimum(errors + _TINY / np.exp(logs), 1.0)
        self.spline = CubicSpline(self.nodes, [logs, backward.settled(time, odds)[0], base], axis=1)


class Window:
    """A moment as the Spots of one tile, whose w counts `deviation` from `centre`."""

    def __init__(self, moment: Moment, centre: float, deviation: float) -> None:
        self._moment, self.centre, self.deviation = moment, centre, deviation

    def log_full(self, w: Array) -> Array:
        return self._at(w, 0)

    def full_error(self, w: Array) -> Array:
        moment, x = self._moment, self.centre + self.deviation * w
        of_base = np.interp(x, moment.nodes, moment.base_errors) / np.exp(self.log_full(w))
        return np.asarray(np.interp(x, moment.nodes, moment.full_errors) + of_base)

    def paying(self, w: Array) -> Array:
        odds = self.free_odds(w)
        return np.ones_like(w) if odds is None else np.asarray(expit(-odds))

    def free_odds(self, w: Array) -> Array | None:
        return None if self._moment.problem.always_pays else self._at(w, 1)

    def base(self, w: Array) -> Array | None:
        return self._at(w, 2) if self._moment.problem.base else None

    def _at(self, w: Array, row: int) -> Array:
        return np.asarray(self._moment.spline(self.centre + self.deviation * w)[row])


def today_of(problem: ShapedProblem) -> Window:
    return Window(Moment(problem, problem.dynamics.start), problem.centre, problem.deviation)
