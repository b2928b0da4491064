"""The time step and the Lax-Friedrichs weight, under the paper's CFL conditions.

With delta the step in the log spot, h that in time, L the driver's Lipschitz constant and mu the
drift of the log spot, the scheme is monotone and consistent if

    delta <= 1,        h * L / (2 * delta) <= theta < 1 / 4,        |mu| * h <= delta <= M * h.
"""

import math
from typing import NamedTuple

from ..._core.errors import InvalidInputError
from ..options import Pcpt
from .lamperti import Lamperti

SETTING_ROUNDING = 1e-9
"""Relative: settings that meet a bound or a whole number but for this much are meant to."""
_LEAST_RATE = 1e-12  # stands in for an L or a mu of 0, which sets no bound
_THETA_BOUND = 0.25  # the paper's CFL condition keeps theta below it
_USUAL_THETA = 0.24  # the most that the default step needs
_STEPS_PER_CELL = 4  # by default, over the horizon, for each cell that a deviation spans
_SHORTEST_STEP = 4  # the paper asks for some M. Ours lets a step be this many times below default.


class TimeStep(NamedTuple):
    length: float
    theta: float


def time_step(coordinate: Lamperti, maturity: float, settings: Pcpt, delta: float) -> TimeStep:
    """What the settings ask for, or the defaults. Raises if they break a condition."""
    lipschitz = max(coordinate.lipschitz(settings.driver), _LEAST_RATE)
    drift = max(coordinate.fastest_drift(delta), _LEAST_RATE)
    longest_upwind = delta / drift
    in_proportion = delta * math.sqrt(maturity) / (_STEPS_PER_CELL * coordinate.volatility)
    default = min(in_proportion, maturity, longest_upwind)
    largest_theta = _USUAL_THETA if settings.theta is None else settings.theta
    if largest_theta > 0:
        default = min(default, 2 * largest_theta * delta / lipschitz)

    step = min(settings.time_step or default, maturity)
    least_theta = step * lipschitz / (2 * delta)
    theta = least_theta if settings.theta is None else settings.theta
    if not settings.check_cfl:
        return TimeStep(length=step, theta=theta)

    slack = 1 + SETTING_ROUNDING
    default_will_do = f"time_step = {_round_down(default):g}"
    monotone = f"time_step * L / (2 * delta) <= theta < 1/4, where L = {lipschitz:g}"
    if delta > 1:
        raise _broken("delta", "delta <= 1", "delta = 1 or less")
    if settings.theta is not None and theta >= _THETA_BOUND:
        raise _broken("theta", "theta < 1/4", "theta = 0.2")
    if least_theta >= _THETA_BOUND:
        raise _broken("time_step", monotone, default_will_do)
    if least_theta > theta * slack + SETTING_ROUNDING:
        raise _broken("theta", monotone, f"theta = {(least_theta + _THETA_BOUND) / 2:.4g}")
    if step > longest_upwind * slack:
        upwind = f"|mu| * time_step <= delta, where |mu| = {drift:g}"
        raise _broken("time_step", upwind, default_will_do)
    if _SHORTEST_STEP * step * slack < default:
        consistent = f"delta <= M * time_step, where M = {_SHORTEST_STEP * delta / default:.4g}"
        raise _broken("time_step", consistent, default_will_do)
    return TimeStep(length=step, theta=theta)


def _broken(setting: str, condition: str, remedy: str) -> InvalidInputError:
    return InvalidInputError(
        f"pcpt.{setting}", f"breaks the CFL condition {condition}; {remedy} would do"
    )


def _round_down(value: float) -> float:
    """To three digits."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 2)
    return math.floor(value / unit + SETTING_ROUNDING) * unit
