import pytest

import qhedge as q
from tests.contracts import PAPER_MARKET


@pytest.mark.parametrize(
    ("payoff", "paid"),
    [
        (q.put(10, 2), [4, 0, 0]),
        (q.call(10), [0, 0, 3]),
        (q.digital_put(10, 5), [5, 0, 0]),
        (q.digital_call(10), [0, 1, 1]),
        (q.stock(2) + q.cash(1), [17, 21, 27]),
        (0.5 * (q.call(8) - q.call(12)), [0, 1, 2]),
    ],
)
def test_what_is_paid(payoff, paid):
    assert payoff([8, 10, 13]).tolist() == paid


def test_equal_payoffs_are_equal_however_they_are_built():
    assert q.call(10) + q.cash(10) == q.put(10) + q.stock()
    assert q.portfolio([q.put(5), q.call(7), q.put(5, -1)]) == q.call(7)


def test_a_negative_payoff_is_refused_with_its_spots():
    with pytest.raises(q.InvalidInputError, match="between 0 and 90 and above 115"):
        q.Contract(q.call(95) - 2 * q.call(105) - q.put(90), 1.0, PAPER_MARKET)
