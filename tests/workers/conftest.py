"""The store on a real Redis, with the test itself in the place of the API and of the workers."""

import asyncio
import json

import pytest

from engine import engine_version
from engine.context import MeshCache
from tests.harness import RedisServer
from workers.limits import DEFAULT_LIMITS
from workers.queues import QUEUES
from workers.store.claims import Claims
from workers.store.jobs import Jobs
from workers.store.layout import CELERY_PREFIX
from workers.store.leases import Leases
from workers.tasks import run_within


class Store:
    def __init__(self, server):
        self.url = server.url
        self.redis = server.redis
        self.leases = Leases(server.url)

    def _ask(self, method, argument, job_ttl=1000, **options):
        async def ask():
            jobs = Jobs(self.url, job_ttl)
            try:
                return await method(jobs, argument, **options)
            finally:
                await jobs.close()

        return asyncio.run(ask())

    def submit(self, order, **options):
        return self._ask(Jobs.submit, order, **options)

    def read(self, job_id):
        return self._ask(Jobs.read, job_id)

    def cancel(self, job_id, **options):
        return self._ask(Jobs.cancel, job_id, **options)

    def process(self, name="worker/1", version=None):
        return Process(self, name, version or engine_version())

    def backlog(self, queue):
        """The steps of Celery's messages, in the order in which workers will take them."""
        return [step_of(message) for message in reversed(self.redis.lrange(CELERY_PREFIX + queue, 0, -1))]

    def run_one(self):
        assert self.process().run_next()

    def run_all(self):
        process = self.process()
        while process.run_next():
            pass


def step_of(message):
    (solve_id, number), _, _ = json.loads(json.loads(message)["body"])
    return solve_id, number


class Process(Claims):
    """One of a Celery worker's pool."""

    def __init__(self, store, name, version):
        super().__init__(store.url, name, version)
        self._store = store

    def take(self):
        """The step of the next message that still has one."""
        for queue in QUEUES:
            while message := self._store.redis.rpop(CELERY_PREFIX + queue):
                if step := self.claim(*step_of(message)):
                    return step
        return None

    def run_next(self, limits=DEFAULT_LIMITS):
        if step := self.take():
            run_within(limits, step, self, MeshCache())
        return step

    def lose(self, step, **blame):
        self._store.leases.release(self.holder, step.id, resend=True, **blame)


@pytest.fixture(scope="module")
def redis_server(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("redis")) as server:
        yield server


@pytest.fixture
def store(redis_server):
    redis_server.redis.flushall()
    return Store(redis_server)
