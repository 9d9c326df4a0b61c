"""The commands and their flags. Each imports what it needs when it runs, so that --help is quick."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import typer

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
    file: Annotated[str, typer.Argument(metavar="FILE", help="A body of /price or /price/batch; - reads stdin.")],
    as_json: Annotated[bool, typer.Option("--json", envvar="MESHPRICE_JSON", help="Print JSON, not tables.")] = False,
) -> None:
    """Price a request or a batch in this process, with no server."""
    from app.processes.threads import ONE_THREAD

    os.environ.update(ONE_THREAD)  # before NumPy loads
    from app.cli.price import price_file

    raise typer.Exit(price_file(file, as_json=as_json))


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
