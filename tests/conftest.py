"""Servers start only when a test asks for one, so the engine's tests run without any."""

import pytest


@pytest.fixture(scope="session")
def running_service(tmp_path_factory):
    from tests.harness import Serve

    with Serve(tmp_path_factory.mktemp("service"), "--workers", 2) as service:
        yield service


@pytest.fixture
def service(running_service):
    """A shared `meshprice serve`, with both of its workers warm and idle."""
    from tests.harness import eventually

    # Their parent, and for each queue a Celery worker with its pool.
    eventually(lambda: len(running_service.children("workers.process")) == 1 + 3 * (1 + 2))
    eventually(lambda: running_service.client.get("/ready").json().get("workers") == 2)
    eventually(lambda: not running_service.steps_in_hand())
    yield running_service
    for key in running_service.redis.scan_iter("meshprice:callers:*", 10_000):
        for job_id in running_service.redis.smembers(key):
            running_service.client.delete(f"/jobs/{job_id}")


@pytest.fixture
def client(service):
    return service.client
