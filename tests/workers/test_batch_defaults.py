import json

import pytest

import engine
from engine.schema import models
from tests.bodies import european
from tests.engine.oracles import black_scholes
from tests.harness import meshprice
from workers.batch import BatchRequest, plan_batch
from workers.kinds import BATCH
from workers.orders import order_of
from workers.problems import ProblemError

MARKET = {"spot": 100, "rate": 0.05}
FLAT = {"type": "local_vol", "times": list(range(30)), "spots": list(range(50, 200)), "vols": [[0.25] * 150] * 30}


def put(strike, **sections):
    return {"instrument": {"type": "vanilla", "right": "put", "strike": strike, "expiry": 1}} | sections


BOOK = {
    "defaults": {"market": MARKET, "model": FLAT, "solver": {"tolerance": 1e-4}},
    "requests": [
        put(95, model=None),
        put(95, market={"spot": 90, "rate": 0.05}),
        put(95, model={"type": "black_scholes", "sigma": 0.4}),
        put(-1),
    ],
}


def assert_priced(items):
    expected = [black_scholes(-1, spot, 95, 1, 0.05, 0, vol) for spot, vol in ((100, 0.25), (90, 0.25), (100, 0.4))]
    assert [item["result"]["price"] for item in items[:3]] == pytest.approx(expected, abs=1e-4)
    assert items[3]["error"]["errors"][0]["field"] == "requests[3].instrument.strike"


def plan(body):
    batch = BatchRequest.model_validate(body)
    return plan_batch(batch.requests, batch.defaults)


def test_requests_take_the_sections_that_they_leave_out(store):
    job = store.submit(order_of(BATCH, BOOK))
    store.run_all()
    assert_priced(json.loads(store.read(job.id).result)["items"])


def test_the_command_takes_defaults_before_those_of_using(tmp_path):
    (tmp_path / "batch.json").write_text(json.dumps(BOOK | {"defaults": BOOK["defaults"] | {"market": None}}))
    (tmp_path / "fit.json").write_text(json.dumps(european() | {"market": MARKET}))
    run = meshprice("price", "batch.json", "--using", "fit.json", "--json", cwd=tmp_path)
    assert_priced(json.loads(run.stdout)["items"])


def test_a_surface_is_stored_once_for_any_number_of_requests(store):
    requests = [put(80 + index / 100) for index in range(3000)]
    store.submit(order_of(BATCH, BOOK | {"requests": requests}))
    store.run_one()
    stored = sum(store.redis.memory_usage(key, samples=0) for key in store.redis.scan_iter())
    assert stored < 5 * len(json.dumps(BOOK | {"requests": requests})) < 3000 * len(json.dumps(FLAT)) / 20


def test_a_surface_is_checked_once_and_shared_by_the_requests(monkeypatch):
    batch = BatchRequest.model_validate(BOOK | {"requests": [put(90), put(100)]})
    monkeypatch.setattr(models, "len", lambda _: pytest.fail("the grid was checked again"), raising=False)
    (first,), (second,) = (part.values() for part in plan_batch(batch.requests, batch.defaults).parts)
    assert first.canonical().model.vols is second.canonical().model.vols


def test_a_default_and_its_copy_in_a_request_share_a_solve():
    (part,) = plan(BOOK | {"requests": [put(90), put(90, model=FLAT)]}).parts
    assert engine.shared_solves(list(part.values())) == [[0, 1]]


def test_the_defaults_are_part_of_the_cache_key():
    other = BOOK | {"defaults": BOOK["defaults"] | {"market": {"spot": 101, "rate": 0.05}}}
    assert order_of(BATCH, BOOK).digest != order_of(BATCH, other).digest


@pytest.mark.parametrize(
    ("defaults", "field"),
    [
        ({"model": FLAT | {"vols": [[0.25]]}}, "defaults.model.vols"),
        ({"model": {"type": "Black_Scholes", "sigma": -1}}, "defaults.model.sigma"),
        ({"instrument": {}}, "defaults.instrument"),
        ([], "defaults"),
    ],
)
def test_bad_defaults_refuse_the_batch_and_name_the_field(defaults, field):
    with pytest.raises(ProblemError) as refusal:
        order_of(BATCH, {"defaults": defaults, "requests": [put(100)]})
    assert [error.field for error in refusal.value.problem.errors] == [field]


def test_an_item_names_its_fault_where_that_was_written():
    defaults = {"model": FLAT, "solver": {"method": "fourier"}}
    requests = [put(100, market=MARKET), put(100), put(100, market=MARKET, model={"type": "heston"}), european()]
    refused = plan({"defaults": defaults, "requests": requests}).refused
    fields = [problem.errors[0].field for problem in refused.values()]
    assert fields == ["defaults.solver.method", "requests[1].market", "requests[2].model.v0"]
    assert refused[1].errors[0].message.startswith("is required: an object with the fields spot")
