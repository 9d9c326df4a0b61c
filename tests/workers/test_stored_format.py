"""The format_1 files are what release 0.1 left in Redis. Never edit them: every later release must open them."""

import json
from pathlib import Path

import pytest

from app.api.replies import Job, job_reply
from workers.kinds import KINDS
from workers.problems import ProblemError
from workers.store.layout import FORMAT

SAVED = json.loads((Path(__file__).parent / "format_1.json").read_text())


@pytest.fixture
def restored(store):
    for key, value in SAVED["strings"].items():
        store.redis.set(key, value)
    for key, fields in SAVED["hashes"].items():
        store.redis.hset(key, mapping=fields)
    for key, members in SAVED["sets"].items():
        store.redis.sadd(key, *members)
    for key, scores in SAVED["sorted_sets"].items():
        store.redis.zadd(key, scores)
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
