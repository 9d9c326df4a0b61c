import pytest

from benchmarks.soak import MIX, soak


@pytest.mark.slow
def test_mixed_requests_outlast_repeated_kills():
    outcome = soak(requests=600, kill_seconds=3, seed=1)
    assert outcome.lost == outcome.wrong == []
    assert outcome.sent.keys() == MIX.keys() and outcome.jobs_interrupted > 0
    first, *_, last = outcome.memory_by_quarter()
    assert last[0] < 1.2 * first[0] and last[1] < 2 * 500  # the API, and two workers
