"""The form, and the view of continuous trading."""

import pytest

from tests.servers import Service

from .steps import (
    PHONE,
    address,
    assert_fits,
    assert_shows_its_curl_lines_answer,
    downloaded,
    enter,
    figure,
)

pytestmark = pytest.mark.tooling


def test_it_opens_on_a_worked_example(open_page, service, expect):
    page = open_page(service)
    expect(page.locator("#backtest-summary")).to_contain_text("10,000 paths")
    expect(page.locator("#discrete-note")).to_contain_text("with 52 rebalances")
    assert float(page.inner_text("#covered")[:-1]) < 80
    assert float(page.inner_text("#discrete")) > float(page.inner_text("#price"))
    expect(page.locator("#given-up")).to_contain_text("If the spot ends below")
    assert_shows_its_curl_lines_answer(page, service, expect)
    assert page.locator("svg[role=img]").count() == 5
    for text in ("Free up to", "Full hedge", "Saves", "Without frictions", "Price, in currency"):
        expect(page.locator("#curve")).to_contain_text(text)
    expect(page.locator("#discrete-note")).to_contain_text("±")
    assert_fits(page, "first")


def test_on_a_phone_the_price_stays_in_sight(open_page, service, expect):
    page = open_page(service, address(), PHONE)
    expect(page.locator("#price-note")).to_contain_text("±")
    expect(page.locator("#price")).to_be_in_viewport(ratio=1)
    page.get_by_text("Several assets").scroll_into_view_if_needed()
    expect(page.get_by_label("Start from")).not_to_be_in_viewport()
    expect(page.locator("#price")).to_be_in_viewport(ratio=1)


def test_a_cap_is_not_called_free_and_millions_fit(open_page, service, expect):
    page = open_page(service, address(leg="put|2e6|1000", spot="2e6", max_shortfall="2e8"))
    expect(page.locator("#backtest-summary")).to_contain_text("10,000 paths")
    request = assert_shows_its_curl_lines_answer(page, service, expect)
    least = service.ok("/v1/price", request | {"probability": 0})["price"]
    words = page.locator("#curve text", has_text="The cap alone costs").text_content()
    assert figure(words.split()[-1]) == pytest.approx(least, rel=1e-3)
    expect(page.locator("#curve")).not_to_contain_text("Free")
    assert_fits(page, "millions")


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


def test_the_address_keeps_a_budget_a_cap_and_dates(open_page, service, expect):
    page = open_page(service, address())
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
    page.locator("#curve [role=img]").hover()
    expect(page.locator("#curve output")).to_contain_text("This market: ")
    price = dict(downloaded(page, "Price against")["This market"])[0.95]
    assert price == pytest.approx(float(page.inner_text("#price")), rel=1e-3)


def test_the_examples_one_after_another(page, service, expect):
    page.route("**/v1/backtest", lambda _: None)  # never sent: other tests cover those
    for example, sends in (
        ("capped", "max_shortfall"),
        ("worst", "assets"),
        ("smile", "local_volatility"),
        ("cohort", "lives"),
        ("worst", "assets"),
        ("dates", "share_range"),
        ("curves", "dividends"),
    ):
        page.get_by_label("Start from").select_option(example)
        expect(page.locator("#curl")).to_contain_text(sends)
        assert_shows_its_curl_lines_answer(page, service, expect)
        expect(page.locator("#fit-card")).to_be_visible(visible=example == "smile")


def test_it_works_under_a_path_prefix(open_page, expect):
    with Service(root_path="/pricing") as prefixed:
        expect(open_page(prefixed, f"/pricing{address()}").locator("#curl")).to_contain_text(
            "/pricing/v1/price"
        )


def test_it_asks_for_a_key(open_page, expect):
    with Service(api_keys="right") as guarded:
        page = open_page(guarded, address(quotes="1 90 0.22\n1 110 0.18"))
        for key, shown, text in (
            ("wrong", "#key-error", "not accept"),
            ("right", "#curl", "$QHEDGE_KEY"),
        ):
            page.get_by_label("API key").fill(key)
            page.keyboard.press("Enter")
            expect(page.locator(shown)).to_contain_text(text)
        expect(page.get_by_label("API key")).to_be_hidden()
        expect(page.locator("#curl")).to_contain_text("local_volatility")  # the fit was not lost
        assert "right" not in page.url


def test_the_api_reference_works_offline(open_page, service, expect):
    expect(open_page(service, "/docs").get_by_text("/v1/price/batch")).to_be_visible()
