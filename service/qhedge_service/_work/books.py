"""What a worker does with a chunk of questions."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import asdict
from typing import Any, TypeAlias

import numpy as np

from qhedge import Contract, QHedgeError
from qhedge._api.internal import Options, QuotePlan

from .._problems import ProblemError

_REFUSAL = "refusal"
Figures: TypeAlias = dict[str, Any]
"""Those of one trade's Quote.to_dict, as JSON can hold them."""


def answer_book(
    contracts: Sequence[Contract],
    points: Sequence[tuple[float, float]],
    is_budget: bool,
    options: Options,
    measures: Collection[str],
    progress: Callable[[float], None],
) -> list[Figures]:
    """Each trade's figures. Where the quote is read from a surface, only those of the measures.

    A point is a spot, and a probability or a budget. If one trade of several is refused, the book
    is halved until it stands alone, and its figures then hold only that refusal.
    """

    def answered(places: range) -> list[Figures]:
        some = slice(places.start, places.stop)
        part = (
            progress
            if len(places) == len(points)
            else lambda _done: progress(places.start / len(points))
        )
        try:
            return _figures(contracts[some], points[some], is_budget, options, measures, part)
        except QHedgeError as error:
            if len(points) == 1:
                raise
            if len(places) == 1:
                return [{_REFUSAL: ProblemError.of(error).to_dict()}]
        middle = len(places) // 2
        return answered(places[:middle]) + answered(places[middle:])

    return answered(range(len(points)))


def raise_if_refused(figures: Figures) -> None:
    if _REFUSAL in figures:
        raise ProblemError.from_dict(figures[_REFUSAL])


def _figures(
    contracts: Sequence[Contract],
    points: Sequence[tuple[float, float]],
    is_budget: bool,
    options: Options,
    measures: Collection[str],
    progress: Callable[[float], None],
) -> list[Figures]:
    spots, targets = np.array(points, float).T
    arrays = QuotePlan.book_figures(
        contracts,
        spots,
        targets,
        is_budget=is_budget,
        options=options,
        measures=measures,
        progress=progress,
    )
    columns = {name: values.tolist() for name, values in arrays.items()}
    if "uncovered" in columns:
        columns["uncovered"] = [
            None if ranges is None else list(map(asdict, ranges)) for ranges in columns["uncovered"]
        ]
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
