"""`meshprice calibrate`: the job of /calibrate/file, in this process."""

from collections.abc import Sequence
from typing import Any

from app.cli.inputs import read_files
from app.cli.running import run_job
from app.files.chain import read_chain
from app.files.options import ChainOptions
from workers.kinds import CALIBRATION
from workers.problems import validated


def calibrate_file(file: str | Sequence[str], flags: dict[str, Any], as_json: bool) -> int:
    """Print the outcome and return the exit status. `flags` are the fields of ChainOptions."""
    options = validated(ChainOptions, flags)
    return run_job(CALIBRATION, read_chain(read_files([file] if isinstance(file, str) else file), options), as_json)
