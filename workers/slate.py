"""The memory that a solving process shares with its warden. Neither ever waits for the other."""

import ctypes
import mmap

import psutil

from workers.store.shift import Step

MIB = 2**20


class Slate(ctypes.Structure):
    """The process writes every field but `unwanted`."""

    _fields_ = (
        ("on_duty", ctypes.c_bool),  # it has settled what its predecessor left
        ("claims", ctypes.c_int64),  # numbers the steps, so that news of one is never taken for news of the next
        ("unwanted", ctypes.c_int64),  # the claim to abandon
        ("has_verdict", ctypes.c_bool),  # the step only records a failure, so no limit applies
        ("progress", ctypes.c_double),
        ("request_id", ctypes.c_char * 64),
        ("step", ctypes.c_char * 64),  # empty while idle
    )

    @classmethod
    def shared(cls) -> "Slate":
        return cls.from_buffer(mmap.mmap(-1, ctypes.sizeof(cls)))

    def begin(self, step: Step) -> None:
        self.claims += 1
        self.progress, self.has_verdict, self.request_id = 0.0, bool(step.verdict), step.request_id.encode()
        self.step = step.id.encode()

    def end(self) -> None:
        self.step = self.request_id = b""


def data_mib(process: psutil.Process) -> float:
    """Resident memory, less the pages of libraries, which a forked process counts only as it touches them."""
    memory = process.memory_info()
    return float(memory.rss - getattr(memory, "shared", 0)) / MIB
