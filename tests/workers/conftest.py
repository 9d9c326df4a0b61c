"""The store on a real Redis, with the test itself in the place of the API and of the workers."""

import asyncio

import pytest

from engine import Context, engine_version
from tests.harness import RedisServer
from workers.steps import run_step
from workers.store.jobs import Jobs
from workers.store.shift import Shift


class Store:
    def __init__(self, server):
        self.url = server.url
        self.redis = server.redis

    def _ask(self, method, argument, job_ttl=1000):
        async def ask():
            jobs = Jobs(self.url, job_ttl)
            try:
                return await method(jobs, argument)
            finally:
                await jobs.close()

        return asyncio.run(ask())

    def submit(self, order, **options):
        return self._ask(Jobs.submit, order, **options)

    def read(self, job_id):
        return self._ask(Jobs.read, job_id)

    def cancel(self, job_id):
        return self._ask(Jobs.cancel, job_id)

    def shift(self, name="worker", version=None):
        return Shift(self.url, name, version or engine_version())

    def run_one(self):
        shift = self.shift()
        run_step(shift.claim(), shift, Context())

    def run_all(self):
        shift = self.shift()
        while step := shift.claim():
            run_step(step, shift, Context())


@pytest.fixture(scope="module")
def redis_server(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("redis")) as server:
        yield server


@pytest.fixture
def store(redis_server):
    redis_server.redis.flushall()
    return Store(redis_server)
