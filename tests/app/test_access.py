"""Keys, rates and queue depth, on two API processes that share one Redis and its workers."""

from itertools import cycle, islice

import pytest

from app.processes.admission import read_access, require_keys_beyond_loopback
from app.processes.supervisor import StartupError
from tests.bodies import endless, european, slow
from tests.harness import Api, assert_problem, eventually, meshprice

ALICE, BOB, HASTY = "alice-0123456789abcdef", "bob-0123456789abcdef", "hasty-0123456789abcdef"
DESK = "https://desk.example.com"
RATE = 60


@pytest.fixture(scope="module")
def apis(running_service, tmp_path_factory):
    folder, url = tmp_path_factory.mktemp("apis"), running_service.redis_url
    (folder / "keys").write_text(f"# the desk\r\n{ALICE}  # Alice\r\n\r\n{BOB}\r\n{HASTY}", encoding="utf-8-sig")
    flags = ["--rate-limit", RATE, "--max-queue-depth", 3, "--cors-origins", f"{DESK}/"]
    with (
        Api(folder, url, *flags, MESHPRICE_API_KEYS=f"{ALICE}, {BOB},{HASTY}") as first,
        Api(folder, url, *flags, "--api-keys-file", "keys") as second,
    ):
        yield first, second


@pytest.fixture(autouse=True)
def refill_the_buckets(request):
    yield
    if "apis" in request.fixturenames:
        redis = request.getfixturevalue("running_service").redis
        for key in redis.scan_iter("meshprice:rate:?*", 10_000):
            redis.delete(key)


def test_every_route_but_the_open_ones_needs_a_key_and_says_so_in_openapi(apis):
    stranger = apis[0].client()
    document = stranger.get("/openapi.json").json()
    assert {scheme["type"] for scheme in document["components"]["securitySchemes"].values()} == {"http", "apiKey"}
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            reply = stranger.request(method, path.replace("{id}", "0"))
            if path in ("/health", "/ready"):
                assert reply.status_code != 401 and "security" not in operation
            else:
                assert assert_problem(reply, 401)["type"] == "urn:meshprice:unauthorized"
                assert reply.headers["www-authenticate"] == "Bearer"
                assert "401" in operation["responses"] and {"BearerKey": []} in operation["security"]
    assert [stranger.get(path, follow_redirects=True).status_code for path in ("/", "/docs")] == [200, 200]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Authorization": f"bearer  {ALICE}"}, 404),
        ({"X-API-Key": BOB}, 404),
        ({"X-API-Key": BOB, "Authorization": "Bearer for-a-proxy"}, 404),
        ({"Authorization": f"Basic {ALICE}"}, 401),
        ({"Authorization": "Bearer"}, 401),
        ({"X-API-Key": ALICE[:-1]}, 401),
        ({"X-API-Key": ""}, 401),
        ({"X-API-Key": "clé".encode()}, 401),
    ],
)
def test_a_key_comes_in_either_header(apis, headers, status):
    assert_problem(apis[1].client().get("/jobs/nothing", headers=headers), status)


def test_a_job_exists_only_for_its_key_on_every_api_process(apis, client):
    body = endless()
    job_id = apis[0].client(ALICE).submit(body)
    alice, bob = apis[1].client(ALICE), apis[1].client(BOB)
    absent = bob.get("/jobs/nothing").json()
    for other in (bob, client):
        for method, route in (("GET", ""), ("DELETE", ""), ("GET", "/events")):
            assert assert_problem(other.request(method, f"/jobs/{job_id}{route}"), 404) == absent
    shared = bob.submit(body)
    assert bob.delete(f"/jobs/{shared}").json()["status"] == "cancelled"
    assert alice.get(f"/jobs/{job_id}").status_code == 202
    assert alice.delete(f"/jobs/{job_id}").json()["status"] == "cancelled"
    assert alice.get(f"/jobs/{job_id}/events").text.startswith("event: end")


def test_a_cached_job_has_an_owner_and_a_job_from_before_the_keys_has_none(apis, client):
    body = european()
    old = client.run(body)
    alice, bob = apis[0].client(ALICE), apis[0].client(BOB)
    assert alice.job(old["id"]) == old
    cached = alice.run(body)
    assert cached["cached"] and bob.get(f"/jobs/{cached['id']}").status_code == 404


def test_no_key_is_stored_logged_or_passed_on(apis, service):
    assert apis[0].client(ALICE).run(european())["status"] == "done"
    apis[0].client("wrong-0123456789abcdef").get(f"/jobs/{ALICE}?key={BOB}")
    stored = b"".join(path.read_bytes() for path in service.data_dir.glob("redis/appendonlydir/*"))
    (child,) = apis[0].children("app.api.server")
    assert b"owner" in stored and b"0123456789abcdef" not in stored
    assert (
        "0123456789abcdef"
        not in f"{apis[0].log}{service.log}{child.environ()}{apis[0].client(BOB).get('/metrics').text}"
    )


