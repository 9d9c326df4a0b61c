"""The flags of `serve`, `api` and `worker`. docs/operations.md lists them, and a test holds it to these."""

import os
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer


class LogFormat(StrEnum):
    auto = "auto"
    json = "json"
    text = "text"


class LogLevel(StrEnum):
    debug = "debug"
    info = "info"
    warning = "warning"
    error = "error"


def _flag(name: str, panel: str | None, text: str, **checks: Any) -> Any:
    flag = f"--{name.replace('_', '-')}"
    variable = f"MESHPRICE_{name.upper()}"
    return typer.Option(flag, envvar=variable, help=text, rich_help_panel=panel, **checks)


DEFAULT_HOST = "127.0.0.1"
DEFAULT_PORT = 8000
DEFAULT_JOB_TTL = 86_400
DEFAULT_REDIS_MEMORY = 4096
MOST_DEFAULT_WORKERS = 8
DEFAULT_DATA_DIR = Path(os.environ.get("XDG_DATA_HOME") or "~/.local/share") / "meshprice"

Host = Annotated[str, _flag("host", None, "Address to listen on.")]
Port = Annotated[int, _flag("port", None, "Port; 0 takes any free one.", min=0, max=65535)]
JobTtl = Annotated[int, _flag("job_ttl", None, "Seconds for which an ended job is kept.", min=1, max=10**9)]
Workers = Annotated[int | None, _flag("workers", None, "Jobs that each queue runs at once; else one a core.", min=1)]
DataDir = Annotated[Path, _flag("data_dir", None, "Where the embedded Redis keeps the jobs.")]
REDIS_URL = _flag("redis_url", None, "A Redis to use, such as redis://localhost:6379/0.")

ApiKeys = Annotated[str | None, _flag("api_keys", "Access", "Keys, separated by commas. Prefer the variable.")]
ApiKeysFile = Annotated[Path | None, _flag("api_keys_file", "Access", "A file with a key on each line.")]
AllowNoKeys = Annotated[bool, _flag("allow_no_keys", "Access", "Listen beyond loopback although no key is set.")]
CorsOrigins = Annotated[str | None, _flag("cors_origins", "Access", "Sites that browsers may call from, with commas.")]

RateLimit = Annotated[int, _flag("rate_limit", "Limits", "Requests a minute a key; 0 is no limit.", min=0, max=10**9)]
MaxQueueDepth = Annotated[int, _flag("max_queue_depth", "Limits", "Unfinished jobs in each queue.", min=1)]
JobTimeLimit = Annotated[int, _flag("job_time_limit", "Limits", "Seconds of solving for one job.", min=1)]
JobMemoryLimit = Annotated[int, _flag("job_memory_limit", "Limits", "MiB that a job may add to a worker.", min=32)]
RedisMemory = Annotated[int, _flag("redis_memory", "Limits", "MiB for the embedded Redis; 0 is no limit.", min=0)]

Format = Annotated[
    LogFormat, _flag("log_format", "Log", "auto is text on a terminal, else json.", case_sensitive=False)
]
Level = Annotated[LogLevel, _flag("log_level", "Log", "warning leaves out requests and jobs.", case_sensitive=False)]


def default_workers() -> int:
    """One for each core that this process may use, within a container's quota."""
    from celery.utils.sysinfo import cpu_budget  # which takes too long to import for --help

    return min(int(cpu_budget().count), MOST_DEFAULT_WORKERS)


def ignore_service_links() -> None:
    """Kubernetes sets MESHPRICE_PORT=tcp://address:port in every pod beside a Service of that name."""
    if os.environ.get("MESHPRICE_PORT", "").startswith("tcp://"):
        del os.environ["MESHPRICE_PORT"]
