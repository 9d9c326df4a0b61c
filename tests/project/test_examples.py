import json
import subprocess
import sys

import pytest

from tests.harness import ROOT, environment
from workers.samples import BOOK

EXAMPLES = ROOT / "examples"


@pytest.mark.parametrize("file", sorted(EXAMPLES.glob("*.json")), ids=lambda file: file.stem)
def test_the_example_client_prices_each_example(service, file):
    command = [sys.executable, EXAMPLES / "client.py", file, service.url]
    answer = json.loads(subprocess.check_output(command, env=environment()))
    results = [item["result"] for item in answer["items"]] if "items" in answer else [answer]
    assert all(result["converged"] and result["price"] > 0 for result in results)


def test_the_example_client_values_a_book(service, tmp_path):
    (tmp_path / "book.json").write_text(json.dumps(BOOK))
    command = [sys.executable, EXAMPLES / "client.py", tmp_path / "book.json", service.url]
    _, hedge = json.loads(subprocess.check_output(command, env=environment()))["positions"]
    assert hedge["value"] == -300 * 100
