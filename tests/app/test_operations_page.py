"""docs/operations.md and docs/api.md are held to the real flags, metrics and problems."""

import re
from collections import defaultdict

from typer.main import get_command

from app.cli.commands import cli
from tests.harness import ROOT
from workers.problems import Fault

PAGE = (ROOT / "docs/operations.md").read_text()


def test_the_settings_are_the_flags_with_their_commands_variables_and_defaults():
    rows = {flag: rest for flag, *rest in re.findall(r"^\| `(--[\w-]+)` \| (.*?) \| (.*?) \|", PAGE, re.MULTILINE)}
    commands = defaultdict(list)
    for name in ("serve", "api", "worker"):
        for option in get_command(cli).commands[name].params:
            (flag,) = option.opts
            commands[flag].append(name)
            assert option.envvar == f"MESHPRICE_{flag[2:].replace('-', '_').upper()}"
            if flag not in ("--workers", "--data-dir"):  # whose defaults depend on the machine
                shown = (
                    "Off" if option.default is False else "None" if option.default is None else f"`{option.default}`"
                )
                assert rows[flag][1] == shown
    assert {flag: row[0].split(", ") for flag, row in rows.items()} == commands


def test_the_metrics_are_those_served(client):
    served = re.findall(r"^# TYPE meshprice_(\w+) (\w+)", client.get("/metrics").text, re.MULTILINE)
    assert set(re.findall(r"^\| `(\w+)` \| (histogram|gauge|counter) ", PAGE, re.MULTILINE)) == set(served)


def test_every_problem_is_listed_with_its_status():
    page = (ROOT / "docs/api.md").read_text()
    for problem in (fault.problem("") for fault in Fault):
        assert f"| `{problem.type.removeprefix('urn:meshprice:')}` | {problem.status} |" in page
