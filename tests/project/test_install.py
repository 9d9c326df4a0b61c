"""The installed product, in a new environment and with no kernel cached. `make test-install` runs these."""

import subprocess
import sys

import pytest

from tests.harness import ROOT, Serve, european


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
        assert "Compiling the pricing kernels" in service.log
        assert service.client.run(european(exercise="american"))["result"]["converged"]
        assert all(worker.memory_info().rss < 500e6 for worker in service.children("workers.process"))
        for file in ("", "assets/main.js", "assets/desks/option.js", "assets/plotly.min.js"):
            assert service.client.get(f"/{file}").status_code == 200
