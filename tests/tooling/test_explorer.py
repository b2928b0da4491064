"""The explorer in headless Chromium. Screenshots are left in build/screenshots."""

import csv
import json
import os
import re
import shlex
import shutil

import pytest

from tests.servers import Service

pytestmark = pytest.mark.tooling


@pytest.fixture(scope="module")
def playwright():
    from playwright import sync_api

    sync_api.expect.set_options(timeout=60_000)
    return sync_api


@pytest.fixture(scope="module")
def expect(playwright):
    return playwright.expect


@pytest.fixture(scope="module")
def browser(playwright):
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(
            executable_path=os.environ.get("CHROMIUM") or next(found, None)
        )


@pytest.fixture
def open_page(browser):
    """Opens a page, and fails the test on a script error or a request to another host."""
    faults, pages = [], []

    def open_page(service, path="/", width=1360):
        page = browser.new_page(viewport={"width": width, "height": 900})
        own = (service.url, "data:", "blob:")
        page.on("pageerror", faults.append)
        page.on("request", lambda r: r.url.startswith(own) or faults.append(r.url))
        page.goto(service.url + path)
        pages.append(page)
        return page

    yield open_page
    for page in pages:
        page.close()
    assert not faults


@pytest.fixture
def page(open_page, service, expect):
    page = open_page(service)
    expect(page.locator("#curl")).to_contain_text("curl")
    return page


def enter(page, label, text):
    page.get_by_label(label, exact=True).last.fill(text)
    page.keyboard.press("Tab")


def assert_shows_its_curl_lines_answer(page, service, expect):
    expect(page.locator("#results")).not_to_have_class("stale")
    expect(page.locator("#price-note")).to_contain_text("±")
    words = shlex.split(page.inner_text("#curl"))
    price = service.ok(words[2].removeprefix(service.url), request := json.loads(words[-1]))[
        "price"
    ]
    assert float(page.inner_text("#price")) == pytest.approx(price, rel=1e-3)
    return request


@pytest.mark.parametrize(("name", "width"), [("wide", 1360), ("narrow", 380)])
def test_it_opens_on_a_worked_example(open_page, service, expect, name, width):
    page = open_page(service, width=width)
    expect(page.locator("#backtest-summary")).to_contain_text("10,000 paths")
    expect(page.locator("#discrete-note")).to_contain_text("with 52 rebalances")
    assert float(page.inner_text("#covered")[:-1]) < 80
    assert float(page.inner_text("#discrete")) > float(page.inner_text("#price"))
    expect(page.locator("#given-up")).to_contain_text("If the spot ends below")
    assert_shows_its_curl_lines_answer(page, service, expect)
    assert page.locator("svg[role=img]").count() == 5
    for text in ("Free up to", "Full hedge", "Saves", "Without frictions", "Price, in currency"):
        expect(page.locator("#curve")).to_contain_text(text)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.screenshot(path=f"build/screenshots/{name}.png", full_page=True)


def test_sliders_work_from_the_keyboard_and_wait_for_no_request(page):
    page.route("**/v1/**", lambda _: None)  # never answered
    before = float(page.inner_text("#price"))
    page.get_by_label("Probability, as a slider").press("ArrowLeft")
    less_sure = float(page.inner_text("#price"))
    page.get_by_label("Spot, as a slider").press("PageUp")
    assert before > less_sure > float(page.inner_text("#price"))


def test_editing_the_payoff_and_leaving_the_range(page, service, expect):
    page.get_by_role("button", name="Add a leg").click()
    page.get_by_label("Type").last.select_option("call")
    enter(page, "Spot", "400")
    expect(page.locator("#curl")).to_contain_text('"spot":400')
    request = assert_shows_its_curl_lines_answer(page, service, expect)
    assert [leg["type"] for leg in request["payoff"]["legs"]] == ["put", "call"]
    page.screenshot(path="build/screenshots/straddle.png")


def test_a_long_solve_shows_progress(page, expect):
    enter(page, "Maturity, years", "12")
    page.get_by_label("Accuracy").select_option("high")
    expect(page.locator("progress[value]:not([value='0'])")).to_be_visible()


