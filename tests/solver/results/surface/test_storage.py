"""Whatever a surface holds comes back from its bytes."""

from dataclasses import fields, replace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import qhedge as q
from qhedge._models.one_rate.table import flat_table
from qhedge._results.surface.free_probability import NormalSteps
from qhedge._results.surface.slices import Table
from qhedge._results.surface.storage import Contents, decode, encode
from qhedge._results.surface.tile import Tile
from tests.solver.strategies import contracts, forward_curves

floats = st.floats(-1e6, 1e6)


@st.composite
def tiles(draw):
    """Of any sizes, with and without each optional array. Their numbers mean nothing."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    rows, columns, kinks = draw(st.tuples(st.integers(2, 6), st.integers(2, 6), st.integers(0, 3)))

    def singles(*shape):
        return random.normal(size=shape).astype(np.float32)

    def optional(values):
        return values if draw(st.booleans()) else np.empty(0, values.dtype)

    return Tile(
        start=draw(floats),
        spacing=draw(floats),
        log_full=random.normal(size=rows + 2),
        full_errors=random.normal(size=rows),
        log_odds=singles(rows + 2, (kinks + 1) * (columns + 2)),
        holdings=singles(rows, columns),
        errors=singles(rows, columns),
        holding_errors=optional(singles(rows, columns)),
        kinks=random.normal(size=(kinks, rows + 2)),
        free_odds=optional(random.normal(size=rows + 2)),
        guarantee=optional(random.normal(size=rows + 2)),
        limit_deltas=optional(random.normal(size=columns)),
        no_delta_below=draw(st.none() | floats),
    )


steps = st.builds(NormalSteps, floats, floats, st.lists(st.lists(floats, min_size=2, max_size=2)))
tables = st.builds(
    Table, st.lists(tiles(), min_size=1, max_size=3).map(tuple), steps, st.booleans()
)


@st.composite
def any_contracts(draw):
    contract = draw(contracts(frictions=True))
    times, drifts = draw(forward_curves(0, 0.1))
    table = q.LocalTable(times, [90, 110], np.outer(drifts + 0.1, [2, 1]))
    changes = [
        {},
        {"drift": None, "curves": {"drift": q.Curve(times, drifts, "forward")}},
        {"volatility": None, "local_volatility": table},
        {"dividends": [q.Dividend(times[0], amount=1), q.Dividend(times[-1], fraction=0.01)]},
    ]
    market = replace(contract.market, **draw(st.sampled_from(changes)))
    return replace(contract, market=market, max_shortfall=draw(st.none() | st.floats(0, 10)))


@settings(max_examples=40)
@given(any_contracts(), st.lists(st.none() | tables, min_size=1, max_size=3), st.none() | st.text())
def test_every_field_survives(contract, by_time, driver):
    contents = Contents(
        contract=contract,
        method="dual",
        accuracy="high",
        spot_range=(0.1 + 0.2, 1e100),
        times=tuple(index / 3 for index in range(len(by_time))),
        tables=tuple(by_time),
        diagnostics={"tiles": 3},
        driver=driver,
    )
    back = decode(encode(contents), flat_table)
    assert replace(back, tables=()) == replace(contents, tables=())
    for table, table_back in zip(contents.tables, back.tables, strict=True):
        assert (table and table[1:]) == (table_back and table_back[1:])
        for tile, tile_back in zip(table.tiles, table_back.tiles, strict=True) if table else ():
            for field in fields(Tile):
                values = getattr(tile, field.name), getattr(tile_back, field.name)
                np.testing.assert_array_equal(*values, strict=True, err_msg=field.name)


@settings(max_examples=30)
@given(contracts(frictions=False), st.floats(0, 1), st.floats(0, 1))
def test_a_stored_surface_gives_equal_quotes(contract, probability, share_of_time):
    time = share_of_time * contract.maturity
    surface = q.solve(contract, spot_range=(80, 120), times=[time])
    back = q.Surface.from_bytes(surface.to_bytes())
    assert back.price(100, probability, time=time) == surface.price(100, probability, time=time)
