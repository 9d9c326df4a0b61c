import pytest

from tests.bodies import endless, european, slow
from tests.harness import Serve, eventually

ROUTE = "/price/batch"


@pytest.fixture(scope="module")
def strict(tmp_path_factory):
    with Serve(tmp_path_factory.mktemp("strict"), "--job-time-limit", 1) as service:
        yield service


def test_a_job_that_reaches_no_checkpoint_fails_at_the_time_limit_and_the_next_one_runs(strict):
    job_id = strict.client.start(endless())
    solver = strict.solver_of(job_id)
    eventually(lambda: strict.redis.hget(f"meshprice:steps:{job_id}", "seconds"))
    solver.suspend()
    behind = strict.client.submit(european() | {"solver": {"method": "pde", "tolerance": 1e-9, "work_budget": 0.01}})
    error = strict.client.job(job_id, wait=60)["error"]
    assert error["type"] == "urn:meshprice:time-limit"
    assert "1 s" in error["detail"] and "--job-time-limit" in error["detail"]
    assert strict.client.job(behind, wait=60)["status"] == "done"
    assert strict.client.metric("worker_deaths_total") == 0


def test_the_parts_of_a_batch_share_one_time_limit(strict):
    requests = [european(), *(slow(5, expiry=1 + index / 1000) for index in range(1000))]
    items = strict.client.run({"requests": requests}, ROUTE)["result"]["items"]
    assert items[-1]["error"]["type"] == "urn:meshprice:time-limit"
    assert len(items) == len(requests)


@pytest.mark.slow
def test_a_job_fails_at_the_memory_limit_and_in_a_batch_fails_alone(tmp_path):
    large = european() | {"solver": {"method": "dg", "mesh": {"spot_cells": 100, "variance_cells": 80}, "steps": 2000}}
    with Serve(tmp_path, "--job-memory-limit", 48) as service:
        error = service.client.run(large)["error"]
        assert error["type"] == "urn:meshprice:memory-limit"
        assert "48 MiB" in error["detail"] and "--job-memory-limit" in error["detail"]
        first, second = service.client.run({"requests": [large, european()]}, ROUTE)["result"]["items"]
        assert first["error"] == error and second["result"]["converged"]
        assert service.client.run(european(exercise="american"))["result"]["converged"]
