"""What a user does on the page, and reads from it."""

import csv
import json
import shlex
import time
from urllib.parse import urlencode

import pytest

PHONE, DESKTOP = 380, 1360  # widths in pixels


def address(**state):
    """The page with these inputs, on coarse grids and few dates."""
    return "/#" + urlencode({"accuracy": "fast", "rebalances": 4} | state)


def figure(text):
    return float(text.replace(",", "").replace("\u2212", "-").removesuffix("%"))


def enter(page, label, text):
    page.get_by_label(label, exact=True).last.fill(text)
    page.keyboard.press("Tab")


def assert_shows_its_curl_lines_answer(page, service, expect):
    expect(page.locator("#results")).not_to_have_class("stale")
    expect(page.locator("#price-note")).to_contain_text("±")
    words = shlex.split(page.inner_text("#curl"))
    request = json.loads(words[-1])
    quote = service.ok(words[2].removeprefix(service.url), request)
    assert figure(page.inner_text("#price")) == pytest.approx(quote["price"], rel=1e-3)
    return request


def downloaded(page, description):
    """A chart's data: for each series, its points."""
    with page.expect_download() as download:
        page.get_by_role("button", name=f"Download as CSV: {description}").press("Enter")
    _, *rows = csv.reader(download.value.path().read_text().splitlines())
    series = {}
    for name, x, y in rows:
        series.setdefault(name, []).append((float(x), float(y)))
    return series


_CUT_OFF = """() => [...document.querySelectorAll("svg[role=img] text")].filter((label) => {
  const [own, chart] = [label, label.ownerSVGElement].map((e) => e.getBoundingClientRect());
  const others = [...label.ownerSVGElement.querySelectorAll("text")].filter((e) => e !== label);
  const overlaps = others.map((e) => e.getBoundingClientRect()).some((box) =>
    box.left < own.right && own.left < box.right && box.top < own.bottom && own.top < box.bottom);
  return overlaps || own.left < chart.left - 0.5 || own.right > chart.right + 0.5;
}).map((label) => label.textContent)"""


_REDRAWN = """() => [...document.querySelectorAll("svg[role=img]")].every((chart) =>
  [0, Number(chart.getAttribute("width"))].includes(chart.parentElement.clientWidth))"""


def assert_fits(page, name):
    """On a phone and a desktop: nothing passes the edge, and each chart's labels can be read."""
    for width in (PHONE, DESKTOP):
        page.set_viewport_size({"width": width, "height": 900})
        deadline = time.monotonic() + 60
        while not page.evaluate(_REDRAWN):
            assert time.monotonic() < deadline, "a chart kept its old width"
        page.screenshot(path=f"build/screenshots/{name}-{width}.png", full_page=True)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        unreadable = page.evaluate(_CUT_OFF)
        assert not unreadable, unreadable
