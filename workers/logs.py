"""The log of every process: a line for each event, on standard error, with no secret in it."""

import json
import logging
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from urllib.parse import unquote

SHORTEST_SECRET = 6  # a shorter password is hidden only inside a URL, or ordinary words and numbers would go too
URL_PASSWORD = re.compile(r"(?<=://)[^\s:/@]*:(\S+)(?=@)|(?<=password=)([^\s&]+)")

_subject: ContextVar[dict[str, str]] = ContextVar("subject")


@contextmanager
def logging_about(**ids: str) -> Iterator[None]:
    """Add these fields, such as a request's id, to whatever this task or thread logs meanwhile."""
    token = _subject.set(ids)
    try:
        yield
    finally:
        _subject.reset(token)


def fields(**values: object) -> dict[str, object]:
    """The `extra` of a call to a logger, for fields of that line alone."""
    return {"fields": values}


class LineFormatter(logging.Formatter):
    def __init__(self, as_json: bool, redis_url: str) -> None:
        super().__init__()
        self._as_json = as_json
        written = [password for groups in URL_PASSWORD.findall(redis_url) for password in groups]
        self._secrets = [secret for secret in (*written, *map(unquote, written)) if len(secret) >= SHORTEST_SECRET]

    def format(self, record: logging.LogRecord) -> str:
        message = self._without_secrets(record.getMessage())
        details = _subject.get({}) | getattr(record, "fields", {})
        traceback = self._without_secrets(self.formatException(record.exc_info)) if record.exc_info else ""
        if not self._as_json:
            words = [self.formatTime(record, "%Y-%m-%d %H:%M:%S"), record.levelname, message]
            return f"{' '.join(words + [f'{name}={value}' for name, value in details.items()])}\n{traceback}".rstrip()
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        head = {"time": time, "level": record.levelname, "logger": record.name, "pid": record.process}
        return json.dumps(head | {"message": message} | details | ({"traceback": traceback} if traceback else {}))

    def _without_secrets(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return URL_PASSWORD.sub("***", text)


def configure_logging(library_level: int = logging.WARNING, file: str | None = None) -> None:
    """Our own news and the libraries' warnings. The settings are variables, which every child process inherits."""
    style = os.environ.get("MESHPRICE_LOG_FORMAT", "auto")
    as_json = style == "json" or (style == "auto" and not sys.stderr.isatty())
    handler = logging.FileHandler(file) if file else logging.StreamHandler()
    handler.setFormatter(LineFormatter(as_json, os.environ.get("MESHPRICE_REDIS_URL", "")))
    logging.basicConfig(handlers=[handler], level=library_level)
    logging.captureWarnings(True)
    sys.excepthook = lambda _, error, __: logging.critical("The process cannot go on", exc_info=error)
    for package in ("app", "workers"):
        logging.getLogger(package).setLevel(os.environ.get("MESHPRICE_LOG_LEVEL", "info").upper())
