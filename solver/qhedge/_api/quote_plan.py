"""A quote in stages, for a caller who keeps surfaces and shares out the work itself."""

from collections.abc import Collection, Iterable, Sequence
from typing import cast

from .._core.checks import check_non_negative, check_price, check_probability
from .._core.cost import Cost
from .._core.progress import Progress
from .._core.types import Array
from .._engines.choice import checked_engine, simplified_for
from .._engines.interface import Trades, slice_at
from .._engines.options import Options
from .._instruments.contract import Contract
from .._results.measures import Figures, checked_measures
from .._results.surface.slices import Slice
from .price import quote_trades


class QuotePlan:
    """One trade, checked before anything is solved. The caller gives a probability or a budget.

    Its figures come from up to two places: a `formula` or a surface over `surface_range`; and, if
    it `needs_book`, from `book_figures`, the call that an engine answers for many trades at once.
    If it `needs_policy`, they all come with that surface.

    Attributes:
        contract: the contract, simplified.
        method: the one that will run.
        cost: that of `book_figures` for this trade alone.
        work_key: trades pay the shared part of that once for each such key. Keys that are not None
            can be sorted, and neighbours then share the most.
    """

    def __init__(
        self,
        contract: Contract,
        spot: float,
        probability: float | None,
        budget: float | None,
        options: Options,
        measures: Iterable[str],
    ) -> None:
        check_price("spot", spot)
        self.contract = simplified_for(contract, options)
        if budget is None:
            check_probability("probability", cast(float, probability))
        else:
            check_non_negative("budget", budget)
        self.measures = checked_measures(measures)
        engine = checked_engine(self.contract, options, self.measures)
        self.method = engine.name

        self.surface_range: tuple[float, float] | None = None
        self.formula: Slice | None = None
        self.needs_book = bool(self.measures) or engine.quotes_from == "solve"
        self.needs_policy = engine.quotes_from == "policy"
        self.cost = Cost()
        self.work_key = engine.work_key(self.contract, spot)
        if engine.quotes_from == "surface":
            self.surface_range = engine.range_around(self.contract, options, spot)
        if self.needs_book:
            is_budget = budget is not None
            self.cost = engine.cost(self.contract, options, self.measures, is_budget=is_budget)
        elif engine.quotes_from == "formula":
            self.formula = slice_at(engine, self.contract, 0.0)

    @staticmethod
    def book_figures(
        contracts: Sequence[Contract],
        spots: Array,
        targets: Array,
        *,
        is_budget: bool,
        options: Options,
        measures: Collection[str],
        progress: Progress,
    ) -> Figures:
        """An array for each figure, for trades of one method.

        If that method quotes from a surface, they are only the measures', at given probabilities.
        """
        trades = Trades(contracts=contracts, spots=spots, targets=targets, is_budget=is_budget)
        engines = [checked_engine(contract, options, measures) for contract in contracts]
        if engines[0].quotes_from == "surface":
            return engines[0].measure(trades, options, measures)
        return quote_trades(trades, engines, options, measures, progress).to_dict()
