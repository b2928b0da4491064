"""The examples, and those in the README and the docs, run and give what they show."""

import doctest
import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from qhedge_service._problems import KINDS
from qhedge_service._settings import Settings

from .servers import QHEDGE, Service

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMAND_AND_ANSWER = re.compile(r"```sh\n([^`]*)```(?:\s*```json\n([^`]*)```)?")


def output_of(*command):
    return subprocess.check_output(command, cwd=ROOT, text=True, timeout=200)


def example(name):
    return output_of(sys.executable, "-W", "error", f"examples/{name}.py")


def commands(page, program):
    """Each as its arguments, and the JSON that the page shows after it."""
    found = COMMAND_AND_ANSWER.findall((ROOT / page).read_text())
    split = [(shlex.split(command.replace("\\\n", "")), answer) for command, answer in found]
    wanted = [(words[1:], answer) for words, answer in split if words[0] == program]
    assert wanted
    return wanted


def assert_holds(actual, shown):
    """Pages shorten their answers, and round them."""
    if isinstance(shown, dict):
        for key, value in shown.items():
            assert_holds(actual[key], value)
    elif isinstance(shown, list):
        for pair in zip(actual, shown, strict=True):
            assert_holds(*pair)
    elif isinstance(shown, float):
        assert actual == pytest.approx(shown, rel=1e-3, abs=1e-4)
    elif isinstance(shown, str) and shown.endswith("…"):
        assert isinstance(actual, str)
    else:
        assert actual == shown


@pytest.mark.parametrize("page", ["README.md", "docs/api.md"])
def test_requests_get_the_answers_shown(page):
    surface_id = ""
    with Service() as service:
        for (_, url, _, body), shown in commands(page, "curl"):
            path = url.removeprefix("http://127.0.0.1:8000").replace("$ID", surface_id)
            answer = service.ok(path, json.loads(body))
            surface_id = answer.get("id", surface_id)
            assert_holds(answer, json.loads(shown or "{}"))


def test_the_commands_run():
    for arguments, _ in commands("docs/command-line.md", "qhedge"):
        assert "2.145" in output_of(*QHEDGE, *arguments)


def test_the_library_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testfile(str(ROOT / "docs/library.md"), module_relative=False)
    assert attempted
    assert not failed


def test_the_desk_example():
    text = example("desk_put")
    assert "The full hedge costs 2,984. A 95% chance costs 2,145." in text
    falls, stays, rises = map(float, re.findall(r"(\d+\.\d)%", text))
    assert falls < 95 < stays < rises


def test_the_insurer_example():
    rows = re.findall(r"\d% +([\d.]+) +([\d.]+) ", example("insurer_guarantee"))
    (full,), prices = {float(row[0]) for row in rows}, [float(row[1]) for row in rows]
    assert full > prices[0] > prices[1] > prices[2] > 0


def test_a_volume_discount_is_priced_between_its_two_rates():
    cheap, discounted, dear = map(float, re.findall(r"([\d.]+) ±", example("volume_discount")))
    assert cheap < discounted < dear


def test_every_setting_and_error_code_is_documented():
    operations, api = ((ROOT / f"docs/{name}.md").read_text() for name in ("operations", "api"))
    documented = set(re.findall(r"^\| `QHEDGE_(\w+)`", operations, re.MULTILINE))
    assert documented == {name.upper() for name in Settings.model_fields}
    assert not [code for code in KINDS if f"`{code}`" not in api]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
