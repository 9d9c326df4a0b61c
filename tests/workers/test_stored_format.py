"""The format_1 files are what release 0.1 left in Redis. Never edit them: every later release must open them."""

import json
from pathlib import Path

import pytest

from app.api.replies import Job, job_reply
from workers.kinds import KINDS
from workers.problems import ProblemError
from workers.store.compression import decompress
from workers.store.layout import FORMAT

SAVED = json.loads((Path(__file__).parent / "format_1.json").read_text())


def restore(redis, saved):
    with redis.pipeline() as commands:
        for key, value in saved["strings"].items():
            commands.set(key, value)
        for key, fields in saved["hashes"].items():
            commands.hset(key, mapping=fields)
        for key, members in saved["sets"].items():
            commands.sadd(key, *members)
        for key, scores in saved["sorted_sets"].items():
            commands.zadd(key, scores)
        commands.execute()


@pytest.fixture
def restored(store):
    restore(store.redis, SAVED)
    return store


def served(store, name):
    return Job.model_validate_json(job_reply(store.read(SAVED["jobs"][name])).body)


def test_ended_jobs_are_served(restored):
    assert served(restored, "done").result.price == pytest.approx(5.626648447)
    assert served(restored, "cached").cached
    assert served(restored, "failed").error.type == "urn:meshprice:worker-died"
    assert served(restored, "cancelled").status == "cancelled"


def test_unfinished_jobs_are_finished(restored):
    assert restored.leases.recover() == ["old"]
    restored.run_all()
    assert served(restored, "queued").result.converged
    assert [item.error is None for item in served(restored, "half_done_batch").result.items] == [
        True,
        False,
        True,
        True,
    ]


def test_celery_workers_finish_what_every_queue_held_and_ended_jobs_are_served_unchanged(service, client):
    saved = json.loads((Path(__file__).parent / "format_1_queues.json").read_text())
    restore(service.redis, saved)
    jobs = {name: client.job(job_id, wait=60) for name, job_id in saved["jobs"].items()}
    assert {job["status"] for job in jobs.values()} == {"done"}
    assert {name: jobs[name]["result"] for name in saved["served"]} == saved["served"]
    for name in ("quick", "sharer", "heavy"):
        assert jobs[name]["result"]["price"] == pytest.approx(0.79598, abs=1.2e-4)  # Ikonen and Toivanen's put
    assert jobs["running"]["result"]["price"] == pytest.approx(10.675325, abs=1e-6)  # Black and Scholes's formula
    assert all(item["result"]["converged"] for item in jobs["half_done_batch"]["result"]["items"])
    assert client.metric("queue_depth") == 0
    # An API of that release, which is upgraded last, can read what was finished for it.
    stored = service.redis.hgetall(f"meshprice:solve:{saved['jobs']['quick']}")
    assert (stored["format"], json.loads(stored["result"])) == ("1", jobs["quick"]["result"]) and "progress" in stored


def test_format_2_is_inflated_as_it_was_stored():
    assert (
        decompress(bytes.fromhex("48a876d3eec2430a7d531cc16f8811feb500e1f011f2"))
        == b'{"price":0.5,"error_estimate":0.0001,"converged":true}'
    )


def test_records_of_a_later_format_are_refused_not_misread(restored):
    job_id = SAVED["jobs"]["queued"]
    for record in ("solve", "job"):
        restored.redis.hset(f"meshprice:{record}:{job_id}", "format", FORMAT + 1)
        with pytest.raises(ProblemError, match="newer release"):
            restored.read(job_id)
    restored.leases.recover()
    with pytest.raises(ProblemError, match="newer release"):
        restored.run_all()


@pytest.mark.parametrize("line", (Path(__file__).parent / "format_1_kinds.jsonl").read_text().splitlines(), ids=len)
def test_the_stored_input_and_result_of_every_other_kind_open_whole(line):
    saved = json.loads(line)
    for part, model in (("input", KINDS[saved["kind"]].request), ("result", KINDS[saved["kind"]].result)):
        assert model.model_validate(saved[part]).model_dump(mode="json", exclude_unset=True) == saved[part]
