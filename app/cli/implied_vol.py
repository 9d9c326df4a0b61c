"""`meshprice implied-vol`: the job of /implied-vol, in this process, for a body or for any chain file."""

from collections.abc import Sequence
from typing import Any

from app.cli.inputs import read_files
from app.cli.running import run_job
from app.files.chain import read_quotes
from app.files.options import ChainOptions
from engine import ImpliedVolRequest
from workers.kinds import IMPLIED_VOL
from workers.problems import validated


def invert_files(files: Sequence[str], flags: dict[str, Any], as_json: bool) -> int:
    """Print the outcome and return the exit status. `flags` are fields of ChainOptions."""
    request = read_quotes(ImpliedVolRequest, read_files(files), validated(ChainOptions, flags))
    return run_job(IMPLIED_VOL, request, as_json)
