import ast
import pickle
import sys
from pathlib import Path

import pytest

import qhedge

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
    expected = """Backtest Contract Driver Hedge InvalidInputError LimitError Market Payoff Pcpt
        QHedgeError Quote SolveError Surface backtest call cash closed_form_price
        closed_form_probability digital_call digital_put portfolio put replication_price solve
        stock years_between"""
    assert qhedge.__all__ == expected.split()
    assert [name for name in dir(qhedge) if name[0] != "_"] == qhedge.__all__


def test_the_library_imports_only_numpy_and_scipy():
    packages = {module.partition(".")[0] for module in imported_modules("solver")}
    assert packages - sys.stdlib_module_names == {"numpy", "scipy"}


def test_the_service_reaches_the_library_through_one_private_module():
    used = {module for module in imported_modules("service") if module.startswith("qhedge")}
    assert used == {"qhedge", "qhedge._host"}


@pytest.mark.parametrize("kind", [qhedge.InvalidInputError, qhedge.LimitError, qhedge.SolveError])
def test_errors_survive_the_trip_from_a_worker(kind):
    error = pickle.loads(pickle.dumps(kind("spot", "is odd")))
    assert (type(error), error.field, str(error)) == (kind, "spot", "spot: is odd")
