"""A job's progress as server-sent events."""

import time
from collections.abc import AsyncIterator
from contextlib import suppress

from fastapi.responses import StreamingResponse

from app.api.replies import job_json
from workers.problems import ProblemError
from workers.store.records import StoredJob

KEEP_ALIVE_SECONDS = 10  # well within the minute after which proxies commonly drop a silent connection


class EventStream(StreamingResponse):
    media_type = "text/event-stream"


def event_stream(readings: AsyncIterator[StoredJob]) -> EventStream:
    # The second header keeps nginx from holding events back until its buffer is full.
    return EventStream(_events(readings), headers={"Cache-Control": "no-cache", "X-Accel-Buffering": "no"})


async def _events(readings: AsyncIterator[StoredJob]) -> AsyncIterator[bytes]:
    sent, sent_at = None, time.monotonic()
    with suppress(ProblemError):  # the job is gone, which the caller learns on opening the stream again
        async for job in readings:
            if job != sent:
                yield b"event: %b\ndata: %b\n\n" % (b"end" if job.has_ended else b"progress", job_json(job))
            elif time.monotonic() - sent_at >= KEEP_ALIVE_SECONDS:
                yield b": keep-alive\n\n"
            else:
                continue
            sent, sent_at = job, time.monotonic()
