"""The programs that the tests of clients need, and a service with a key."""

import os
import shutil

import pytest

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
