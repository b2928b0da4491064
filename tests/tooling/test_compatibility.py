"""A program written against any released main keeps working."""

import json
import sys

import pytest

from tests.servers import Service
from tests.service.bodies import CONTRACT

from .commands import ROOT, run
from .released import RELEASES, check_out

pytestmark = pytest.mark.tooling
PROSE = {"description", "title", "summary", "examples", "version"}


@pytest.fixture(scope="module", params=RELEASES)
def released(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    return folder, check_out(request.param, folder)


def test_signatures_flags_settings_and_columns(released):
    script = sys.executable, "tests/tooling/interface.py"
    old, new = json.loads(run(*script, **released[1])), json.loads(run(*script))
    imported = run(sys.executable, "-c", "import qhedge; print(qhedge.__file__)", **released[1])
    assert imported.startswith(str(released[0]))
    for name, was in old["signatures"].items():
        now = new["signatures"][name]
        in_order = [p[0] for p in was if p[1] != "KEYWORD_ONLY"]
        assert [p[0] for p in now if p[1] != "KEYWORD_ONLY"][: len(in_order)] == in_order, name
        defaults, new_defaults = ({p[0]: p[2] for p in found} for found in (was, now))
        assert defaults.keys() <= new_defaults.keys(), name
        for parameter, default in new_defaults.items():
            assert parameter in defaults or default is not None, (name, parameter)
            assert defaults.get(parameter) in (None, default), (name, parameter)
    for name, was in old["attributes"].items():
        assert set(was) <= set(new["attributes"][name]), name
    for name, was in old["fields"].items():
        assert new["fields"][name][: len(was)] == was, name
    assert new["fields"]["Quote"] == old["fields"]["Quote"]
    assert new["headers"] == old["headers"]


def differences(old, new, is_request, path=()):
    """Where `new` takes less, or promises less, than `old`."""
    if isinstance(old, dict) and isinstance(new, dict):
        if is_request and "anyOf" in new and "anyOf" not in old:  # now optional
            new = new | new["anyOf"][0]
        if path[-1:] != ("properties",) and "properties" in old:
            was, now = (set(schema.get("required", ())) for schema in (old, new))
            if now - was if is_request else was - now:
                yield (*path, "required")
            old = {key: value for key, value in old.items() if key != "required"}
        for key in old.keys() - (set() if path[-1:] == ("properties",) else PROSE):
            yield from differences(old[key], new.get(key), is_request, (*path, key))
    elif isinstance(old, list) and isinstance(new, list):
        for item in old:
            if all(any(differences(item, other, is_request, path)) for other in new):
                yield path
    elif old != new:
        yield path


def test_the_openapi_document(released):
    old, new = (json.loads((at / "openapi/openapi.json").read_text()) for at in (released[0], ROOT))
    assert not list(differences(old["paths"], new["paths"], True, ("paths",)))
    # A calibration's error is null only for a quote that those releases refused.
    errors = new["components"]["schemas"]["Calibration"]["properties"]["errors"]
    errors["items"], _null = errors["items"]["anyOf"]
    # An item states no default values, or a generated client would send them over the batch's own.
    # Where the batch has none, those of a price request hold.
    item = new["components"]["schemas"]["BatchItem"]["properties"]
    for name, field in new["components"]["schemas"]["PriceRequest"]["properties"].items():
        if "default" in field:
            item[name]["default"] = field["default"]
    for name, schema in old["components"]["schemas"].items():
        is_request = schema.get("additionalProperties") is False
        assert not list(
            differences(schema, new["components"]["schemas"][name], is_request, (name,))
        )
    del new["components"]["schemas"]["Quote"]["properties"]["price"]
    assert list(
        differences(
            old["components"]["schemas"]["Quote"], new["components"]["schemas"]["Quote"], False
        )
    )


def test_the_columns_of_an_export(released):
    headers = set()
    for variables in (released[1], None):
        with Service(variables=variables) as service:
            path = service.post("/v1/surfaces", json=CONTRACT).headers["location"]
            headers.add(service.get(f"{path}/grid?format=csv").text.partition("\n")[0])
    assert len(headers) == 1
