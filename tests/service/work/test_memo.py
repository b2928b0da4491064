import numpy as np

import qhedge as q
from qhedge_service._work.memo import remembered


def with_table(rows, columns, volatility):
    times, spots = np.linspace(0.1, 1, rows), np.linspace(50, 200, columns)
    table = q.LocalTable(times, spots, np.full((rows, columns), volatility))
    return q.Contract(q.put(100), 1, q.Market(local_volatility=table, drift=0.05, lending_rate=0))


def test_small_markets_are_kept_while_large_ones_push_each_other_out():
    seen = []
    note = remembered(seen.append)
    small = [with_table(3, 5, 0.2 + k / 1000) for k in range(100)]
    large = [with_table(200, 400, 0.2 + k / 1000) for k in range(4)]
    for contract in (*small, *large, *small, large[-1], large[0]):
        note(contract)
    assert seen == [*small, *large, large[0]]
