"""`meshprice risk`: the job of /risk or /risk/file, in this process."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from app.cli.inputs import read_file
from app.cli.layouts import print_result
from app.cli.progress import progress_bar
from app.cli.running import EXIT_FAILED
from app.exports.formats import as_csv, as_workbook
from app.exports.tables import tables_of
from app.files.fits import fits_by_name
from app.files.positions import RiskOptions, read_risk
from app.files.refusals import unsettled
from app.reading import read_json
from engine import RiskResult
from workers.kinds import RISK
from workers.problems import validated
from workers.solving import solve

_SUFFIXES = (".csv", ".xlsx", ".json")


def risk_of_file(
    file: str,
    using: Sequence[str],
    previous: Sequence[str],
    output: str | None,
    flags: dict[str, Any],
    form: str | None,
) -> int:
    """Print the outcome as `form`, json or csv, or else for people. Return the exit status."""
    if output and not (output.lower().endswith(_SUFFIXES) and Path(output).parent.is_dir()):
        raise unsettled(
            "output",
            f"{output!r} cannot be written",
            f"a file in a folder that exists, ending in {' or '.join(_SUFFIXES)}",
        )
    request = read_risk(
        read_file(file), validated(RiskOptions, flags), _fits(using, "using"), _fits(previous, "previous")
    )
    with progress_bar() as context:
        result = solve(RISK, request, context)
    assert isinstance(result, RiskResult)
    if form:
        sys.stdout.buffer.write(_written(result, form))
    else:
        print_result(result, ())
    for warning in result.warnings if form else ():
        print(f"meshprice: {warning}", file=sys.stderr)
    if output:
        try:
            Path(output).write_bytes(_written(result, output.lower().rpartition(".")[2]))
        except OSError as error:
            raise unsettled("output", f"{output!r} cannot be written ({error.strerror})", "another file") from None
    return EXIT_FAILED if result.positions_left_out else 0


def _fits(arguments: Sequence[str], option: str) -> dict[str, Any]:
    """Each is FILE, or NAME=FILE."""
    documents = []
    for argument in arguments:
        name, _, file = ("", "", argument) if Path(argument).exists() else argument.rpartition("=")
        document = read_json(read_file(file))
        documents.append((file, {name: document} if name else document))
    return fits_by_name(documents, option)


def _written(result: RiskResult, form: str) -> bytes:
    if form == "json":
        return result.model_dump_json(indent=2).encode() + b"\n"
    tables = tables_of(result.model_dump())
    return as_workbook(tables) if form == "xlsx" else as_csv(tables["positions"]).encode()
