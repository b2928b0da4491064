"""Calls of the library, checked in one process and written down to be run in another."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any, NamedTuple

from .._api.backtest.run import backtest, backtest_cost
from .._api.backtest.trial import Trial
from .._api.calibrate import calibrate, calibration_cost
from .._api.solve import MAX_TIMES, Solve, solve
from .._api.surface import Surface
from .._core.cost import Cost
from .._core.progress import Progress
from .._engines import SOLVER_VERSION
from .._engines.basket.engine import basket_price, one_rate_curve
from .._engines.choice import choose
from .._engines.options import Options, Pcpt
from .._instruments.basket import Basket
from .._instruments.basket_payoff import BasketPayoff
from .._instruments.contract import Contract, contract_from_dict
from .._instruments.payoff_scales import natural_scales
from .._results.surface.storage import FORMAT_VERSION, encode
from .books import answer_book
from .memo import remembered
from .units import canonical, unit_contract

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "surface": solve,
    "backtest": backtest,
    "calibration": calibrate,
    "basket": basket_price,
    "basket_curve": one_rate_curve,
    "book": answer_book,
    "quote": answer_book,
}
_VALUES: dict[str, Callable[[Any], object]] = {
    "contract": contract_from_dict,
    "contracts": lambda listed: list(map(contract_from_dict, listed)),
    "basket": lambda given: Basket(**given | {"payoff": BasketPayoff(**given["payoff"])}),
    "pcpt": lambda given: Pcpt(**given),
    "options": lambda given: Options(**_values(given)),
}


class Call(NamedTuple):
    """Equal work has an equal `key`: its kind, a colon, and a hash of `spec`, which is JSON."""

    key: str
    spec: str
    cost: Cost
    scales: tuple[float, float] = (1.0, 1.0)  # of the contract that a unit surface stands for

    @classmethod
    def of(cls, kind: str, cost: Cost, /, **arguments: Any) -> "Call":
        # json.dumps writes the same, but holds the GIL throughout a large table.
        encoder = json.JSONEncoder(default=_fields, sort_keys=True)
        spec = "".join(encoder.iterencode({"kind": kind, **arguments}))
        digest = hashlib.sha256(f"{SOLVER_VERSION}:{spec}".encode()).hexdigest()[:32]
        return cls(f"{kind}:{digest}", spec, cost)

    @staticmethod
    def surface(
        contract: Contract,
        spot_range: tuple[float, float] | None,
        times: tuple[float, ...],
        **options: Any,
    ) -> "Call":
        return surface_call(contract, Options(**options), spot_range, times)

    @classmethod
    def backtest(cls, contract: Contract, arguments: dict[str, Any], **options: Any) -> "Call":
        trial = Trial(contract, **arguments)
        settled = trial.options(Options(**options))
        cost = backtest_cost(trial, settled)
        options["method"] = choose(trial.contract, settled).name
        return cls.of("backtest", cost, contract=contract, **arguments, **options)

    @classmethod
    def calibration(cls, spot: float, market: dict[str, Any], quotes: list[Any]) -> "Call":
        cost = calibration_cost(spot, market, quotes)
        return cls.of("calibration", cost, spot=spot, market=market, quotes=quotes)

    @staticmethod
    def run(spec: str, progress: Progress, format_version: int = FORMAT_VERSION) -> object:
        """What the function returns, and a surface as its bytes in this format.

        Format 2 has no surface without tiles, so the closed form's is solved on a grid for it.
        """
        arguments = _values(json.loads(spec))
        function = _FUNCTIONS[arguments.pop("kind")]
        if format_version < 3 and function is solve and arguments["method"] == "closed_form":
            arguments["method"] = "dual"
        result = function(**arguments, progress=progress)
        if isinstance(result, Surface):
            return encode(result._contents, format_version)
        return result


def _fields(value: Any) -> dict[str, Any]:
    """dataclasses.asdict, without its deep copies."""
    return {field.name: getattr(value, field.name) for field in fields(value)}


def _values(given: dict[str, Any]) -> dict[str, Any]:
    return {k: _VALUES[k](v) if v and k in _VALUES else v for k, v in given.items()}


@remembered
def surface_call(
    contract: Contract,
    options: Options,
    spot_range: tuple[float, float] | None,
    times: tuple[float, ...],
) -> Call:
    planned, scales = Solve(contract, options, spot_range, times), natural_scales(contract.payoff)
    contract = planned.scope.contract

    def relative(spots: tuple[float, float]) -> tuple[float, float]:
        return canonical(spots[0] / scales[0]), canonical(spots[1] / scales[0])

    if (pcpt := options.pcpt) and pcpt.spot_range:
        pcpt = replace(pcpt, spot_range=relative(pcpt.spot_range))
    kept = planned.scope.times
    call = Call.of(
        "surface",
        planned.plan.cost,
        contract=unit_contract(contract),
        method=planned.engine.name,
        accuracy=options.accuracy,
        spot_range=relative(planned.plan.spot_range) if spot_range or contract.maturity else None,
        times=kept if len(kept) <= MAX_TIMES else kept[1:],  # today is kept without being listed
        pcpt=pcpt,
    )
    return call._replace(scales=scales)
