"""The programs that the tests of clients need, and a service with a key."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.clients.browser import FLAGS, Dashboard
from tests.harness import Serve

KEY = "a-key-for-the-tests-of-clients"


def find_program(*names):
    """Its path. Without it a test is skipped, except in CI."""
    if path := next(filter(None, map(shutil.which, names)), None):
        return path
    give_up = pytest.fail if os.environ.get("REQUIRE_TEST_PROGRAMS") else pytest.skip
    give_up(f"{names[0]} is not on the PATH")


@pytest.fixture(scope="package")
def keyed_service(tmp_path_factory):
    with Serve(tmp_path_factory.mktemp("keyed"), MESHPRICE_API_KEYS=KEY) as service:
        yield service


@pytest.fixture(scope="module")
def browser():
    program = find_program("chromium", "chromium-browser", "google-chrome")
    find_program("curl")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=FLAGS)


@pytest.fixture
def page(browser):
    with browser.new_context(viewport={"width": 1440, "height": 900}) as context:
        yield context.new_page()


@pytest.fixture
def board(page, service):
    """No test may meet a script error, a breach of the security policy or a request to another host."""
    dashboard = Dashboard(page, service.url)
    yield dashboard
    assert dashboard.faults == []
