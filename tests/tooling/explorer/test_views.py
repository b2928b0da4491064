"""Real dates, chains, cohorts and baskets."""

import gzip
import json
import re
from pathlib import Path

import numpy as np
import pytest

from .steps import (
    DESKTOP,
    PHONE,
    address,
    assert_fits,
    assert_shows_its_curl_lines_answer,
    downloaded,
    enter,
    figure,
)

pytestmark = pytest.mark.tooling

CHAIN = Path("examples/chain.csv").read_text()
ON_THE_CHAIN = address(spot=4500, leg="put|4500|1", lending_rate=0.03, maturity=0.5)


@pytest.mark.parametrize(("criterion", "width"), [("Probability", DESKTOP), ("CVaR", PHONE)])
def test_real_dates(open_page, service, expect, width, criterion):
    page = open_page(service, address(rebalances=8, trading="discrete"), width)
    page.get_by_label("Criterion").select_option(criterion)
    entries = {"Transaction cost": "0.01", "Lowest position": "-0.9", "Highest position": "0"}
    for label, text in entries.items():
        enter(page, label, text)
    expect(page.locator("#curl")).to_contain_text('"share_range":{"low":-0.9,"high":0}')
    request = assert_shows_its_curl_lines_answer(page, service, expect)
    assert (request["criterion"], request["transaction_cost"]) == (criterion.lower(), 0.01)
    expect(page.locator("#losses li")).to_have_text(["This hedge", "Delta hedge", "No hedge"])
    expect(page.locator("#curve")).to_be_hidden()
    assert_fits(page, f"dates-{criterion.lower()}")

    # The picture of the losses is a backtest's.
    risk = service.ok("/v1/backtest", request | {"paths": 20000, "seed": 1, "levels": [0.9]})[
        "risk"
    ]
    losses = downloaded(page, "Losses")
    for label, name in zip(losses, ["unhedged", "delta_hedge", "hedge"], strict=True):
        assert dict(losses[label])[0.9] == pytest.approx(risk[name]["tail"][0]["var"])

    # On other paths, a backtest trades to the band that is shown.
    band = downloaded(page, "The band")
    spots, lower = np.transpose(band["Buy up to"])
    _, upper = np.transpose(band["Sell down to"])
    assert np.median(upper - lower) > 0.01
    for spot, *edges in np.column_stack([spots, lower, upper])[10::20].tolist():
        path = [100, *[spot] * 8]
        ledger = service.ok("/v1/backtest", request | {"spot_paths": [path] * 2, "ledger": 0})
        today, next_date, *_ = ledger["ledger"]["shares"]
        # The short fee has added 0.4% to the position by then.
        assert next_date == pytest.approx(np.clip(today, *edges), abs=3e-3)


def test_real_dates_with_a_budget_one_date_and_faults(open_page, service, expect):
    page = open_page(service, address(rebalances=1, budget=12))
    page.get_by_label("Trading").select_option("On real dates")
    expect(page.locator("#band-summary")).to_contain_text("no next date")
    assert assert_shows_its_curl_lines_answer(page, service, expect)["budget"] == 12
    enter(page, "Lowest position", "-1")
    expect(page.get_by_label("Highest position")).to_have_attribute("aria-invalid", "true")
    enter(page, "Highest position", "0")
    page.get_by_text("A cohort of lives").click()
    enter(page, "Lives", "100")
    enter(page, "Chance of survival", "0.9")
    expect(page.locator("[data-field=cohort]")).to_contain_text('with method "discrete"')


def drop(page, name, content):
    files = page.evaluate_handle(
        """([name, bytes]) => {
          const transfer = new DataTransfer();
          transfer.items.add(new File([new Uint8Array(bytes)], name));
          return transfer;
        }""",
        [name, list(content)],
    )
    page.dispatch_event("header", "drop", {"dataTransfer": files})


def paste(page, text):
    page.locator("#chain").evaluate("section => section.open = true")
    page.get_by_label("Quotes:").fill(text)
    page.get_by_role("button", name="Fit", exact=True).click()


def test_a_dropped_chain_is_fitted_and_priced(open_page, service, expect):
    page = open_page(service, ON_THE_CHAIN, PHONE)
    drop(page, "chain.csv.gz", gzip.compress(CHAIN.encode()))
    expect(page.locator("#curl")).to_contain_text("local_volatility")
    request = assert_shows_its_curl_lines_answer(page, service, expect)
    implied_yields = request["market"]["curves"]["dividend_yield"]["values"]
    assert implied_yields == pytest.approx([0.015] * 3, abs=1e-4)

    legend = ["Fitted, 0.25 y", "Fitted, 0.5 y", "Fitted, 1 y", "Quoted", "Dropped"]
    expect(page.locator("#fit-chart li")).to_have_text(legend)
    expect(page.locator("#fit-chart [role=img] .quote")).to_have_count(47)
    expect(page.locator("#fit-chart [role=img] .dropped")).to_have_count(1)
    expect(page.get_by_label("Warnings")).to_contain_text("row 41: was left out of the fit")
    page.get_by_text("1 dropped quote").click()
    expect(page.locator("#reasons")).to_contain_text("row 41, strike 4,200")
    expect(page.locator("#covered")).to_contain_text("%")
    assert_fits(page, "chain")

    smiles = downloaded(page, "Quoted and fitted")
    assert np.allclose(smiles["Fitted, 1 y"], smiles["Quoted, 1 y"], atol=0.005, rtol=0)
    page.get_by_label("Expiry shown").select_option("0.25 y")
    expect(page.locator("#fit-chart li")).to_have_text(["Fitted, 0.25 y", "Quoted"])

    paste(page, "1 4000 0.22\n1 5000 0.18")  # implies no yield, so the last chain's must go
    expect(page.locator("#curl")).to_contain_text('"dividend_yield":0,')


