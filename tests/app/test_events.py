import asyncio
import json
import time
from contextlib import ExitStack

from app.api import events
from tests.bodies import endless, european, slow
from tests.harness import Api, RedisServer, assert_problem
from workers.store.records import StoredJob


def read_events(reply):
    lines = (line for line in reply.iter_lines() if line and not line.startswith(":"))
    for name in lines:
        yield name.removeprefix("event: "), json.loads(next(lines).removeprefix("data: "))


def test_progress_rises_until_the_end_which_has_the_result(client):
    job_id = client.submit(slow())
    with client.stream("GET", f"/jobs/{job_id}/events") as reply:
        assert reply.headers["content-type"].startswith("text/event-stream")
        names, jobs = zip(*read_events(reply), strict=True)
    assert set(names[:-1]) == {"progress"} and names[-1] == "end"
    progress = [job["progress"] for job in jobs]
    assert progress == sorted(progress) and any(0 < share < 1 for share in progress)
    assert jobs[-1] == client.job(job_id) and jobs[-1]["status"] == "done"


def test_an_ended_job_is_one_event_and_an_unknown_one_a_404(client):
    job = client.run(european())
    assert list(read_events(client.get(f"/jobs/{job['id']}/events"))) == [("end", job)]
    assert_problem(client.get("/jobs/nothing/events"), 404)


def test_a_watcher_who_leaves_cancels_nothing_and_one_who_stays_hears_of_a_cancellation(client):
    job_id = client.start(endless())
    with client.stream("GET", f"/jobs/{job_id}/events") as reply:
        next(read_events(reply))
    with client.stream("GET", f"/jobs/{job_id}/events") as reply:
        stream = read_events(reply)
        assert next(stream)[1]["status"] == "running"
        client.delete(f"/jobs/{job_id}")
        *_, (name, job) = stream
    assert (name, job["status"]) == ("end", "cancelled")


def test_a_stream_outlasts_an_outage_and_closes_cleanly_when_the_api_stops(tmp_path):
    with RedisServer(tmp_path) as server, Api(tmp_path, server.url) as api:
        client = api.client()
        with client.stream("GET", f"/jobs/{client.submit(european())}/events") as reply:
            stream = read_events(reply)
            assert next(stream)[1]["status"] == "queued"
            server.process.kill()
            assert client.get("/ready").status_code == 503
            api.process.terminate()
            assert list(stream) == []
    assert "traceback" not in api.log


def test_streams_do_not_poll_and_one_whose_job_is_lost_just_closes(tmp_path):
    with RedisServer(tmp_path) as server, Api(tmp_path, server.url) as api, ExitStack() as streams:
        client = api.client()
        job_id = client.submit(european())
        replies = [streams.enter_context(client.stream("GET", f"/jobs/{job_id}/events")) for _ in range(50)]
        server.redis.config_resetstat()
        time.sleep(1.5)
        assert server.redis.info("commandstats").get("cmdstat_evalsha", {"calls": 0})["calls"] < 10
        server.redis.flushall()
        server.redis.client_kill_filter(_type="pubsub")  # as a restart that lost the data would
        assert all([name for name, _ in read_events(reply)] == ["progress"] for reply in replies)
        assert_problem(client.get(f"/jobs/{job_id}/events"), 404)
    assert "traceback" not in api.log


def test_a_job_with_no_news_gets_comments(monkeypatch):
    async def readings():
        for _ in range(2):
            yield StoredJob("id", "id", "queued", False, 0.0, None, None, None)

    async def chunks():
        return [chunk async for chunk in events.event_stream(readings()).body_iterator]

    assert len(asyncio.run(chunks())) == 1
    monkeypatch.setattr(events, "KEEP_ALIVE_SECONDS", 0)
    assert asyncio.run(chunks())[1] == b": keep-alive\n\n"
