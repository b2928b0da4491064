"""Any engine, for contracts that have a cohort. The method is in `_models/cohort`."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial

from .._core.cost import Cost
from .._core.errors import InvalidInputError
from .._core.progress import Progress, part_of
from .._core.types import Array
from .._instruments.contract import Contract, one_life
from .._models.cohort.greeks import GAMMA_SPOTS, cohort_greeks
from .._models.cohort.quotes import CohortSlice, most_reads
from .._models.effective_model import typical_model
from .._numerics.arrays import grouped
from .._results.measures import Figures
from .._results.quote import Quote
from .._results.quote_arrays import gathered
from .._results.surface.slices import Slice
from .interface import Engine, Scope, Trades
from .options import Options

_PASSES = 3  # over one life's quotes: for the free probability, the curve, and the layers


def check_cohort_options(engine: Engine, options: Options) -> None:
    """Layers add up only if one life's hedge never ends in debt, and scales with its size."""
    if engine.can_end_in_debt:
        raise InvalidInputError(
            "cohort",
            f'does not combine with method "{engine.name}"; use "auto", and a backtest to see what '
            "the hedge delivers on real dates",
        )
    if options.pcpt and options.pcpt.driver:
        raise InvalidInputError(
            "cohort",
            "does not combine with pcpt.driver, under which a price need not scale with the lives; "
            "use the market's own rates",
        )


def check_cohort_measures(measures: Collection[str]) -> None:
    for measure in measures:
        if measure != "greeks":
            raise InvalidInputError(
                "measures",
                f"{measure} does not combine with cohort; ask for greeks alone, or leave out "
                "cohort for one life's",
            )


class ForCohorts(Engine):
    """Gets one life's quotes from another engine, and adds them up."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self.name = engine.name
        self.quotes_from = engine.quotes_from

    def range_around(
        self, contract: Contract, options: Options, spot: float
    ) -> tuple[float, float]:
        return self._engine.range_around(one_life(contract), options, spot)

    def exact(self, contract: Contract, time: float) -> Slice:
        """One life's quotes. `slice_at` passes one life's contract, and adds the cohort itself."""
        return self._engine.exact(contract, time)

    def cost(
        self, contract: Contract, options: Options, measures: Collection[str], *, is_budget: bool
    ) -> Cost:
        """Cohorts share no work in a book. Greeks that are read from a surface solve it anew."""
        assert contract.cohort
        life = one_life(contract)
        for_curve, for_layers = most_reads(contract.cohort, self._engine.cohort_resolution(life))
        reads = for_curve + for_layers
        if self.quotes_from == "surface":
            scope = Scope(contract=life, options=options, spot_range=None, times=(0.0,))
            quote = self._engine.plan(scope).cost
        else:
            quote = _repeated(self._engine.cost(life, options, (), is_budget=False), _PASSES, reads)
        if not measures:
            return quote
        greeks = self._engine.cost(life, options, measures, is_budget=False)
        if self.quotes_from == "surface":
            return quote + Cost(seconds=greeks.seconds, megabytes=greeks.megabytes)
        # One life's curve is sampled for the quote, again to find the probabilities at which the
        # layers' greeks are read, and at each of the spots from which gamma is a difference.
        curves = 2 + GAMMA_SPOTS
        return _repeated(quote, 1, curves) + _repeated(greeks, 1, for_layers)

    def quote(
        self, trades: Trades, options: Options, measures: Collection[str], progress: Progress
    ) -> Quote[Array]:
        alike = grouped(
            (contract, self._shared_solve(contract, options, spot))
            for contract, spot in zip(trades.contracts, trades.spots.tolist(), strict=True)
        )
        parts = []
        for done, indices in enumerate(alike.values()):
            part = part_of(progress, done / len(alike), 1 / len(alike))
            parts.append(
                (indices, self._quote_alike(trades.rows(indices), options, measures, part))
            )
            part(1.0)
        return gathered(len(trades.spots), parts)

    def _shared_solve(self, contract: Contract, options: Options, spot: float) -> object:
        """Trades of one contract for which this is equal are read from one solve."""
        if self.quotes_from == "surface":
            return self.range_around(contract, options, spot)
        return self._engine.work_key(contract, spot)

    def _quote_alike(
        self, trades: Trades, options: Options, measures: Collection[str], progress: Progress
    ) -> Quote[Array]:
        contract = trades.contracts[0]
        assert contract.cohort
        life = one_life(contract)
        today = self._engine.today(life, options, trades.spots.item(0), progress)
        cohort = CohortSlice(today, contract.cohort, self._engine.cohort_resolution(life))
        quote = trades.read_from(cohort)
        if not measures:
            return quote
        life_greeks = partial(self._life_greeks, life, options)
        deviation = typical_model(life).deviation
        return replace(quote, **cohort_greeks(cohort, life_greeks, trades.spots, quote, deviation))

    def _life_greeks(
        self, life: Contract, options: Options, spots: Array, probabilities: Array
    ) -> Figures:
        trades = Trades(contracts=[life] * len(spots), spots=spots, targets=probabilities)
        return self._engine.measure(trades, options, ("greeks",))


def _repeated(cost: Cost, passes: int, trades: int) -> Cost:
    """The cost of `trades` quotes in all, made in `passes` calls of the engine.

    Each call pays the shared part of `cost` anew, and each quote pays its own part.
    """
    seconds = passes * cost.shared_seconds + trades * cost.own_seconds
    return Cost(seconds=seconds, megabytes=cost.megabytes)
