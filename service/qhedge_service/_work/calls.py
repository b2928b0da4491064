"""Calls of the library, checked in one process and written down to be run in another.

A worker also runs what replicas of earlier releases have queued, so the form of a spec must stay.
"""

import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from typing import Any, NamedTuple

import qhedge
from qhedge._api.internal import (
    FORMAT_VERSION,
    LIMITS,
    POLICY_FORMAT,
    SOLVER_VERSION,
    TILES_FORMAT,
    BasketPlan,
    CalibrationPlan,
    Cost,
    Options,
    SolvePlan,
    basket_from_dict,
    contract_from_dict,
    natural_scales,
    one_life,
    quoted_policy_plan,
    surface_bytes,
    to_json,
)

from .books import answer_book
from .chains import read_chain_text, reading_cost
from .memo import remembered
from .units import Reading, canonical, unit_contract


def _solve(*, progress: Callable[[float], None], **arguments: Any) -> qhedge.Surface:
    """A surface; or, given a trade's `target`, the policy that holds its quote."""
    if "target" in arguments:
        return quoted_policy_plan(**arguments).run(progress)
    return qhedge.solve(**arguments, progress=progress)


_WITH_COHORT = "with_cohort"
"""An argument that makes an older worker fail. It would overlook the cohort, and price one life."""
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "surface": _solve,
    "backtest": qhedge.backtest,
    "calibration": qhedge.calibrate,
    "chain": read_chain_text,
    "basket": qhedge.basket_price,
    "basket_curve": BasketPlan.curve,
    "book": answer_book,
    "quote": answer_book,
}
_READERS: dict[str, Callable[[Any], object]] = {
    "contract": contract_from_dict,
    "contracts": lambda listed: list(map(contract_from_dict, listed)),
    "basket": basket_from_dict,
    "pcpt": lambda given: qhedge.Pcpt(**given),
    "options": lambda given: Options(**_arguments_from_json(given)),
}


class Call(NamedTuple):
    """Equal work has an equal `key`: its kind, a colon, and a hash of `spec`, which is JSON."""

    key: str
    spec: str
    cost: Cost
    reading: Reading = Reading()  # of a unit surface, as the contract that was asked for
    written_in: int = TILES_FORMAT  # the format of a surface

    @classmethod
    def of(cls, kind: str, cost: Cost, /, **arguments: Any) -> "Call":
        contracts = arguments.get("contracts") or [arguments.get("contract")]
        if any(_has_cohort(contract) for contract in contracts):
            arguments[_WITH_COHORT] = True
        spec = to_json({"kind": kind, **arguments}, default=_fields, sort_keys=True)
        digest = hashlib.sha256(f"{SOLVER_VERSION}:{spec}".encode()).hexdigest()[:32]
        return cls(key=f"{kind}:{digest}", spec=spec, cost=cost)

    @staticmethod
    def surface(
        contract: qhedge.Contract,
        spot_range: tuple[float, float] | None,
        times: tuple[float, ...],
        **options: Any,
    ) -> "Call":
        return surface_call(contract, Options(**options), spot_range, times)

    @classmethod
    def calibration(cls, spot: float, market: dict[str, Any], quotes: list[Any]) -> "Call":
        plan = CalibrationPlan(spot, market, quotes)
        return cls.of("calibration", plan.cost, spot=spot, market=market, quotes=quotes)

    @classmethod
    def chain(cls, text: str, **conventions: str | None) -> "Call":
        return cls.of("chain", reading_cost(text), text=text, **conventions)

    @staticmethod
    def run(
        spec: str, progress: Callable[[float], None], format_version: int = FORMAT_VERSION
    ) -> object:
        """What the function returns, and a surface as its bytes in this format.

        Format 2 has no surface without tiles, so the closed form's is solved on a grid for it.
        """
        arguments = _arguments_from_json(json.loads(spec))
        kind = arguments.pop("kind")
        arguments.pop(_WITH_COHORT, None)
        if format_version < 3 and kind == "surface" and arguments["method"] == "closed_form":
            arguments["method"] = "dual"
        result = _FUNCTIONS[kind](**arguments, progress=progress)
        return surface_bytes(result, format_version) if kind == "surface" else result


