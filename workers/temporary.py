"""Celery's pool keeps its shared memory in temporary files, and the API spools large forms to them."""

import os
import tempfile

SHARED_MEMORY = "/dev/shm"  # which a container with a read-only root can still write to


def find_temporary_folder() -> bool:
    """Lets `tempfile` fall back on shared memory. Returns whether it has a folder."""
    try:
        tempfile.gettempdir()
    except FileNotFoundError:
        if not os.access(SHARED_MEMORY, os.W_OK):
            return False
        tempfile.tempdir = SHARED_MEMORY
    return True
