"""The log format of every process."""

import logging


def configure_logging() -> None:
    """Our own news and the libraries' warnings, on standard error."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", datefmt="%Y-%m-%d %H:%M:%S")
    for package in ("app", "workers"):
        logging.getLogger(package).setLevel(logging.INFO)
    # Celery warns of a lost connection with a long traceback, and then reports each retry as an error.
    logging.getLogger("celery.worker.consumer.consumer").setLevel(logging.ERROR)
