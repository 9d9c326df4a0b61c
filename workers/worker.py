"""One worker: the Celery task that runs a step, and the heartbeat that vouches for it meanwhile."""

import logging
import time
from contextlib import suppress

from celery import Celery
from redis import RedisError

from engine import Cancelled, Context
from engine.context import MeshCache
from workers.celery_app import wake_workers
from workers.problems import ProblemError, unexpected
from workers.steps import run_step
from workers.store.shift import Shift, Step

BEAT_SECONDS = 0.25
# After an outage every lease looks stale, so a worker lets the others be heard before it presumes any dead.
GRACE_SECONDS = 5

log = logging.getLogger(__name__)


class Watch(Context):
    """Where a solve and the heartbeat meet. A checkpoint touches two attributes and no network."""

    def __init__(self, step: Step, meshes: MeshCache) -> None:
        self.step = step
        self.meshes = meshes
        self.progress = 0.0
        self.wanted = True

    def checkpoint(self, progress: float) -> None:
        self.progress = progress
        if not self.wanted:
            raise Cancelled


class Worker:
    def __init__(self, shift: Shift, celery: Celery, meshes: MeshCache) -> None:
        self._shift = shift
        self._celery = celery
        self._meshes = meshes
        self._watch: Watch | None = None

    def run_next_step(self) -> None:
        step = self._shift.claim()
        if step is None:
            return
        self._watch = Watch(step, self._meshes)
        try:
            run_step(step, self._shift, self._watch)
        except Cancelled:
            pass  # the heartbeat that brought the news has let go of the step
        except ProblemError as failure:
            self._shift.fail(step, failure.problem)
        except Exception as error:
            log.exception("Step %s failed", step.id)
            self._shift.fail(step, unexpected(error))
        finally:
            self._watch = None
        if step.kind == "batch" and step.number == 0:  # it has added steps, which should not wait for a heartbeat
            with suppress(RedisError):
                wake_workers(self._celery, self._shift.unannounced_steps())

    def beat_for_ever(self) -> None:
        """Run on a thread of its own, so that a long kernel does not look like a death."""
        last_beat = in_touch_since = time.time()  # the wall clock, which counts the time that a laptop sleeps
        while True:
            if time.time() - last_beat > GRACE_SECONDS:
                in_touch_since = time.time()
            with suppress(RedisError):  # Celery reports the outage
                self._beat(may_recover=time.time() - in_touch_since > GRACE_SECONDS)
                if time.time() - last_beat > GRACE_SECONDS:  # the outage may have passed inside that call
                    in_touch_since = time.time()
                last_beat = time.time()
            time.sleep(BEAT_SECONDS)

    def _beat(self, *, may_recover: bool) -> None:
        if watch := self._watch:
            watch.wanted &= self._shift.beat(watch.step, watch.progress)
        else:
            self._shift.beat()
            wake_workers(self._celery, self._shift.unannounced_steps())
        if may_recover:
            for name in self._shift.recover_from_the_dead():
                log.warning("Worker %s has gone silent; any step it held is queued again", name)
