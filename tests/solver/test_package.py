import ast
import inspect
import pickle
import re
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import qhedge
from qhedge._api import internal

ROOT = Path(__file__).parents[2]


def imported_modules(folder):
    modules = set()
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                modules |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                modules.add(node.module)
    return modules


def test_public_names_are_pinned():
    expected = """Asset Backtest Basket BasketQuote Bounds Calibration Cohort Contract Curve
        Delivered Dividend Driver Greeks Hedge
        InvalidInputError LimitError LocalTable Market Payoff Pcpt QHedgeError QHedgeWarning Quote
        SolveError Surface Uncovered
        backtest basket_price calibrate call cash closed_form_price closed_form_probability
        digital_call
        digital_put portfolio price probability put replication_price solve stock years_between"""
    assert qhedge.__all__ == expected.split()
    assert [name for name in dir(qhedge) if name[0] != "_"] == qhedge.__all__


def test_the_library_imports_only_numpy_and_scipy():
    packages = {module.partition(".")[0] for module in imported_modules("solver")}
    assert packages - sys.stdlib_module_names == {"numpy", "scipy"}


def test_the_service_reaches_the_library_through_one_private_module():
    used = {module for module in imported_modules("service") if module.startswith("qhedge")}
    assert used == {"qhedge", "qhedge._api.internal"}


def test_each_private_name_that_the_service_is_offered_is_used_there():
    used = {
        alias.name
        for path in (ROOT / "service").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.ImportFrom) and node.module == "qhedge._api.internal"
        for alias in node.names
    }
    assert used == set(internal.__all__)


def test_no_module_lies_loose_at_the_top():
    assert [path.name for path in (ROOT / "solver/qhedge").glob("*.py")] == ["__init__.py"]


def public_callables():
    for name in qhedge.__all__:
        value = getattr(qhedge, name)
        yield name, value
        if inspect.isclass(value):
            for member, method in inspect.getmembers(value, inspect.isroutine):
                if member[0] != "_" and member in vars(value):
                    yield f"{name}.{member}", method


@pytest.mark.parametrize(("name", "value"), list(public_callables()))
def test_every_public_argument_is_explained(name, value):
    """As "name: words", alone or in a list of names. The errors inherit theirs."""
    bases = value.__mro__ if inspect.isclass(value) else [value]
    text = "\n".join(inspect.getdoc(base) or "" for base in bases)
    explained = {
        word for names in re.findall(r"^ +([\w, ]+): \S", text, re.M) for word in names.split(", ")
    }
    arguments = {one for one in inspect.signature(value).parameters if one[0] != "_"}
    assert arguments - {"self"} <= explained


# A module may import from its own package, and from those on the lines above it.
LAYERS = """_core
    _numerics
    _markets
    _instruments
    _results
    _simulation
    _models
    _engines
    _api"""


def own_imports():
    """Pairs of modules, as tuples of names within the library."""
    folder = ROOT / "solver/qhedge"
    for path in folder.rglob("*.py"):
        module = path.relative_to(folder).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level and module != ("__init__",):
                yield (
                    module,
                    (*module[: -node.level], *(node.module or node.names[0].name).split(".")),
                )


def test_imports_run_one_way():
    rank = {name: n for n, line in enumerate(LAYERS.splitlines()) for name in line.split()}
    graph = {}
    for module, imported in own_imports():
        graph.setdefault(module, set()).add(imported)
        if imported[0] != module[0]:
            assert rank[imported[0]] < rank[module[0]], (module, imported)
    TopologicalSorter(graph).prepare()  # raises on a cycle within a package


def test_only_the_choice_reaches_into_an_engine_from_outside():
    outsiders = {
        module
        for module, imported in own_imports()
        if imported[0] == "_engines"
        and len(imported) > 2
        and imported[1] != "basket"
        and not (module[0] == "_engines" and len(module) > 2)
    }
    assert outsiders == {("_engines", "choice")}


def test_an_engine_uses_another_only_as_a_whole():
    for module, imported in own_imports():
        if (
            module[0] == imported[0] == "_engines"
            and len(imported) > 2
            and module[1] != imported[1]
        ):
            assert imported[2] == "engine", (module, imported)


@pytest.mark.parametrize("kind", [qhedge.InvalidInputError, qhedge.LimitError, qhedge.SolveError])
def test_errors_survive_the_trip_from_a_worker(kind):
    error = pickle.loads(pickle.dumps(kind("spot", "is odd")))
    assert (type(error), error.field, str(error)) == (kind, "spot", "spot: is odd")
