"""The installed product, in a new environment and with no kernel cached. `make test-install` runs these."""

import subprocess
import sys

import pytest

from tests.bodies import european
from tests.harness import BIN, ROOT, Client, Program, Serve
from workers.samples import AMERICAN_PUT


def wheel(folder):
    subprocess.run([sys.executable, "-m", "build", "--outdir", folder, ROOT], check=True)
    return next(folder.glob("*.whl"))


def git_url(_):
    if not (ROOT / ".git").exists():
        pytest.skip("this copy of the source is not a git repository")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.install
@pytest.mark.parametrize("source", [wheel, git_url])
def test_a_new_install_serves_from_a_folder_with_a_users_own_app(tmp_path, source):
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    scripts = tmp_path / "venv/bin"
    subprocess.run([scripts / "pip", "install", "-c", ROOT / "constraints.txt", source(tmp_path)], check=True)

    cold = {"NUMBA_CACHE_DIR": str(tmp_path / "kernels"), "PYTHONPATH": ""}
    with Serve(tmp_path, executable=scripts / "meshprice", **cold) as service:
        assert "Compiled 1 of" in service.log
        assert service.client.run(european(exercise="american"))["result"]["converged"]
        assert all(worker.memory_info().rss < 500e6 for worker in service.children("workers.process"))
        for file in ("", "assets/main.js", "assets/desks/option.js", "assets/plotly.min.js"):
            assert service.client.get(f"/{file}").status_code == 200


@pytest.mark.install
def test_a_first_start_prices_the_readmes_request_before_it_is_ready(tmp_path):
    command = [BIN / "meshprice", "serve", "--port", 0, "--data-dir", "data", "--workers", 1]
    with Program(command, tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "kernels")) as serve:
        client = Client(serve.says(r"Listening on (\S+)")[1])
        serve.says("can now be priced")
        assert client.run(AMERICAN_PUT)["result"]["price"] == pytest.approx(0.79598, abs=1e-4)
        assert client.get("/ready").status_code == 503
        kou = {"type": "kou", "sigma": 0.2, "intensity": 1, "p_up": 0.3, "eta_up": 20, "eta_down": 10}
        uncompiled = client.submit(european(exercise="american") | {"model": kou})
        serve.says("Ready at")
        assert client.job(uncompiled, wait=60)["result"]["converged"]
        assert client.get("/ready").json()["workers"] == 1
        assert not serve.children("engine.compiling")