def _fields(value: Any) -> dict[str, Any]:
    """dataclasses.asdict, without its deep copies. A cohort is written only if there is one."""
    written = {field.name: getattr(value, field.name) for field in fields(value)}
    if not _has_cohort(written):
        written.pop("cohort", None)
    return written


def _has_cohort(contract: object) -> bool:
    """For a contract, or its fields."""
    if isinstance(contract, dict):
        return bool(contract.get("cohort"))
    return bool(getattr(contract, "cohort", None))


def with_markets_apart(contracts: Sequence[qhedge.Contract]) -> dict[str, Any]:
    """Arguments for a spec, in which each market is written once and contracts have its index.

    Releases up to 0.2 cannot read that, so it is only for books that they cannot price either.
    """
    indices: dict[qhedge.Market, int] = {}
    by_object = {id(contract.market): contract.market for contract in contracts}
    index_of = {key: indices.setdefault(market, len(indices)) for key, market in by_object.items()}
    listed = [
        _fields(contract) | {"market": index_of[id(contract.market)]} for contract in contracts
    ]
    return {"contracts": listed, "markets": list(indices)}


def _arguments_from_json(given: dict[str, Any]) -> dict[str, Any]:
    markets = [qhedge.Market(**market) for market in given.pop("markets", ())]
    for contract in given["contracts"] if markets else ():
        contract["market"] = markets[contract["market"]]
    return {
        name: _READERS[name](value) if value and name in _READERS else value
        for name, value in given.items()
    }


@remembered
def surface_call(
    contract: qhedge.Contract,
    options: Options,
    spot_range: tuple[float, float] | None,
    times: tuple[float, ...],
) -> Call:
    """The solve of the unit contract, with the reading that leads back to this one."""
    plan = SolvePlan(contract, options, spot_range, times)
    if options.rebalances:  # a policy, which is in the contract's own money
        given = {name: getattr(options, name) for name in options.engine_specific()}
        arguments = {"method": plan.method, "accuracy": options.accuracy, "spot_range": spot_range}
        call = Call.of("surface", plan.cost, contract=plan.contract, **arguments, **given)
        return call._replace(written_in=POLICY_FORMAT)
    scales = natural_scales(contract.payoff)

    def in_units(spots: tuple[float, float]) -> tuple[float, float]:
        low, high = spots
        return canonical(low / scales.spot), canonical(high / scales.spot)

    pcpt = options.pcpt
    if pcpt and pcpt.spot_range:
        pcpt = replace(pcpt, spot_range=in_units(pcpt.spot_range))
    # At expiry the default range is all spots, in any units.
    has_range = spot_range or contract.maturity
    # Today is kept without being listed, and must not count against the limit.
    listed_times = plan.times if len(plan.times) <= LIMITS["times"] else plan.times[1:]
    call = Call.of(
        "surface",
        plan.cost,
        contract=unit_contract(one_life(plan.contract)),
        method=plan.method,
        accuracy=options.accuracy,
        spot_range=in_units(plan.spot_range) if has_range else None,
        times=listed_times,
        pcpt=pcpt,
    )
    return call._replace(reading=Reading(scales=scales, cohort=contract.cohort))


@remembered
def policy_call(
    contract: qhedge.Contract, options: Options, spot: float, target: float, is_budget: bool
) -> Call:
    """The solve of one quote with its policy. `target` is a budget, or else a probability."""
    trade: dict[str, Any] = {"spot": spot, "target": target, "is_budget": is_budget}
    plan = quoted_policy_plan(contract, options, **trade)
    call = Call.of("surface", plan.cost, contract=contract, options=options, **trade)
    return call._replace(written_in=POLICY_FORMAT)
