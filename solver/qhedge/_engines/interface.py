"""What every engine for one asset offers. Callers ask these questions, never an engine's name."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import ClassVar, Literal, NamedTuple, Protocol, TypeAlias

from .._core.cost import Cost
from .._core.errors import InvalidInputError
from .._core.progress import Progress, no_progress, part_of
from .._core.types import Array
from .._instruments.contract import Contract, one_life, split_at_cap
from .._instruments.payoff_scales import natural_scales
from .._models.cohort.expiry import CohortAtExpiry
from .._models.cohort.quotes import FINE, CohortSlice, Resolution
from .._numerics.arrays import grouped
from .._results.measures import Figures, only_measures
from .._results.quote import Quote
from .._results.quote_arrays import gathered
from .._results.surface.capped import CappedSlice
from .._results.surface.expiry import ExpirySlice
from .._results.surface.policy import StoredPolicy
from .._results.surface.slices import Slice, Table, TiledSlice
from .options import Options
from .tiling import MAX_TILES, tile_around


class Scope(NamedTuple):
    """The surface that is wanted, checked. The first of its times is 0."""

    contract: Contract
    options: Options
    spot_range: tuple[float, float] | None
    times: tuple[float, ...]
    most_tiles: int = MAX_TILES
    quoted: "Trades | None" = None  # the one trade whose quote a policy should hold


class Solved(NamedTuple):
    """What a solve has found."""

    tables: tuple[Table | None, ...]  # for each time; None at expiry, or if `Engine.exact` answers
    diagnostics: dict[str, float]
    driver: str | None = None  # the name of a custom one
    policy: StoredPolicy | None = None  # in place of tables, for a hedge on real dates
    quote: Quote[float] | None = None


class Plan(NamedTuple):
    """A solve that has been checked against the limits, and not yet run."""

    spot_range: tuple[float, float]
    cost: Cost
    run: Callable[[Progress], Solved]
    times: tuple[float, ...] | None = None  # if the surface has others than were asked for


class Trades(NamedTuple):
    """What is to be quoted, checked, with an entry for each trade."""

    contracts: Sequence[Contract]
    spots: Array
    targets: Array  # the probabilities, or else the budgets
    is_budget: bool = False

    def rows(self, kept: list[int]) -> "Trades":
        return self._replace(
            contracts=[self.contracts[index] for index in kept],
            spots=self.spots[kept],
            targets=self.targets[kept],
        )

    def read_from(self, source: Slice) -> Quote[Array]:
        read = source.probability if self.is_budget else source.price
        return read(self.spots, self.targets)


QuoteSource: TypeAlias = Literal["formula", "surface", "solve", "policy"]
"""Where a quote comes from. A surface serves other spots and probabilities too. A policy is a
surface that is solved for the one quote, holds it, and serves the rest of its hedge's life."""

HedgeSource: TypeAlias = Literal["quotes", "surfaces", "one surface"]
"""Of a backtest's hedges: books of quotes; a solve for each date; or one solve through them all."""


class Policy(Protocol):
    """What a backtest holds on each date. Making one solves nothing."""

    def cost(self, paths: int) -> Cost:
        """Of `start`, and of `shares` on every date."""

    def start(self, probability: float, progress: Progress) -> Quote[float]:
        """Today's capital and position. One that solves all its dates now reports `progress`."""

    def shares(self, date: int, spots: Array, wealth: Array, held: Array) -> Array:
        """What each path holds after trading. It is asked for the later dates, in their order."""


