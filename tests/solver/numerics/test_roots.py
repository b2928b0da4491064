"""Our root finders against SciPy's."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

from qhedge._numerics.roots import (
    Probe,
    bisect_unit_interval,
    newton_in_bracket,
    newton_in_brackets,
)

TARGETS = np.array([-1.3, -0.2, 0.0, 0.7, 1.45])


def excess(x, target):
    """Newton's method by itself diverges on this, from any start beyond 1.4."""
    return np.arctan(x) - target


def newton_step(x, target):
    return -excess(x, target) * (1 + x * x)


ROOTS = [brentq(excess, -50, 30, args=target, xtol=1e-14) for target in TARGETS]


@pytest.mark.parametrize("side", [1, -1])
def test_one_root_of_a_rising_or_a_falling_function(side):
    for target, root in zip(TARGETS, ROOTS, strict=True):

        def probe(x, target=target):
            return excess(side * x, target) < 0, side * newton_step(side * x, target)

        assert newton_in_bracket(probe, -50 * side, 30 * side, 1e-13) == pytest.approx(side * root)


def search(targets, jump=0.0):
    def probe(x, _active):
        error = excess(x, targets) + jump * np.sign(x)
        return Probe(error < 1e-12, -error * (1 + x * x), is_settled=np.abs(error) < 1e-12)

    ones = np.ones_like(targets)
    return newton_in_brackets(
        probe, start=20 * ones, low=-50 * ones, high=30 * ones, active=ones > 0, max_rounds=100
    )


def test_many_roots_are_each_found_as_if_alone():
    assert search(TARGETS) == pytest.approx(ROOTS, abs=1e-10)
    assert search(TARGETS).tolist() == [search(TARGETS[[k]]).item() for k in range(len(TARGETS))]


def test_across_a_jump_the_lower_side_is_kept():
    assert -1e-9 < search(np.array([0.05]), jump=0.1).item() <= 0


def test_bisection_gives_the_digits_asked_for():
    root = bisect_unit_interval(lambda x: x * x < 0.5, 0.0, bits=30)
    assert 0 <= math.sqrt(0.5) - root < 2**-30
