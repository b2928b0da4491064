"""The examples, and those in the README and the docs, run and give what they show."""

import doctest
import json
import re
import shlex
import subprocess
import sys
from pathlib import Path
from typing import get_args

import pytest

import qhedge as q
from qhedge._api.backtest.run import MAX_REBALANCES
from qhedge._api.backtest.scenarios import MAX_PATHS
from qhedge._api.internal import LIMITS
from qhedge._core.warnings import WarningCode
from qhedge._engines.discrete.engine import MAX_DATES
from qhedge._engines.dual.tuning import RIDGE_CHANCE
from qhedge._engines.tiling import MAX_TILES
from qhedge._instruments.basket import MAX_ASSETS_WITH_FRICTIONS
from qhedge._instruments.cohort import MAX_LIVES
from qhedge._instruments.contract import MAX_MATURITY
from qhedge._markets.ranges import RANGES
from qhedge_service._problems import KINDS
from qhedge_service._schemas import requests
from qhedge_service._schemas.backtest import MAX_OUTCOMES, MAX_SPOTS
from qhedge_service._schemas.batch import MAX_BATCH_ITEMS
from qhedge_service._schemas.contract import MAX_LEGS
from qhedge_service._settings import Settings

from .servers import PATIENCE, QHEDGE, Service

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMAND_AND_ANSWER = re.compile(r"```sh\n([^`]*)```(?:\s*```json\n([^`]*)```)?")


def output_of(*command):
    return subprocess.check_output(command, cwd=ROOT, text=True, timeout=PATIENCE)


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


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        *(f"docs/{name}.md" for name in ("api", "markets", "market-data", "hedging", "baskets")),
        *(f"docs/{name}.md" for name in ("backtests", "cohorts")),
    ],
)
def test_requests_get_the_answers_shown(page):
    surface_id = ""
    with Service() as service:
        for (_, url, _, body), shown in commands(page, "curl"):
            path = url.removeprefix("http://127.0.0.1:8000").replace("$ID", surface_id)
            answer = service.ok(path, json.loads(body))
            surface_id = answer.get("id") or answer.get("surface_id") or surface_id
            assert_holds(answer, json.loads(shown or "{}"))


def test_the_commands_run(tmp_path):
    shown = "2.14", "2.14", "dual", "discrete", "-0.", "local_volatility", "delta_hedge", "8.51"
    for (arguments, _), text in zip(commands("docs/command-line.md", "qhedge"), shown, strict=True):
        words = [word.replace("policy.npz", str(tmp_path / "policy.npz")) for word in arguments]
        assert text in output_of(*QHEDGE, *words)


@pytest.mark.parametrize("name", ["library", "recipes", "baskets"])
def test_the_sessions_give_what_they_show(name, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testfile(str(ROOT / f"docs/{name}.md"), module_relative=False)
    assert attempted
    assert not failed


def test_the_recipe_for_the_command_gives_the_librarys_price(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    (script, _), *_ = COMMAND_AND_ANSWER.findall((ROOT / "docs/recipes.md").read_text())
    script = script.replace("qhedge ", f"{shlex.join(map(str, QHEDGE))} ")
    assert "150.2" in subprocess.check_output(script, shell=True, cwd=tmp_path, text=True)


def test_the_tutorial_gives_what_it_shows(monkeypatch):
    monkeypatch.chdir(ROOT)
    with pytest.warns(q.QHedgeWarning) as raised:
        failed, attempted = doctest.testfile("docs/tutorial.md", module_relative=False)
    assert (failed, attempted > 30) == (0, True)
    assert {one.message.code for one in raised} == {"skipped", "large_error"}  # it tells of both


def test_the_readmes_python_prints_what_is_shown():
    blocks = r"```python\n([^`]*)```\s*```text\n([^`]*)```"
    code, shown = re.search(blocks, (ROOT / "README.md").read_text()).groups()
    assert output_of(sys.executable, "-W", "error", "-c", code) == shown


def test_limits_are_stated_as_they_are():
    operations, accuracy = (
        (ROOT / f"docs/{n}.md").read_text() for n in ("operations", "accuracy-and-speed")
    )
    document = (ROOT / "openapi/openapi.json").read_text()
    for text in (
        f"{MAX_LEGS}; {MAX_BATCH_ITEMS:,}; {requests.MAX_QUERY_POINTS:,}",
        "{curve_nodes:,} nodes of a curve; {dividends} dividends; {table_times} times by "
        "{table_spots} ",
        "| {quotes:,} quotes",
        f"| {MAX_DATES} rebalances",
        f"| {{assets}} assets, or {MAX_ASSETS_WITH_FRICTIONS} with",
        f"{{times}} times; {MAX_TILES:,} tiles",
        f"{MAX_PATHS:,} paths; {MAX_REBALANCES:,} rebalances",
        "{closes:,} closes",
        f"{MAX_SPOTS:,} spots in `spot_paths`; {MAX_OUTCOMES:,} paths with",
        f"{MAX_LIVES:,} lives and {{scenarios}} scenarios; {{levels}} |",
        "{controls} controls",
        f"| {MAX_MATURITY:g} years",
    ):
        assert text.format(**LIMITS) in operations
    for text in (
        f"2 to {MAX_PATHS:,}",
        f"1 to {MAX_REBALANCES:,}",
        f"1 to {MAX_DATES}",
        f"1 to {MAX_LIVES:,}",
        f"At most {MAX_SPOTS:,} spots",
        f"at most {MAX_OUTCOMES:,} paths",
        f"at most {LIMITS['scenarios']}.",
        f"0 to {MAX_MATURITY:g}",
        f"at most {requests.MAX_QUERY_POINTS:,}",
        f"Up to {LIMITS['assets']}, and up to {MAX_ASSETS_WITH_FRICTIONS} ",
    ):
        assert text in document
    fields = json.loads(document)["components"]["schemas"]["Market"]["properties"]
    for name in ("drift", "lending_rate", "dividend_yield", "short_fee"):
        assert "{:g} to {:g}".format(*RANGES[name]) in fields[name]["description"]
    assert f"over {RIDGE_CHANCE:.0%} of its paying outcomes" in accuracy


def test_the_desk_example():
    text = example("desk_put")
    assert "The full hedge costs 2,984. A 95% chance costs 2,145." in text
    falls, stays, rises = map(float, re.findall(r"(\d+\.\d)%", text))
    assert falls < 95 < stays < rises


def test_the_insurer_example():
    text = example("insurer_guarantee").replace(",", "")
    assert "costs 13314" in text
    assert "saves 32%" in text
    ctes = [float(cte) for cte in re.findall(r"(-?\d+) \+/-", text)]
    unhedged, hedged, full = ctes[1::2]
    assert unhedged > hedged > full > 0


def test_a_volume_discount_is_priced_between_its_two_rates():
    cheap, discounted, expensive = map(float, re.findall(r"([\d.]+) ±", example("volume_discount")))
    assert cheap < discounted < expensive


def test_every_setting_and_error_code_is_documented():
    operations, api = ((ROOT / f"docs/{name}.md").read_text() for name in ("operations", "api"))
    documented = set(re.findall(r"^\| `QHEDGE_(\w+)`", operations, re.MULTILINE))
    assert documented == {name.upper() for name in Settings.model_fields}
    assert not [code for code in (*KINDS, *get_args(WarningCode)) if f"`{code}`" not in api]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