class Engine:
    """One method of pricing.

    An engine that makes surfaces defines `plan` and `measure`, and inherits `quote`. Any other
    defines `quote` and `today`. No method is asked about a contract that has expired.

    Attributes:
        name: what callers pass as `method`.
        takes: which of the options that only some engines take.
        measures: those that it can add to a quote.
        can_end_in_debt: whether its hedge can fall short by more than is due.
    """

    name: str
    takes: ClassVar[tuple[str, ...]] = ()
    measures: ClassVar[tuple[str, ...]] = ()
    can_end_in_debt: ClassVar[bool] = False
    quotes_from: QuoteSource = "surface"

    def refusal(self, contract: Contract) -> str | None:
        """Why it cannot price this contract, and what would do; None if it can."""
        return None

    def check(self, contract: Contract, options: Options) -> None:
        """Raises if a quote is past its limits."""

    def cost(
        self, contract: Contract, options: Options, measures: Collection[str], *, is_budget: bool
    ) -> Cost:
        """The work of `quote` for one trade. If it quotes from a surface, of `measure` alone."""
        raise NotImplementedError

    def work_key(self, contract: Contract, spot: float) -> tuple[float, ...] | None:
        """Trades of a book pay the shared part of their cost once for each such key."""
        return None

    def range_around(
        self, contract: Contract, options: Options, spot: float
    ) -> tuple[float, float]:
        """The spots of the surface that a quote is read from. Neighbouring spots get the same."""
        return tile_around(contract, spot)

    def plan(self, scope: Scope) -> Plan:
        raise InvalidInputError("method", f'"{self.name}" makes no surface; use "auto" or "dual"')

    def quote(
        self, trades: Trades, options: Options, measures: Collection[str], progress: Progress
    ) -> Quote[Array]:
        """By default, read from one surface for each contract and range of spots."""
        surfaces = grouped(
            (contract, self.range_around(contract, options, spot))
            for contract, spot in zip(trades.contracts, trades.spots.tolist(), strict=True)
        )
        parts = []
        for done, ((contract, _), indices) in enumerate(surfaces.items()):
            part = part_of(progress, done / len(surfaces), 1 / len(surfaces))
            today = self.today(contract, options, trades.spots.item(indices[0]), part)
            parts.append((indices, trades.rows(indices).read_from(today)))
        quote = gathered(len(trades.spots), parts)
        if not measures:
            return quote
        at_probabilities = trades._replace(targets=quote.probability, is_budget=False)
        return replace(quote, **self.measure(at_probabilities, options, measures))

    def measure(self, trades: Trades, options: Options, measures: Collection[str]) -> Figures:
        """The figures of these measures alone, at given probabilities."""
        return only_measures(self.quote(trades, options, measures, no_progress).to_dict(), measures)

    def today(self, contract: Contract, options: Options, spot: float, progress: Progress) -> Slice:
        """One contract's quotes at this spot and near it, to be read more than once."""
        spot_range = self.range_around(contract, options, spot)
        scope = Scope(contract=contract, options=options, spot_range=spot_range, times=(0.0,))
        (table,) = self.plan(scope).run(progress).tables
        return slice_at(self, contract, 0.0, table)

    def cohort_resolution(self, contract: Contract) -> Resolution:
        """How closely a cohort's quote follows `today`, given what each reading of that takes."""
        return FINE

    def policy(self, contract: Contract, options: Options, spot: float) -> Policy | HedgeSource:
        """Its own, if it plans for the dates. Otherwise where a backtest should read its hedges."""
        return "surfaces"

    def exact(self, contract: Contract, time: float) -> Slice:
        """The quotes at a time before expiry for which it stores no table."""
        raise InvalidInputError(None, f"not a qhedge surface: {self.name} has no table at {time:g}")


def slice_at(engine: Engine, contract: Contract, time: float, table: Table | None = None) -> Slice:
    """The quotes at one time: from the table if there is one, and else from a formula.

    A table is always that of one life.
    """
    if contract.cohort and time == contract.maturity:
        return CohortAtExpiry(contract.payoff, contract.cohort)
    if contract.cohort:
        return CohortSlice(slice_at(engine, one_life(contract), time, table), contract.cohort)
    if table:
        return TiledSlice(table, natural_scales(contract.payoff))
    guaranteed, at_risk = split_at_cap(contract)
    if guaranteed:
        uncapped = partial(replace, contract, max_shortfall=None)
        return CappedSlice(
            guaranteed=slice_at(engine, uncapped(payoff=guaranteed), time),
            at_risk=slice_at(engine, uncapped(payoff=at_risk), time),
        )
    if time == contract.maturity:
        return ExpirySlice(contract.payoff)
    return engine.exact(contract, time)
