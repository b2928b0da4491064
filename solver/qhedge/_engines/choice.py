"""The one place that knows which engines there are."""

from .._core.checks import check_choice
from .._core.errors import InvalidInputError
from .._core.inputs import instance
from .._instruments.contract import Contract
from .closed_form.engine import ClosedForm
from .direct.engine import Direct
from .discrete.engine import Discrete
from .dual.engine import Dual
from .interface import Engine
from .options import Options
from .pcpt.engine import PcptEngine

ENGINES: dict[str, Engine] = {
    engine.name: engine for engine in (ClosedForm(), Direct(), Discrete(), Dual(), PcptEngine())
}
METHODS = ("auto", *ENGINES)
_AUTO = "closed_form", "dual"  # the first that does not refuse


def choose(contract: Contract, options: Options) -> Engine:
    """Raises, naming the option at fault, if the engine asked for cannot price the contract."""
    instance("contract", contract, Contract)
    check_choice("method", method := options.method, METHODS)
    for name in _AUTO if method == "auto" else (method,):
        engine = ENGINES[name]
        if not (refusal := engine.refusal(contract) if contract.maturity else None):
            break
    for option in options.particular():
        if option not in engine.takes:
            takers = " or ".join(f'"{e.name}"' for e in ENGINES.values() if option in e.takes)
            raise InvalidInputError(
                option, f'only applies to method {takers}, but method is "{method}"'
            )
    if refusal:
        raise InvalidInputError("method", refusal)
    return engine
