import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from qhedge._simulation.tail import cvar, tail_at


@given(st.lists(st.integers(-50, 50), min_size=1, max_size=30), st.integers(0, 99))
def test_the_tail_is_that_of_a_hundred_copies_of_each_path(losses, percent):
    """The copies make the worst share a whole number of paths."""
    copies = np.sort(np.repeat(losses, 100))
    better = percent * len(losses)
    tail = tail_at(np.sort(losses).astype(float), percent / 100, len(losses))
    assert tail.cte == pytest.approx(copies[better:].mean(), abs=1e-9)
    assert tail.var == copies[max(better - 1, 0)]
    assert cvar(np.array(losses, float), percent / 100) == pytest.approx(tail.cte, abs=1e-9)


@pytest.mark.parametrize("level", [0.7, 0.98])
def test_standard_errors_are_the_scatter_over_samples(level):
    samples = np.sort(np.random.default_rng(0).standard_normal((600, 5000)))
    tails = [tail_at(sample, level, len(sample)) for sample in samples]
    exact = {"var": norm.ppf(level), "cte": norm.pdf(norm.ppf(level)) / (1 - level)}
    for name, value in exact.items():
        found = np.array([getattr(tail, name) for tail in tails])
        stated = np.mean([getattr(tail, f"{name}_standard_error") for tail in tails])
        assert stated == pytest.approx(found.std(), rel=0.1)
        assert found.mean() == pytest.approx(value, abs=0.25 * stated)
