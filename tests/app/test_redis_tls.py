"""The embedded server is built without TLS, so a proxy on loopback puts it in front."""

import ssl
from contextlib import contextmanager

import pytest
import trustme
from kombu.exceptions import OperationalError
from redis import Redis

from tests.bodies import european
from tests.harness import Api, RedisServer, Serve, eventually
from tests.proxy import proxy
from workers.celery_app import create_celery

PASSWORD = "p%40ss%2Fw0rd"  # as a URL spells p@ss/w0rd


@pytest.fixture
def server(tmp_path):
    with RedisServer(tmp_path, "--unixsocket", "socket") as server:
        server.redis.config_set("requirepass", "p@ss/w0rd")
        yield server


@contextmanager
def tls_url(server, folder, name="127.0.0.1"):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert(name).configure_cert(context)
    with proxy(lambda: server.port, context) as port:
        yield f"rediss://:{PASSWORD}@127.0.0.1:{port}/0?ssl_ca_certs={folder / 'ca.pem'}"


@pytest.mark.slow
def test_the_whole_service_runs_over_tls_with_a_password(server, tmp_path):
    with tls_url(server, tmp_path) as url, Serve(tmp_path, "--log-level", "debug", MESHPRICE_REDIS_URL=url) as serve:
        assert serve.client.run(european())["status"] == "done"
        eventually(lambda: {"cmdstat_brpop", "cmdstat_publish"} <= server.redis.info("commandstats").keys())  # Celery's
        assert "w0rd" not in serve.log + str([child.cmdline() for child in serve.family()])


@pytest.mark.slow
@pytest.mark.parametrize(("name", "trusted"), [("127.0.0.1", False), ("another.example.com", True)])
def test_a_certificate_that_is_not_trusted_or_names_another_host_is_refused(server, tmp_path, name, trusted):
    with tls_url(server, tmp_path, name) as url:
        url = url if trusted else url.partition("?")[0]
        with pytest.raises(OperationalError, match="certificate"):
            create_celery(url).connection().ensure_connection(max_retries=0)
        with Api(tmp_path, url) as api:
            assert api.client().post("/price", json=european()).status_code == 503
            assert "certificate" in api.log and "w0rd" not in api.log


def test_celery_takes_each_spelling_of_a_password_and_a_database(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # for a socket's path that is short enough
    for url in (
        f"redis://default:{PASSWORD}@127.0.0.1:{server.port}/3",
        f"redis://127.0.0.1:{server.port}?db=3&password={PASSWORD}&socket_timeout=5",
        f"unix:///proc/self/cwd/socket?db=3&password={PASSWORD}",
    ):
        assert create_celery(url).connection().as_uri().startswith("redis")  # which Flower goes by
        create_celery(url).send_task("any", ignore_result=True)
        assert Redis.from_url(url).delete("meshprice:celery:heavy") == 1
