import os
import shutil
import sys
from importlib.resources import files
from pathlib import Path

import pytest

from tests.servers import Service
from tests.service.bodies import PAPER_PRICE

from .commands import ROOT, run

pytestmark = pytest.mark.tooling
DOCUMENT, HERE = ROOT / "openapi/openapi.json", Path(__file__).parent


def check(output):
    *prices, field = output.split()
    assert list(map(float, prices)) == pytest.approx([PAPER_PRICE] * 3, abs=5e-4)
    assert field == "probability"


def test_a_generated_python_client(service, tmp_path):
    options = "--path", DOCUMENT, "--meta", "none", "--fail-on-warning"
    run("openapi-python-client", "generate", *options, cwd=tmp_path)
    check(run(sys.executable, shutil.copy(HERE / "client.py", tmp_path), service.url))


def test_a_generated_typescript_client(service, tmp_path):
    packages = "openapi-typescript@7", "openapi-fetch@0", "typescript@5", "@types/node@20"
    run("npm", "install", "--no-audit", "--no-fund", "--prefix", ".", *packages, cwd=tmp_path)
    shutil.copy(HERE / "client.mts", tmp_path)
    options = "-o", "qhedge.d.ts", "--default-non-nullable=false"
    run("npx", "openapi-typescript", DOCUMENT, *options, cwd=tmp_path)
    run("npx", "tsc", "--strict", "--module", "nodenext", "client.mts", cwd=tmp_path)
    check(run("node", "client.mjs", service.url, cwd=tmp_path))


def test_a_generated_java_client(service, tmp_path):
    """The generator's jar holds all the libraries that the client needs, but for one annotation."""
    options = "-g", "java", "--library", "native", "-p", "openApiNullable=false", "-o", tmp_path
    run("openapi-generator-cli", "generate", "-i", DOCUMENT, *options)
    (tmp_path / "src/main/Generated.java").write_text(
        "package javax.annotation; public @interface Generated {"
        ' String[] value(); String date() default ""; String comments() default ""; }'
    )
    jar = files("openapi_generator_cli") / "openapi-generator.jar"
    classpath = "-cp", f"{jar}{os.pathsep}{tmp_path / 'classes'}"
    sources = *tmp_path.glob("src/main/**/*.java"), HERE / "Client.java"
    run("javac", "-proc:none", *classpath, "-d", tmp_path / "classes", *sources)
    check(run("java", *classpath, "Client", service.url))


def test_schemathesis_finds_no_500_and_nothing_off_the_schema(tmp_path):
    checks = "not_a_server_error", "status_code_conformance", "content_type_conformance"
    checks += "response_schema_conformance", "response_headers_conformance"
    options = "--seed", "1", "--max-examples", "25", "--phases", "examples,fuzzing,stateful"
    with Service() as service:
        target = DOCUMENT, "--url", service.url, "--checks", ",".join(checks)
        run(
            "schemathesis", "run", *target, *options, "--suppress-health-check", "all", cwd=tmp_path
        )
        assert service.metric("qhedge_request_seconds_count") > 150
        assert not service.events("request failed")
