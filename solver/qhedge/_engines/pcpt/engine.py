"""The paper's scheme as an engine."""

from ..._core.errors import InvalidInputError
from ..._instruments.contract import Contract, is_flat
from ..._markets.flatness import varying_fields
from ..interface import Engine, HedgeSource, Plan, Scope
from ..options import Options, Pcpt
from ..tiling import default_range
from .lamperti import is_time_homogeneous
from .layout import lay_out
from .tables import PcptSolve


class PcptEngine(Engine):
    name = "pcpt"
    takes = ("pcpt",)

    def refusal(self, contract: Contract) -> str | None:
        if contract.max_shortfall is not None:
            return '"pcpt" does not take max_shortfall; use dual'
        if not (is_flat(contract) or is_time_homogeneous(contract)):
            return (
                '"pcpt" needs a market that does not depend on time, unlike '
                f"{varying_fields(contract.market)}; use dual, or tables with a single row"
            )
        return None

    def policy(self, contract: Contract, options: Options, spot: float) -> HedgeSource:
        return "one surface"

    def range_around(
        self, contract: Contract, options: Options, spot: float
    ) -> tuple[float, float]:
        if not (options.pcpt and options.pcpt.spot_range):
            return super().range_around(contract, options, spot)
        low, high = options.pcpt.spot_range
        if not low <= spot <= high:
            raise InvalidInputError(
                "spot", f"must be within pcpt.spot_range, {low:g} to {high:g}, got {spot:g}"
            )
        return low, high

    def plan(self, scope: Scope) -> Plan:
        settings = scope.options.pcpt or Pcpt()
        spot_range = scope.spot_range or settings.spot_range or default_range(scope.contract)
        layout = lay_out(scope.contract, settings, scope.options.accuracy, spot_range, scope.times)
        solve = PcptSolve(scope, layout, spot_range)
        return Plan(spot_range=spot_range, cost=solve.cost, run=solve.run)
