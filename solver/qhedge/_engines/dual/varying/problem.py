"""One tile's problem, and the prices and probabilities that need no level."""

from collections.abc import Sequence
from copy import copy
from functools import partial

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import expit

from ...._core.types import Array
from ...._instruments.contract import Contract, split_at_cap
from ...._instruments.payoff import Payoff, rescale
from ...._instruments.payoff_scales import natural_scales
from ...._instruments.piecewise import pieces
from ...._markets.coefficients import Shift
from ...._markets.dynamics import Dynamics
from ...._models.effective_model import effective_model, natural_dynamics
from ...._models.full_hedge.finite_differences import BackwardSolves, Expectation, backward_times
from ...._models.grids import SpotGrid
from ..discretisation import HALF_WIDTH

_FLOOR = 1e-10  # added to prices and probabilities, so that their logs are smooth where they vanish
# The rows of the backward solves' values. The last is there only under a cap.
_PAYS, _WHOLE, _GUARANTEED = range(3)


class VaryingProblem:
    """Spots within HALF_WIDTH deviations of the log spot `centre`, in natural units.

    Attributes:
        payoff: the part that is covered with the probability asked for.
        guaranteed: the part that a cap makes the hedge cover for certain.
        kept: the times at which results are wanted.
    """

    def __init__(
        self, contract: Contract, centre: float, kept: Sequence[float], fineness: float
    ) -> None:
        scales = natural_scales(contract.payoff)
        natural = partial(rescale, spot_scale=1 / scales.spot, value_scale=1 / scales.value)
        guaranteed, at_risk = split_at_cap(contract)
        self.payoff = natural(at_risk)
        self.guaranteed = natural(guaranteed) if guaranteed else None
        self.dynamics = natural_dynamics(contract)
        self.centre = centre
        self.deviation = effective_model(self.dynamics, 0.0).deviation
        self.kept = kept
        self.has_table = self.dynamics.has_table
        self.grid = SpotGrid(self.dynamics, centre, HALF_WIDTH * self.deviation)

        pays = tuple(float(piece.pays) for piece in pieces(self.payoff))
        self.always_pays = all(pays)
        indicator = Payoff(strikes=self.payoff.strikes, intercepts=pays, slopes=(0.0,) * len(pays))
        self._expectations = [Expectation(indicator, is_real_world=True)]
        if self.guaranteed:
            whole = self.guaranteed + self.payoff
            self._expectations += [Expectation(whole), Expectation(self.guaranteed)]
        else:
            self._expectations += [Expectation(self.payoff)]
        self._fineness = fineness
        self._times = backward_times(self.dynamics, centre, kept, fineness)
        self.backward = self._solved_backward(self.dynamics, self._times)

    @property
    def first_step(self) -> float:
        """The shortest of the backward solves' first steps."""
        return float(self._times[-1][1])

    def shifted(self, shift: Shift) -> "VaryingProblem":
        """In a bumped market, on the same nodes. Time passes by shortening the first step."""
        bumped = copy(self)
        bumped.dynamics = self.dynamics.shifted(shift)
        times = [np.array([shift.time, *times[1:]]) for times in self._times]
        bumped.backward = self._solved_backward(bumped.dynamics, times)
        return bumped

    def today(self) -> "SnapshotSpots":
        return SnapshotSpots(Snapshot(self, self.dynamics.start), self.centre, self.deviation)

    def guarantee_hedge(
        self, time: float, is_before_dividends: bool, x: Array
    ) -> tuple[Array, Array]:
        """The guaranteed part's price, and its hedge's money in stock."""
        nodes = self.backward.nodes
        prices = self.backward.at(time)[_GUARANTEED]
        if is_before_dividends and time in self.dynamics.dividends:
            prices = np.interp(self.dynamics.after_dividends(time, nodes), nodes, prices)
        return np.interp(x, nodes, prices), np.interp(x, nodes, np.gradient(prices, nodes))

    def _solved_backward(self, dynamics: Dynamics, times: Sequence[Array]) -> BackwardSolves:
        return BackwardSolves(dynamics, self.grid, self._expectations, times, self._fineness)


class Snapshot:
    """A problem's full prices and probabilities at one time, against the log spot."""

    def __init__(self, problem: VaryingProblem, time: float) -> None:
        self.problem = problem
        backward = problem.backward
        log_full, log_errors = backward.extrapolated(time, _log_full)
        free_odds, _ = backward.extrapolated(time, _free_odds)
        guarantee, self.guarantee_errors = backward.extrapolated(time, _guarantee)
        self.nodes = backward.nodes
        self.full_errors = np.minimum(log_errors + _FLOOR / np.exp(log_full), 1.0)
        self.splines = CubicSpline(self.nodes, [log_full, free_odds, guarantee], axis=1)


def _guarantee(values: Array) -> Array:
    return values[_GUARANTEED] if len(values) > _GUARANTEED else np.zeros(values.shape[1])


def _log_full(values: Array) -> Array:
    """Under frictions prices do not add up, so the part at risk costs the whole less the rest."""
    return np.asarray(np.log(np.maximum(values[_WHOLE] - _guarantee(values), 0.0) + _FLOOR))


def _free_odds(values: Array) -> Array:
    paying = values[_PAYS].clip(0.0, 1.0)
    return np.asarray(np.log((1 - paying + _FLOOR) / (paying + _FLOOR)))


class SnapshotSpots:
    """A snapshot as the TileSpots of one tile, whose w counts `deviation` from `centre`."""

    def __init__(self, snapshot: Snapshot, centre: float, deviation: float) -> None:
        self._snapshot = snapshot
        self.centre = centre
        self.deviation = deviation

    def log_full(self, w: Array) -> Array:
        log_full, _, _ = self._splines_at(w)
        return np.asarray(log_full)

    def full_error(self, w: Array) -> Array:
        snapshot = self._snapshot
        x = self.centre + self.deviation * w
        own = np.interp(x, snapshot.nodes, snapshot.full_errors)
        of_guarantee = np.interp(x, snapshot.nodes, snapshot.guarantee_errors)
        return np.asarray(own + of_guarantee / np.exp(self.log_full(w)))

    def paying(self, w: Array) -> Array:
        odds = self.free_odds(w)
        return np.ones_like(w) if odds is None else np.asarray(expit(-odds))

    def free_odds(self, w: Array) -> Array | None:
        _, odds, _ = self._splines_at(w)
        return None if self._snapshot.problem.always_pays else odds

    def guarantee(self, w: Array) -> Array | None:
        _, _, price = self._splines_at(w)
        return price if self._snapshot.problem.guaranteed else None

    def _splines_at(self, w: Array) -> Array:
        return np.asarray(self._snapshot.splines(self.centre + self.deviation * w))
