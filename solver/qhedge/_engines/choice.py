"""The one place that knows which engines there are for one asset."""

from collections.abc import Collection, Iterable
from dataclasses import replace

from .._core.checks import check_choice
from .._core.errors import InvalidInputError
from .._core.inputs import instance
from .._instruments.contract import Contract, simplified
from .closed_form.engine import ClosedForm
from .cohort import ForCohorts, check_cohort_measures, check_cohort_options
from .direct.engine import Direct
from .discrete.engine import Discrete
from .dual.engine import Dual
from .expiry import AT_EXPIRY
from .interface import Engine
from .options import Options
from .pcpt.engine import PcptEngine

ENGINES: dict[str, Engine] = {
    engine.name: engine for engine in (ClosedForm(), Direct(), Discrete(), Dual(), PcptEngine())
}
METHODS = ("auto", *ENGINES)
_FOR_COHORTS = {name: ForCohorts(engine) for name, engine in ENGINES.items()}
_AUTO = "closed_form", "dual"  # the first that does not refuse


def simplified_for(contract: Contract, options: Options) -> Contract:
    """`simplified`, but a cap above all that is due still binds a hedge that can end in debt."""
    simple = simplified(contract)
    engine = ENGINES.get(options.method) if isinstance(options.method, str) else None
    if engine and engine.can_end_in_debt:
        return replace(simple, max_shortfall=contract.max_shortfall)
    return simple


def choose(contract: Contract, options: Options) -> Engine:
    """The engine of the method asked for. Raises, naming the option at fault, if it will not do."""
    instance("contract", contract, Contract)
    check_choice("method", options.method, METHODS)
    candidates = _AUTO if options.method == "auto" else (options.method,)
    for name in candidates:
        engine = ENGINES[name]
        refusal = engine.refusal(contract) if contract.maturity else None
        if not refusal:
            break
    if contract.cohort:
        check_cohort_options(engine, options)
    for option in options.engine_specific():
        if option not in engine.takes:
            takers = _names(other for other in ENGINES.values() if option in other.takes)
            raise InvalidInputError(
                option, f'only applies to method {takers}, but method is "{options.method}"'
            )
    if refusal:
        raise InvalidInputError("method", refusal)
    return engine


def checked_engine(contract: Contract, options: Options, measures: Collection[str]) -> Engine:
    """The engine that quotes this contract with these measures, within its limits."""
    engine = choose(contract, options)
    if contract.cohort:
        check_cohort_measures(measures)
    for measure in measures:
        if measure not in engine.measures:
            others = _names(other for other in ENGINES.values() if measure in other.measures)
            raise InvalidInputError(
                "measures", f'{measure} does not apply to method "{engine.name}"; use {others}'
            )
    if not contract.maturity:
        return AT_EXPIRY
    engine.check(contract, options)
    return _FOR_COHORTS[engine.name] if contract.cohort else engine


def _names(engines: Iterable[Engine]) -> str:
    return " or ".join(f'"{engine.name}"' for engine in engines)