def test_a_late_fit_leaves_a_later_example_alone(open_page, service, expect):
    page = open_page(service, ON_THE_CHAIN)
    held = []
    page.route("**/v1/calibrate", lambda route: held.append(route))
    with page.expect_request("**/v1/calibrate"):
        paste(page, CHAIN)
    page.get_by_label("Start from").select_option("capped")
    held[0].continue_()
    expect(page.locator("#curl")).to_contain_text("max_shortfall")
    expect(page.locator("#curl")).not_to_contain_text("local_volatility")


def test_a_chains_own_spot_and_dates_fill_the_form(open_page, service, expect):
    page = open_page(service, address())
    rows = [f"04/01/2027;04/07/2027;105,5;{strike};0,2" for strike in (90, 100, 110)]
    paste(page, "\n".join(["valuation_date;expiry_date;spot;strike;implied_volatility", *rows]))
    quotes = page.get_by_label("Quotes:")
    expect(quotes).to_have_accessible_description(re.compile("the date order"))
    page.get_by_label("Date order").select_option("Day first")
    expect(page.locator("#curl")).to_contain_text('"spot":105.5')
    expect(page.get_by_label("Valuation date")).to_have_value("2027-01-04")
    expect(page.locator("#fit-chart")).to_contain_text("Fitted, 2027-07-04")


def test_bare_lines_and_the_faults_of_a_chain(open_page, service, expect):
    page = open_page(service, address(lending_rate=0.03))
    quotes = page.get_by_label("Quotes:")
    paste(page, "1 90 22.1\n1 95 20.9\n1 100 48\n1 105 19\n1 110 18")
    expect(page.get_by_label("Warnings")).to_contain_text(re.compile("points.*row 3: .*stale"))
    expect(page.locator("#fit-chart [role=img] .quote")).to_have_count(4)
    paste(page, "1 90 0.2\n\n1 -5 0.2")
    expect(quotes).to_have_accessible_description(re.compile("Row 3.*strike"))
    paste(page, CHAIN)
    expect(quotes).to_have_accessible_description(re.compile("Check the spot"))
    enter(page, "Spot", "4500")  # the fit is tried again
    expect(page.locator("#fit-summary")).to_contain_text("47 quotes")
    drop(page, "chain.xlsx", b"PK\x03\x04")
    expect(quotes).to_have_accessible_description(re.compile("save its sheet as CSV"))
    drop(page, "chain.csv.gz", gzip.compress(CHAIN.encode())[:200])
    expect(quotes).to_have_accessible_description(re.compile("could not be read to its end"))


def test_a_cohort(open_page, service, expect):
    page = open_page(service, address(lives=50000, survival=0.9, borrowing_rate=0.02, short_fee=0))
    request = assert_shows_its_curl_lines_answer(page, service, expect)
    assert request["cohort"] == {"lives": 50000, "survival": 0.9}
    price = dict(downloaded(page, "Price against")["This market"])[0.95]
    assert price == pytest.approx(figure(page.inner_text("#price")), rel=1e-3)
    expect(page.locator("#covered")).to_contain_text("%")
    page.get_by_text("Greeks and bounds").click()
    expect(page.locator("#greeks")).to_contain_text("Vega")
    assert_fits(page, "cohort")


def two_assets(drift):
    assets = [{"name": name, "spot": 100, "volatility": 0.2, "drift": 0.05} for name in "AB"]
    assets[1]["drift"] = drift
    return json.dumps({"assets": assets, "underlying": "worst", "correlation": [[1, 0], [0, 1]]})


IN_DAYS = json.dumps({"curves": {"drift": {"times": [30, 90, 365], "values": [0.08] * 3}}})


@pytest.mark.parametrize(
    "state",
    [{"shapes": IN_DAYS}, {"shapes": IN_DAYS, "trading": "discrete"}, {"basket": two_assets(0.9)}],
    ids=["continuous", "real dates", "basket"],
)
def test_every_view_warns(open_page, service, expect, state):
    page = open_page(service, address(**state))
    expect(page.get_by_label("Warnings")).to_contain_text("drift")
    expect(page.get_by_label("Warnings")).to_be_visible()


def test_a_basket_has_no_warning_of_the_view_before(open_page, service, expect):
    page = open_page(service, address(shapes=IN_DAYS))
    expect(page.get_by_label("Warnings")).to_contain_text("drift")
    page.get_by_text("Several assets").click()
    enter(page, "Assets, correlation and underlying", two_assets(drift=0.06))
    expect(page.locator("#greeks")).to_contain_text("Shares of B")
    expect(page.locator("#solving")).to_be_hidden()
    expect(page.get_by_label("Warnings")).not_to_contain_text("drift")
    assert_fits(page, "basket")
