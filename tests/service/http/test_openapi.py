import json
from pathlib import Path

import pytest

from qhedge_service._cli.main import main

COMMITTED = (Path(__file__).parents[3] / "openapi/openapi.json").read_text()
DOCUMENT = json.loads(COMMITTED)
SCHEMAS = DOCUMENT["components"]["schemas"]
OPERATIONS = [(path, o) for path, methods in DOCUMENT["paths"].items() for o in methods.values()]


def test_the_committed_document_is_current(service, capsys):
    main(["openapi"])
    assert json.loads(capsys.readouterr().out) == DOCUMENT, "run `make openapi`"
    assert service.get("/openapi.json").json() == DOCUMENT


def test_operation_ids_are_pinned():
    assert {operation["operationId"] for _, operation in OPERATIONS} == {
        *("price", "probability", "price_batch", "backtest", "price_basket", "calibrate"),
        *("create_surface", "get_surface", "query_surface", "hedge", "export_surface"),
        *("health", "readiness", "get_metrics"),
    }


def test_every_field_is_described_and_every_error_is_a_problem():
    fields = {
        f"{n}.{f}": d
        for n, schema in SCHEMAS.items()
        for f, d in schema.get("properties", {}).items()
    }
    assert [name for name, field in fields.items() if not field.get("description")] == []
    errors = [r for _, o in OPERATIONS for status, r in o["responses"].items() if status >= "400"]
    assert {kind for response in errors for kind in response["content"]} == {
        "application/problem+json"
    }


@pytest.mark.parametrize(
    ("path", "operation"),
    [o for o in OPERATIONS if "requestBody" in o[1]],
    ids=lambda v: v if isinstance(v, str) else "",
)
def test_the_examples_run(service, path, operation):
    reference = operation["requestBody"]["content"]["application/json"]["schema"]["$ref"]
    (example,) = SCHEMAS[reference.rpartition("/")[2]]["examples"]
    surface = service.ok("/v1/surfaces", SCHEMAS["SurfaceRequest"]["examples"][0])
    assert '"error"' not in json.dumps(service.ok(path.format(id=surface["id"]), example))
