"""Docker is not needed: the commands of docker-compose.yml run here as plain processes."""

import subprocess

import yaml

from tests.bodies import european
from tests.harness import BIN, ROOT, Client, Program, RedisServer, environment, free_port

SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def test_only_the_api_is_published_and_nothing_runs_as_root():
    assert [name for name, service in SERVICES.items() if "ports" in service] == ["api"]
    assert all("healthcheck" in service for service in SERVICES.values())
    assert SERVICES["redis"]["user"] == "valkey"
    assert "\nUSER 10001\n" in (ROOT / "Dockerfile").read_text()


def test_the_api_goes_without_keys_only_while_it_is_published_on_loopback():
    assert SERVICES["api"]["environment"]["MESHPRICE_ALLOW_NO_KEYS"] == "true"
    assert all(port.startswith("127.0.0.1:") for port in SERVICES["api"]["ports"])


def test_the_commands_make_a_service_that_passes_its_health_checks(tmp_path):
    api_port = free_port()

    def variables(name):
        url = SERVICES[name]["environment"]["MESHPRICE_REDIS_URL"].replace("redis:6379", f"127.0.0.1:{redis.port}")
        return {"MESHPRICE_REDIS_URL": url, "MESHPRICE_PORT": str(api_port), "MESHPRICE_WORKERS": "1"}

    def start(name):
        program, *arguments = SERVICES[name]["command"]
        return Program([BIN / program, *arguments], tmp_path, **variables(name))

    def is_healthy(name):
        _, program, *arguments = SERVICES[name]["healthcheck"]["test"]
        command = [BIN / program, *arguments]
        return subprocess.run(command, env=environment(**variables(name)), capture_output=True).returncode == 0

    with RedisServer(tmp_path, *SERVICES["redis"]["command"][1:]) as redis:
        assert not is_healthy("api") and not is_healthy("worker")
        with start("api") as api, start("worker") as worker:
            client = Client(api.says(r"Listening on (\S+)")[1])
            worker.says("Ready")
            assert is_healthy("api") and is_healthy("worker")
            assert client.run(european())["result"]["converged"]
