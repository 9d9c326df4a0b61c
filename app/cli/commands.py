"""The commands and their flags. Each imports what it needs when it runs, so that --help is quick."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import typer

from app.cli import flags
from app.processes.threads import ONE_THREAD

DEFAULT_HOST = "127.0.0.1"
DEFAULT_PORT = 8000
DEFAULT_JOB_TTL = 86_400
DEFAULT_WORKERS = min(len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1, 8)
DEFAULT_DATA_DIR = Path(os.environ.get("XDG_DATA_HOME") or "~/.local/share") / "meshprice"

Host = Annotated[str, typer.Option(envvar="MESHPRICE_HOST", help="Address to listen on.")]
Port = Annotated[int, typer.Option(envvar="MESHPRICE_PORT", min=0, max=65535, help="Port; 0 takes any free one.")]
JobTtl = Annotated[
    int, typer.Option(envvar="MESHPRICE_JOB_TTL", min=1, max=10**9, help="Seconds for which an ended job is kept.")
]
Workers = Annotated[int, typer.Option(envvar="MESHPRICE_WORKERS", min=1, help="Worker processes, one a core at most.")]
DataDir = Annotated[Path, typer.Option(envvar="MESHPRICE_DATA_DIR", help="Where the embedded Redis keeps the jobs.")]
REDIS_URL = typer.Option(envvar="MESHPRICE_REDIS_URL", help="A Redis to use, such as redis://localhost:6379/0.")

cli = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"meshprice {version('meshprice')}")
        raise typer.Exit


@cli.callback()
def meshprice(
    _: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")] = False,
) -> None:
    """Option prices, Greeks and error estimates from finite elements."""


@cli.command()
def serve(
    host: Host = DEFAULT_HOST,
    port: Port = DEFAULT_PORT,
    data_dir: DataDir = DEFAULT_DATA_DIR,
    workers: Workers = DEFAULT_WORKERS,
    redis_url: Annotated[str | None, REDIS_URL] = None,
    job_ttl: JobTtl = DEFAULT_JOB_TTL,
) -> None:
    """Run the API and the workers, with an embedded Redis unless --redis-url names one."""
    from app.processes.roles import run_everything

    with _as_a_service():
        run_everything(host, port, job_ttl, workers, redis_url, data_dir)


@cli.command()
def api(
    redis_url: Annotated[str, REDIS_URL],
    host: Host = DEFAULT_HOST,
    port: Port = DEFAULT_PORT,
    job_ttl: JobTtl = DEFAULT_JOB_TTL,
) -> None:
    """Run the API alone."""
    from app.processes.roles import run_api

    with _as_a_service():
        run_api(host, port, job_ttl, redis_url)


@cli.command()
def worker(redis_url: Annotated[str, REDIS_URL], workers: Workers = DEFAULT_WORKERS) -> None:
    """Run workers alone."""
    from app.processes.roles import run_workers

    with _as_a_service():
        run_workers(workers, redis_url)


@cli.command()
def price(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A JSON request, or a book of trades; - reads stdin.")],
    as_json: flags.AsJson = False,
    using: flags.Using = None,
    forward_curve: flags.ForwardCurve = None,
    encoding: flags.Encoding = None,
    sheet: flags.Sheet = None,
    decimal: flags.Decimal = None,
    date_order: flags.DateOrder = None,
) -> None:
    """Price a request, a batch or a book of trades (CSV or xlsx in, CSV out) in this process, with no server."""
    os.environ.update(ONE_THREAD)  # before NumPy loads
    from app.cli.price import price_file
    from app.cli.running import exit_status

    options = {"encoding": encoding, "sheet": sheet, "decimal": decimal, "date_order": date_order}
    raise typer.Exit(exit_status(lambda: price_file(file, using, forward_curve, options, as_json), as_json))


@cli.command()
def calibrate(
    command: typer.Context,
    file: Annotated[str, typer.Argument(metavar="FILE", help="An option chain, or a JSON request; - reads stdin.")],
    as_json: flags.AsJson = False,
    model: flags.Model = None,
    fitting: flags.Fitting = None,
    spot: flags.Spot = None,
    valuation_date: flags.ValuationDate = None,
    expiry: flags.Expiry = None,
    rate: flags.Rate = None,
    dividend_yield: flags.DividendYield = None,
    dividends: flags.Dividends = None,
    exercise: flags.Exercise = None,
    root: flags.Root = None,
    prefer: flags.Prefer = None,
    encoding: flags.Encoding = None,
    sheet: flags.Sheet = None,
    decimal: flags.Decimal = None,
    date_order: flags.DateOrder = None,
) -> None:
    """Fit a model to option quotes (CSV, TSV, xlsx or JSON) in this process, with no server."""
    os.environ.update(ONE_THREAD)  # before NumPy loads
    from app.cli.calibrate import calibrate_file
    from app.cli.running import exit_status

    options = {name: value for name, value in command.params.items() if name not in ("file", "as_json")}
    raise typer.Exit(exit_status(lambda: calibrate_file(file, options, as_json), as_json))


@contextmanager
def _as_a_service() -> Iterator[None]:
    from app.processes.supervisor import StartupError
    from workers.logs import configure_logging

    configure_logging()
    try:
        yield
    except StartupError as error:
        typer.echo(f"meshprice: {error}", err=True)
        raise typer.Exit(1) from None
