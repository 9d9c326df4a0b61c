"""The clients of `make sdk`, against a live service. Generating them needs the package registries."""

import importlib
import json
import re
import shutil
import subprocess
import sys

import pytest

from tests.bodies import endless, european
from tests.clients.conftest import KEY, find_program
from tests.harness import BIN, ROOT, environment
from workers.kinds import KINDS

EXAMPLES = ROOT / "examples"
CHAIN = EXAMPLES / "calibration/chain.csv"


def make(target, folder):
    """With the environment that runs the tests, whichever that is."""
    command = ["make", target, f"SDK={folder}", f"BIN={BIN}", "--old-file=.venv/has-base"]
    subprocess.run(command, cwd=ROOT, check=True)
    return folder / target.removeprefix("sdk-")


@pytest.fixture(scope="module")
def python_sdk(tmp_path_factory):
    """The folder into which pip has put the package."""
    folder = tmp_path_factory.mktemp("python")
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", folder / "site"]
    subprocess.run([*install, make("sdk-python", folder)], check=True)
    return folder / "site"


@pytest.fixture(scope="module")
def typescript_project(tmp_path_factory):
    """A user's project, with the package installed in it."""
    find_program("node"), find_program("npm")
    project = tmp_path_factory.mktemp("typescript")
    package = make("sdk-typescript", project / "sdk")
    subprocess.run(["npm", "install", "--prefer-offline", "--no-audit", "--prefix", project, package], check=True)
    return project


def compile_typescript(project, file):
    tools = project / "sdk/typescript/node_modules"
    flags = ["--strict", "--module", "nodenext", "--typeRoots", tools / "@types", "--types", "node", "--skipLibCheck"]
    return subprocess.run([tools / ".bin/tsc", *flags, file], cwd=project, capture_output=True, text=True)


@pytest.fixture(scope="module", params=["python", "typescript"])
def example(request):
    """Runs examples/sdk/desk in one language."""
    if request.param == "python":
        command, path = [sys.executable, EXAMPLES / "sdk/desk.py"], request.getfixturevalue("python_sdk")
    else:
        path = request.getfixturevalue("typescript_project")
        shutil.copy(EXAMPLES / "sdk/desk.mts", path)
        assert compile_typescript(path, "desk.mts").stdout == ""
        command = ["node", path / "desk.mjs"]

    def run(service, chain=CHAIN, key=""):
        variables = environment(PYTHONPATH=str(path), MESHPRICE_KEY=key)
        return subprocess.run([*command, service.url, chain], env=variables, capture_output=True, text=True)

    return run


@pytest.mark.slow
def test_a_client_calibrates_polls_and_prices(example, service, client):
    run = example(service)
    assert run.returncode == 0, run.stderr
    answer = json.loads(run.stdout)
    upload = {"files": {"file": CHAIN.read_bytes()}, "data": {"exercise": "european"}}
    fit = client.post("/calibrate/file?wait=60", **upload).json()["result"]
    put = european(expiry=0.5, exercise="american") | {"market": fit["market"], "model": fit["model"]}
    assert answer["converged"] and answer["price"] == pytest.approx(client.run(put)["result"]["price"], abs=1e-3)
    assert answer["rho"] == pytest.approx([fit["model"]["rho"]] * 2, abs=1e-3)


@pytest.mark.slow
def test_a_client_sends_its_key_and_reads_problems(example, keyed_service):
    assert json.loads(example(keyed_service, key=KEY).stdout)["converged"]
    assert "urn:meshprice:unauthorized: " in example(keyed_service, key="another").stderr
    assert "urn:meshprice:invalid-request: file: " in example(keyed_service, ROOT / "Makefile", KEY).stderr


@pytest.mark.slow
def test_the_python_client_has_every_route_and_loses_nothing_of_any_result(python_sdk, service, client, monkeypatch):
    monkeypatch.syspath_prepend(python_sdk)
    package, models = map(importlib.import_module, ("meshprice_client", "meshprice_client.models"))
    document = client.get("/openapi.json").json()
    names = [operation["operationId"] for item in document["paths"].values() for operation in item.values()]
    routes = {name: importlib.import_module(f"meshprice_client.api.default.{name}") for name in names}
    assert [name for name in document["components"]["schemas"] if not hasattr(models, name)] == []

    assert models.BlackScholes(sigma=0.2).to_dict() == {"type": "black_scholes", "sigma": 0.2}

    caller = package.AuthenticatedClient(service.url, token=KEY, httpx_args={"trust_env": False})
    on_triangles = european() | {"solver": {"method": "cg", "tolerance": 0.1}, "outputs": {"mesh": True}}
    files = ("every_output", "barrier_with_dates")
    prices = [on_triangles, *(json.loads((EXAMPLES / f"{name}.json").read_bytes()) for name in files)]
    for kind in KINDS.values():
        route = routes[document["paths"][kind.route]["post"]["operationId"]]
        for body in [kind.example, *(prices if kind.route == "/price" else ())]:
            job = route.sync(client=caller, body=getattr(models, kind.request.__name__).from_dict(body), wait=0)
            result = routes["get_job"].sync(job.id, client=caller, wait=60).result
            assert type(result).__name__ == kind.result.__name__
            assert result.to_dict() == client.job(job.id)["result"]
    assert "event: end" in routes["watch_job"].sync(job.id, client=caller)
    assert routes["cancel_job"].sync(client.start(endless()), client=caller).status == "cancelled"


@pytest.mark.slow
def test_typescript_refuses_a_field_of_another_model(typescript_project):
    (typescript_project / "wrong.mts").write_text(
        'import type { PriceRequest } from "meshprice-client";\n'
        'export const model: PriceRequest["model"] = { type: "black_scholes", sigma: 0.2, kappa: 1 };\n'
    )
    assert "'kappa' does not exist" in compile_typescript(typescript_project, "wrong.mts").stdout


def test_the_generators_are_pinned_to_versions_and_not_to_a_registry():
    lock = json.loads((ROOT / "sdk/typescript/package-lock.json").read_bytes())["packages"]
    assert all("resolved" not in package and "version" in package for package in lock.values())
    lines = (ROOT / "sdk/python/requirements.txt").read_text().splitlines()
    assert all(re.fullmatch(r"#.*|[\w.-]+==[\w.]+", line) for line in lines)
