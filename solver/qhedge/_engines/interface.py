"""What every engine offers. Callers ask these questions, and never an engine's name."""

from collections.abc import Callable, Collection, Sequence
from typing import Any, ClassVar, Literal, NamedTuple, Protocol, TypeAlias

from .._core.cost import Cost
from .._core.errors import InvalidInputError
from .._core.progress import Progress, part_of
from .._core.types import Array
from .._instruments.contract import Contract, split_at_cap
from .._instruments.payoff_scales import natural_scales
from .._numerics.arrays import grouped
from .._results.quote import Quote
from .._results.quote_arrays import gathered
from .._results.surface.capped import CappedSlice
from .._results.surface.expiry import ExpirySlice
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


class Solved(NamedTuple):
    tables: tuple[Table | None, ...]  # for each time; None where `Engine.exact` answers
    diagnostics: dict[str, float]
    driver: str | None = None


class Plan(NamedTuple):
    """A solve that has been checked against the limits, and not yet run."""

    spot_range: tuple[float, float]
    cost: Cost
    run: Callable[[Progress], Solved]


class Trades(NamedTuple):
    """Checked, with an entry for each trade."""

    contracts: Sequence[Contract]
    spots: Array
    given: Array  # the probabilities, or else the budgets
    is_budget: bool = False

    def rows(self, kept: Sequence[int]) -> "Trades":
        contracts, at = [self.contracts[index] for index in kept], list(kept)
        return Trades(contracts, self.spots[at], self.given[at], self.is_budget)

    def read(self, source: Slice) -> Quote[Array]:
        return (source.probability if self.is_budget else source.price)(self.spots, self.given)


QuoteSource: TypeAlias = Literal["formula", "surface", "solve"]
"""Where a quote comes from. A surface serves other spots and probabilities too."""


Source: TypeAlias = Literal["quotes", "surfaces", "one surface"]
"""Of a backtest's hedges: books of quotes; a solve for each date; or one solve through them all."""


class Policy(Protocol):
    """What a backtest holds. Making one solves nothing."""

    def cost(self, paths: int) -> Cost:
        """Of `start`, and of `shares` on every date."""

    def start(self, probability: float) -> Quote[float]: ...

    def shares(self, date: int, spots: Array, wealth: Array) -> Array:
        """For the dates after the first, in their order."""


class Engine:
    """One that makes surfaces has `plan`, and gets `quote` from them. Any other has `quote`."""

    name: ClassVar[str]
    takes: ClassVar[tuple[str, ...]] = ()
    """Of the options that only some engines take."""
    measures: ClassVar[tuple[str, ...]] = ()
    quotes_from: ClassVar[QuoteSource] = "surface"

    def refusal(self, contract: Contract) -> str | None:
        """Why it cannot price this contract, and what would do."""
        return None

    def range_around(
        self, contract: Contract, options: Options, spot: float
    ) -> tuple[float, float]:
        """The spots of the surface that a quote is read from. Neighbouring spots get the same."""
        return tile_around(contract, spot)

    def check(self, contract: Contract, options: Options) -> None:
        """Raises if a quote is past its limits. Here and below, the maturity is above 0."""

    def plan(self, scope: Scope) -> Plan:
        raise InvalidInputError("method", f'"{self.name}" makes no surface; use "auto" or "dual"')

    def quote(
        self, trades: Trades, options: Options, measures: Collection[str], progress: Progress
    ) -> Quote[Array]:
        pairs = zip(trades.contracts, trades.spots.tolist(), strict=True)
        surfaces = grouped((c, self.range_around(c, options, spot)) for c, spot in pairs)
        parts = []
        for done, ((contract, spot_range), at) in enumerate(surfaces.items()):
            plan = self.plan(Scope(contract, options, spot_range, (0.0,)))
            (table,) = plan.run(part_of(progress, done / len(surfaces), 1 / len(surfaces))).tables
            parts.append((at, trades.rows(at).read(slice_at(self, contract, 0.0, table))))
        quote = gathered(len(trades.spots), parts)
        priced = Trades(trades.contracts, trades.spots, quote.probability)
        return (
            Quote(**quote.to_dict(), **self.measure(priced, options, measures))
            if measures
            else quote
        )

    def measure(
        self, trades: Trades, options: Options, measures: Collection[str]
    ) -> dict[str, Any]:
        """The figures of these measures, for quotes that are read from a surface."""
        raise NotImplementedError

    def cost(
        self, contract: Contract, options: Options, measures: Collection[str], *, is_budget: bool
    ) -> Cost:
        """Of `quote` for one trade. If it quotes from a surface, of `measure` alone."""
        raise NotImplementedError

    def policy(self, contract: Contract, options: Options, spot: float) -> Policy | Source:
        """Its own, if it plans for the dates. Otherwise where a backtest should read its hedges."""
        return "surfaces"

    def exact(self, contract: Contract, time: float) -> Slice:
        """The quotes at a time before expiry for which it stores no table."""
        raise InvalidInputError(None, f"not a qhedge surface: {self.name} has no table at {time:g}")


def slice_at(engine: Engine, contract: Contract, time: float, table: Table | None = None) -> Slice:
    if table:
        return TiledSlice(table, natural_scales(contract.payoff))
    base, rest = split_at_cap(contract)
    if base:
        parts = (Contract(part, contract.maturity, contract.market) for part in (base, rest))
        return CappedSlice(*(slice_at(engine, part, time) for part in parts))
    return (
        ExpirySlice(contract.payoff) if time == contract.maturity else engine.exact(contract, time)
    )
