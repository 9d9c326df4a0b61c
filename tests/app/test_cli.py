import json
import os
import pty
import subprocess
import sys
from contextlib import suppress

import pytest

from engine import PriceResult
from tests.bodies import european
from tests.harness import BIN, ROOT, add_decoys, environment, meshprice

EXAMPLES = ROOT / "examples"


def test_json_output_is_the_result_even_beside_a_users_own_modules(tmp_path):
    (tmp_path / "put.json").write_text((EXAMPLES / "american_put.json").read_text(), encoding="utf-16")
    run = meshprice("price", "put.json", "--json", cwd=add_decoys(tmp_path))
    assert run.returncode == 0, run.stderr
    assert PriceResult.model_validate_json(run.stdout).price == pytest.approx(0.79598, abs=1.2e-4)


def test_the_table_shows_every_output():
    run = meshprice("price", EXAMPLES / "every_output.json")
    assert run.returncode == 0, run.stderr
    for word in ("error estimate", "gamma", "Sensitivities", "kappa", "Ladder", "Exercise boundary", "Surface"):
        assert word in run.stdout


def test_the_table_names_the_outputs_that_it_leaves_out():
    model = {"type": "local_vol", "times": [0], "spots": [90, 110], "vols": [[0.3, 0.2]]}
    run = meshprice("price", "-", input=json.dumps(european() | {"model": model, "outputs": {"vega_map": True}}))
    assert "Run with --json to see vega_map." in run.stdout


def test_a_batch_reports_a_bad_item_and_prices_the_rest():
    run = meshprice("price", "-", input=json.dumps({"requests": [european(strike=-1), european()]}))
    assert run.returncode == 1
    assert "Item 0 failed: requests[0].instrument.strike: must be a number" in run.stdout
    assert "european vanilla put 100 1y" in run.stdout


def test_a_batch_draws_a_progress_bar_on_a_terminal_and_keeps_stdout_clean():
    screen, terminal = pty.openpty()
    command = [BIN / "meshprice", "price", EXAMPLES / "batch.json", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=environment(TERM="xterm")) as process:
        os.close(terminal)
        drawn = b""
        with suppress(OSError):  # how Linux reports that the other end has closed
            while chunk := os.read(screen, 4096):
                drawn += chunk
        os.close(screen)
        assert len(json.load(process.stdout)["items"]) == 3
    assert b"3/3" in drawn


def test_bad_input_is_one_line_a_field():
    run = meshprice("price", "-", input=json.dumps(european(right="buy")))
    assert (run.returncode, run.stdout) == (2, "")
    assert run.stderr == 'meshprice: instrument.right: must be "call" or "put"; got "buy"\n'


def test_a_missing_file_is_a_problem_in_json_too(tmp_path):
    run = meshprice("price", tmp_path / "absent.json", env=environment(MESHPRICE_JSON="1"))
    assert run.returncode == 2
    assert "No such file" in json.loads(run.stdout)["detail"]


def test_neither_the_command_line_nor_the_api_loads_numba():
    code = "import sys, app.cli.commands, app.processes.roles, app.api.server; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_help_imports_none_of_the_large_libraries():
    run = meshprice("--help", env=environment(PYTHONPROFILEIMPORTTIME="1"))
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "serve" in run.stdout and "typer" in imported
    assert not imported & {"numba", "numpy", "scipy", "fastapi", "celery", "pydantic"}


def test_a_store_takes_its_forward_curve_from_a_table(tmp_path):
    lease = json.loads((ROOT / "examples/storage_lease.json").read_text())
    months = lease["market"].pop("forward_curve")
    (tmp_path / "lease.json").write_text(json.dumps(lease))
    (tmp_path / "curve.csv").write_text("Month;Settle\n" + "".join(f"{m['delivery']};{m['price']}\n" for m in months))
    run = meshprice("price", tmp_path / "lease.json", "--forward-curve", tmp_path / "curve.csv", "--json")
    assert [month["forward"] for month in json.loads(run.stdout)["deltas"]][-3:] == [m["price"] for m in months[-3:]]