def test_the_rate_limit_is_for_each_key_across_api_processes(apis):
    clients = [api.client(HASTY) for api in apis]
    replies = [client.get("/jobs/nothing") for client in islice(cycle(clients), 2 * RATE)]
    statuses = [reply.status_code for reply in replies]
    refilled = sum(reply.elapsed.total_seconds() for reply in replies) + 2  # one a second
    assert RATE <= statuses.count(404) == len(statuses) - statuses.count(429) <= RATE + refilled
    refusal = replies[statuses.index(429)]
    assert "60 requests a minute" in assert_problem(refusal, 429)["detail"] and refusal.headers["retry-after"] == "1"
    assert apis[0].client(BOB).get("/jobs/nothing").status_code == 404
    assert clients[0].get("/metrics").status_code == clients[0].get("/health").status_code == 200
    eventually(lambda: clients[0].get("/jobs/nothing").status_code == 404)


def test_a_full_queue_refuses_only_new_work_of_its_own(apis, service):
    first, second = (api.client(ALICE) for api in apis)
    body = endless()
    job_ids = [first.submit(body), second.submit(endless()), first.submit(endless())]
    try:
        refusal = second.post("/price", json=endless())
        problem = assert_problem(refusal, 429)
        assert problem["type"] == "urn:meshprice:queue-full" and "limit of 3" in problem["detail"]
        assert refusal.headers["retry-after"] == "2"
        assert second.metric("queue_depth", queue="heavy") == 3
        job_ids.append(second.submit(body))
        assert second.run(european())["status"] == "done"
    finally:
        for job_id in job_ids:
            second.delete(f"/jobs/{job_id}")
    assert first.run(slow(1))["status"] == "done"


def test_browsers_may_call_from_the_listed_origins_alone(apis, client):
    def allowed(caller, origin):
        asks = {
            "Access-Control-Request-Method": "DELETE",
            "Access-Control-Request-Headers": "authorization,content-type",
        }
        return caller.options("/jobs/0", headers={"Origin": origin} | asks).headers.get("access-control-allow-origin")

    stranger = apis[0].client()
    assert allowed(stranger, DESK) == DESK
    assert allowed(stranger, f"{DESK}.example.org") is allowed(client, DESK) is None
    refusal = stranger.post("/price", headers={"Origin": DESK})
    assert (refusal.status_code, refusal.headers["access-control-allow-origin"]) == (401, DESK)
    assert "Retry-After" in refusal.headers["access-control-expose-headers"]


@pytest.mark.parametrize(
    "origin",
    ["https://example.org", "null", "http://localhost.example.org", "http://127.0.0.1.example.org", "http://["],
)
def test_with_no_keys_a_foreign_page_is_refused_and_makes_no_job(client, origin):
    before = client.metric("cache_misses_total")
    for headers in ({}, {"Host": origin.rpartition("/")[2]}):  # the second is a name that was pointed at this host
        reply = client.post("/price", json=european(), headers={"Origin": origin} | headers)
        assert "--cors-origins" in assert_problem(reply, 403)["detail"]
    assert client.metric("cache_misses_total") == before


def test_with_no_keys_pages_on_loopback_at_the_services_own_address_or_on_the_list_may_call(service, tmp_path):
    def status(origin, **headers):
        return client.get("/jobs/nothing", headers={"Origin": origin} | headers).status_code

    with Api(tmp_path, service.redis_url, "--cors-origins", DESK) as api:
        client = api.client()
        assert {status(origin) for origin in (DESK, "http://localhost:5173", "http://[::1]:1", service.url)} == {404}
        assert [status("http://192.0.2.1:8000", Host=host) for host in ("192.0.2.1:8000", "192.0.2.2")] == [404, 403]


def test_with_keys_the_dashboard_works_under_any_name(apis):
    reply = apis[0].client(ALICE).get("/jobs/nothing", headers={"Origin": "https://prices.example.org"})
    assert reply.status_code == 404


def access(keys=None, file=None, allow_no_keys=False, origins=None):
    return read_access(keys, file, allow_no_keys, origins, 1, 1)


def test_listening_beyond_loopback_needs_keys_or_an_opt_out():
    for host in ("127.0.0.1", "127.0.0.2", "::1", "localhost"):
        require_keys_beyond_loopback(host, access())
    for host in ("0.0.0.0", "::", "", "0"):
        with pytest.raises(StartupError, match="--allow-no-keys"):
            require_keys_beyond_loopback(host, access())
        require_keys_beyond_loopback(host, access(ALICE))
        require_keys_beyond_loopback(host, access(allow_no_keys=True))


@pytest.mark.parametrize("command", ["serve", "api"])
def test_the_commands_refuse_before_they_listen(command):
    run = meshprice(command, "--host", "0.0.0.0", "--port", 0, "--redis-url", "not a url")
    assert run.returncode == 1 and "no API key is set" in run.stderr and run.stderr.count("\n") == 1


def test_keys_that_cannot_be_read_stop_the_start_and_are_not_repeated(tmp_path):
    (tmp_path / "empty").write_text("# to do\n")
    for settings in (
        {"keys": " , "},
        {"keys": "a secret"},
        {"file": tmp_path / "empty"},
        {"file": tmp_path / "secret"},
    ):
        with pytest.raises(StartupError, match="--api-keys") as refusal:
            access(**settings)
        assert "secret" not in str(refusal.value)


def test_origins_are_spelt_as_a_browser_sends_them():
    origins = access(origins="HTTPS://Desk.example.com:443/, http://localhost:5173").cors_origins
    assert origins == (DESK, "http://localhost:5173")
    with pytest.raises(StartupError, match="--cors-origins"):
        access(origins="desk.example.com")
