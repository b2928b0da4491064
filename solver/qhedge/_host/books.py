"""What a worker does with a chunk of questions."""

from collections.abc import Collection, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from .._api.price import quote_trades
from .._core.progress import Progress
from .._engines.choice import checked_engine
from .._engines.interface import Trades
from .._engines.options import Options
from .._instruments.contract import Contract


def answer_book(
    contracts: Sequence[Contract],
    points: Sequence[tuple[float, float]],
    is_budget: bool,
    options: Options,
    measures: Collection[str],
    progress: Progress,
) -> list[dict[str, Any]]:
    """Each trade's figures. Where the quote is read from a surface, only those of the measures."""
    spots, given = np.array(points, float).T
    trades, engines = (
        Trades(contracts, spots, given, is_budget),
        [checked_engine(c, options, measures) for c in contracts],
    )
    if engines[0].quotes_from == "surface":
        columns = engines[0].measure(trades, options, measures)
    else:
        columns = quote_trades(trades, engines, options, measures, progress).to_dict()
    listed = {name: column.tolist() for name, column in columns.items()}
    if "uncovered" in listed:
        listed["uncovered"] = [
            ranges and list(map(asdict, ranges)) for ranges in listed["uncovered"]
        ]
    return [dict(zip(listed, row, strict=True)) for row in zip(*listed.values(), strict=True)]
