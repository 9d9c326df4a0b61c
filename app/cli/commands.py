"""The commands and their flags. Each imports what it needs when it runs, so that --help is quick."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from app.api.access import Access
from app.cli import flags, settings
from app.processes.admission import read_access
from app.processes.supervisor import StartupError
from workers.limits import JobLimits
from workers.logs import configure_logging
from workers.threads import ONE_THREAD

cli = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"meshprice {version('meshprice')}")
        raise typer.Exit


@cli.callback()
def meshprice(
    _: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")] = False,
) -> None:
    """Option prices, Greeks and error estimates from finite elements."""
    settings.ignore_service_links()


@cli.command()
def serve(
    host: settings.Host = settings.DEFAULT_HOST,
    port: settings.Port = settings.DEFAULT_PORT,
    data_dir: settings.DataDir = settings.DEFAULT_DATA_DIR,
    workers: settings.Workers = None,
    redis_url: Annotated[str | None, settings.REDIS_URL] = None,
    job_ttl: settings.JobTtl = settings.DEFAULT_JOB_TTL,
    api_keys: settings.ApiKeys = None,
    api_keys_file: settings.ApiKeysFile = None,
    allow_no_keys: settings.AllowNoKeys = False,
    cors_origins: settings.CorsOrigins = None,
    rate_limit: settings.RateLimit = Access.rate_limit,
    max_queue_depth: settings.MaxQueueDepth = Access.max_queue_depth,
    job_time_limit: settings.JobTimeLimit = JobLimits.seconds,
    job_memory_limit: settings.JobMemoryLimit = JobLimits.mib,
    redis_memory: settings.RedisMemory = settings.DEFAULT_REDIS_MEMORY,
    log_format: settings.Format = settings.LogFormat.auto,
    log_level: settings.Level = settings.LogLevel.info,
) -> None:
    """Run the API and the workers, with an embedded Redis unless --redis-url names one."""
    from app.processes.roles import run_everything

    with _as_a_service(redis_url, log_format, log_level):
        access = read_access(api_keys, api_keys_file, allow_no_keys, cors_origins, rate_limit, max_queue_depth)
        limits = JobLimits(job_time_limit, job_memory_limit)
        count = workers or settings.default_workers()
        run_everything(host, port, job_ttl, count, redis_url, data_dir, access, limits, redis_memory)


@cli.command()
def api(
    redis_url: Annotated[str, settings.REDIS_URL],
    host: settings.Host = settings.DEFAULT_HOST,
    port: settings.Port = settings.DEFAULT_PORT,
    job_ttl: settings.JobTtl = settings.DEFAULT_JOB_TTL,
    api_keys: settings.ApiKeys = None,
    api_keys_file: settings.ApiKeysFile = None,
    allow_no_keys: settings.AllowNoKeys = False,
    cors_origins: settings.CorsOrigins = None,
    rate_limit: settings.RateLimit = Access.rate_limit,
    max_queue_depth: settings.MaxQueueDepth = Access.max_queue_depth,
    log_format: settings.Format = settings.LogFormat.auto,
    log_level: settings.Level = settings.LogLevel.info,
) -> None:
    """Run the API alone."""
    from app.processes.roles import run_api

    with _as_a_service(redis_url, log_format, log_level):
        access = read_access(api_keys, api_keys_file, allow_no_keys, cors_origins, rate_limit, max_queue_depth)
        run_api(host, port, job_ttl, redis_url, access)


@cli.command()
def worker(
    redis_url: Annotated[str, settings.REDIS_URL],
    workers: settings.Workers = None,
    job_time_limit: settings.JobTimeLimit = JobLimits.seconds,
    job_memory_limit: settings.JobMemoryLimit = JobLimits.mib,
    log_format: settings.Format = settings.LogFormat.auto,
    log_level: settings.Level = settings.LogLevel.info,
) -> None:
    """Run workers alone."""
    from app.processes.roles import run_workers

    with _as_a_service(redis_url, log_format, log_level):
        run_workers(workers or settings.default_workers(), redis_url, JobLimits(job_time_limit, job_memory_limit))


@cli.command()
@flags.taking(flags.TABLE)
def price(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A JSON request, or a book of trades; - reads stdin.")],
    as_json: flags.AsJson = False,
    using: flags.Using = None,
    forward_curve: flags.ForwardCurve = None,
    **options: flags.Text,
) -> None:
    """Price a request, a batch or a book of trades (a table in, CSV out) in this process, with no server."""
    with _in_this_process(as_json):
        from app.cli.price import price_file

        raise typer.Exit(price_file(file, using, forward_curve, options, as_json))


@cli.command()
@flags.taking(flags.FIT | flags.CHAIN)
def calibrate(files: flags.Chains, as_json: flags.AsJson = False, **options: flags.Text) -> None:
    """Fit a model to option quotes (CSV, TSV, xlsx, JSON or Parquet) in this process, with no server."""
    with _in_this_process(as_json):
        from app.cli.calibrate import calibrate_file

        raise typer.Exit(calibrate_file(files, options, as_json))


@cli.command()
@flags.taking(flags.CHAIN)
def implied_vol(files: flags.Chains, as_json: flags.AsJson = False, **options: flags.Text) -> None:
    """Find the Black-Scholes volatility and Greeks of each quote, in this process, with no server."""
    with _in_this_process(as_json):
        from app.cli.implied_vol import invert_files

        raise typer.Exit(invert_files(files, options, as_json))


@cli.command()
@flags.taking(flags.SCENARIOS | flags.TABLE)
def risk(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A position file, or a JSON request; - reads stdin.")],
    using: flags.Fits = None,
    previous: flags.Fits = None,
    as_json: flags.AsJson = False,
    as_csv: flags.AsCsv = False,
    output: flags.Output = None,
    **options: flags.Text,
) -> None:
    """Value a book under today's fits (--using), with scenarios, and the change since yesterday's (--previous)."""
    form = "json" if as_json else "csv" if as_csv else None
    with _in_this_process(as_json):
        from app.cli.risk import risk_of_file

        raise typer.Exit(risk_of_file(file, using or (), previous or (), output, options, form))


@contextmanager
def _in_this_process(as_json: bool) -> Iterator[None]:
    """For a job with no server, whose modules are to be imported inside."""
    os.environ.update(ONE_THREAD)  # before NumPy loads
    from app.cli.running import EXIT_BAD_INPUT, print_problem
    from workers.problems import ProblemError

    try:
        yield
    except ProblemError as refusal:
        print_problem(refusal.problem, as_json)
        raise typer.Exit(EXIT_BAD_INPUT) from None


@contextmanager
def _as_a_service(redis_url: str | None, log_format: str, log_level: str) -> Iterator[None]:
    # For this process's log and its children's, which must know the URL to hide its password.
    os.environ.update(
        MESHPRICE_REDIS_URL=redis_url or "", MESHPRICE_LOG_FORMAT=log_format, MESHPRICE_LOG_LEVEL=log_level
    )
    os.environ.pop("MESHPRICE_API_KEYS", None)  # no child needs them
    configure_logging()
    try:
        yield
    except StartupError as error:
        typer.echo(f"meshprice: {error}", err=True)
        raise typer.Exit(1) from None