def test_an_error_stands_beside_its_field_and_text_stays_text(page, expect):
    enter(page, "Volatility", "20")
    expect(page.get_by_label("Volatility", exact=True)).to_have_accessible_description(
        "Must be a decimal between 1e-12 and 5, got 20; for 20% use 0.2"
    )
    page.screenshot(path="build/screenshots/error.png")
    enter(page, "Volatility", "0.2")
    enter(page, "Strike", "<img src=x id=made>")
    expect(page.locator(".leg .error")).to_contain_text("<img src=x id=made>")
    assert page.locator("#made").count() == 0
    enter(page, "Strike", "90")
    expect(page.locator("[aria-invalid]")).to_have_count(0)


def test_the_address_keeps_a_budget_a_cap_and_dates(page, open_page, service, expect):
    page.get_by_text("Dates", exact=True).click()
    entries = {"Valuation date": "2027-01-04", "Expiry date": "2027-07-04", "Strike": "95"}
    for label, text in (entries | {"Cap on the shortfall": "15", "Or a budget": "3"}).items():
        enter(page, label, text)
    expect(page.locator("#curl")).to_contain_text('"budget":3')
    request = assert_shows_its_curl_lines_answer(page, service, expect)
    assert (request["max_shortfall"], request["expiry_date"]) == (15, "2027-07-04")
    shared = open_page(service, page.url.removeprefix(service.url))
    assert assert_shows_its_curl_lines_answer(shared, service, expect) == request
    expect(shared.locator("#given-up")).to_contain_text("up to 15")


def test_charts_show_values_and_download_them(page, expect):
    page.get_by_text("Greeks and bounds").click()
    expect(page.locator("#greeks")).to_contain_text("Vega")
    page.locator("#curve svg").hover()
    expect(page.locator("#curve output")).to_contain_text("This market: ")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download as CSV: Price against").press("Enter")
    rows = csv.reader(download.value.path().read_text().splitlines())
    (price,) = (float(row[2]) for row in rows if row[:2] == ["This market", "0.95"])
    assert price == pytest.approx(float(page.inner_text("#price")), rel=1e-3)


@pytest.mark.parametrize(
    ("example", "sends"),
    [("curves", "dividends"), ("smile", "local_volatility"), ("worst", "assets")],
)
def test_the_examples(page, service, expect, example, sends):
    page.get_by_label("Start from").select_option(example)
    expect(page.locator("#curl")).to_contain_text(sends)
    assert_shows_its_curl_lines_answer(page, service, expect)
    if example == "worst":
        expect(page.locator("#greeks")).to_contain_text("Shares of B")
        expect(page.locator("#solving")).to_be_hidden()
    else:
        expect(page.locator("#discrete-note")).to_contain_text("covers")
        expect(page.locator("#covered")).to_contain_text("%")
    page.screenshot(path=f"build/screenshots/{example}.png", full_page=True)
    if example == "smile":
        expect(page.locator("#fit-chart circle")).to_have_count(10)
        expect(page.get_by_label("Warnings")).to_be_hidden()
        page.get_by_label("Quotes:").fill("1 90 22.1\n1 95 20.9\n1 100 48\n1 105 19\n1 110 18")
        page.get_by_role("button", name="Fit", exact=True).click()
        expect(page.get_by_label("Warnings")).to_contain_text(re.compile("in points.*looks stale"))
        expect(page.locator("#fit-chart circle")).to_have_count(4)
        page.screenshot(path="build/screenshots/warnings.png", full_page=True)
        page.get_by_label("Quotes:").fill("1 100 20")
        page.get_by_role("button", name="Fit", exact=True).click()
        expect(page.get_by_label("Quotes:")).to_have_accessible_description(re.compile("use 0.2"))


def test_it_works_under_a_path_prefix(open_page, expect):
    with Service(root_path="/pricing") as prefixed:
        expect(open_page(prefixed, "/pricing/").locator("#curl")).to_contain_text(
            "/pricing/v1/price"
        )


def test_it_asks_for_a_key(open_page, expect):
    with Service(api_keys="right") as guarded:
        page = open_page(guarded)
        for key, shown, text in (
            ("wrong", "#key-error", "not accept"),
            ("right", "#curl", "$QHEDGE_KEY"),
        ):
            page.get_by_label("API key").fill(key)
            page.keyboard.press("Enter")
            expect(page.locator(shown)).to_contain_text(text)
        expect(page.get_by_label("API key")).to_be_hidden()
        assert "right" not in page.url


def test_the_api_reference_works_offline(open_page, service, expect):
    expect(open_page(service, "/docs").get_by_text("/v1/price/batch")).to_be_visible()
