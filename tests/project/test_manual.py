"""The README and the tutorial are run as they are written, and every link in the manual leads somewhere."""

import json
import re
import subprocess
import sys

import pytest

from tests.harness import BIN, ROOT, environment

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page):
    return re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md", "docs/python.md"])
def test_every_command_and_request_runs(page, service, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    for language, code in blocks(ROOT / page):
        if code.startswith("make"):  # which installs, and would start a second service or these very tests
            subprocess.run(["make", "--dry-run", code.split()[1]], cwd=ROOT, check=True, capture_output=True)
            continue
        code = code.replace("localhost:8000", service.url).replace(".venv/bin", str(BIN))
        command = ["sh", "-ec", code] if language == "sh" else [sys.executable, "-c", code]
        run = subprocess.run(command, cwd=tmp_path, env=environment(), capture_output=True, text=True)
        assert run.returncode == 0 and "Warning" not in run.stdout, run.stderr + run.stdout
        if code.startswith("curl"):
            assert service.client.job(json.loads(run.stdout)["id"])["result"]["converged"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text()):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists() and (not anchor or anchor in anchors(target)), link
