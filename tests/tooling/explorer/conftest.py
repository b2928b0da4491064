"""The explorer in headless Chromium. Screenshots are left in build/screenshots."""

import os
import shutil

import pytest

from .steps import DESKTOP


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
            executable_path=os.environ.get("CHROMIUM") or next(found, None),
            args=["--disable-gpu"],  # emulating one takes more time than the solves do
        )


@pytest.fixture
def open_page(browser):
    """Opens a page, and fails the test on a script error or a request to another host."""
    faults, pages = [], []

    def open_page(service, path="/", width=DESKTOP):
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
    page = open_page(service, "/#rebalances=4")  # few dates are quick to simulate
    expect(page.locator("#curl")).to_contain_text("curl")
    return page
