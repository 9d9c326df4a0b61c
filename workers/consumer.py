"""Celery's consumer, quick to come back after an outage."""

import logging
import time
import warnings
from typing import Any

from celery.worker import consumer, state

RETRY_SECONDS = 0.25

log = logging.getLogger(__name__)


class Consumer(consumer.Consumer):  # type: ignore[misc]
    def start(self) -> None:
        # It warns at each outage that running tasks are not cancelled, which is as we want it.
        warnings.filterwarnings("ignore", r"\s*In Celery 5\.1 we introduced")
        super().start()

    def ensure_connected(self, connection: Any) -> Any:
        """Celery's own pauses grow to 30 s, outlasting the leases, and no limit would be held meanwhile."""
        monitor = self.app.monitor
        has_warned = False
        while True:
            try:
                monitor.require_redis()
                connection.connect()
                return connection
            except (*self.connection_errors, *self.channel_errors) as error:
                if not has_warned:
                    log.warning("Celery cannot use Redis, and will keep trying: %s", error)
                has_warned = True
            state.maybe_shutdown()
            monitor.hold_to_limits()
            time.sleep(RETRY_SECONDS)
